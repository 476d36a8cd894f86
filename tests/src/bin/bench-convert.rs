//! Times `pcconv` beside PotreeConverter, in turn, and prints a Markdown table.

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use pc_format::{las::Reader, storage::LocalFile};
use rayon::prelude::*;
use wait4::Wait4;

/// Times pcconv beside PotreeConverter. Build the workspace with --release first.
#[derive(Parser)]
struct Args {
    /// The PotreeConverter binary
    #[arg(long, env = "POTREE_CONVERTER")]
    peer: PathBuf,
    /// LAS or LAZ files [default: a town of 20M points, as both]
    inputs: Vec<PathBuf>,
    /// Each program runs this often, in turn; the median counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Compare the Brotli encoding
    #[arg(long)]
    brotli: bool,
    /// Where to write [default: the system's temporary folder]
    #[arg(long)]
    scratch: Option<PathBuf>,
}

#[derive(Clone, Copy, Default)]
struct Run {
    seconds: f64,
    peak_mb: f64,
    output_mb: f64,
}

/// Runs `command`, which writes the folder `output`, and clears up after it off the clock.
fn measure(command: &mut Command, output: &Path) -> Result<Run> {
    fs::create_dir_all(output)?;
    let started = Instant::now();
    let child = command.stdout(Stdio::null()).spawn();
    let ended = child
        .and_then(|mut child| child.wait4())
        .with_context(|| format!("{command:?} cannot be run"))?;
    let seconds = started.elapsed().as_secs_f64();
    ensure!(ended.status.success(), "{command:?} failed");
    let bytes: u64 = output
        .read_dir()?
        .flatten()
        .filter_map(|entry| entry.metadata().ok())
        .map(|file| file.len())
        .sum();
    fs::remove_dir_all(output)?;
    Ok(Run {
        seconds,
        peak_mb: ended.rusage.maxrss as f64 / 1e6,
        output_mb: bytes as f64 / 1e6,
    })
}

/// The least that any converter must do: copy a LAS file, or decode a LAZ file once on all cores.
fn floor(input: &Path, output: &Path) -> Result<Run> {
    let started = Instant::now();
    let file = LocalFile::open(input)?;
    let reader = Reader::open(&file)?;
    if !reader.is_compressed() {
        return measure(Command::new("cp").arg(input).arg(output), output);
    }
    (0..reader.pieces())
        .into_par_iter()
        .try_for_each(|piece| reader.read(&file, piece, &mut |_| Ok(())))?;
    Ok(Run {
        seconds: started.elapsed().as_secs_f64(),
        ..Run::default()
    })
}

fn main() -> Result<()> {
    let mut args = Args::parse();
    let scratch = tempfile::tempdir_in(args.scratch.take().unwrap_or_else(std::env::temp_dir))?;
    let pcconv = std::env::current_exe()?.with_file_name("pcconv");
    let output = scratch.path().join("out");
    if args.inputs.is_empty() {
        args.inputs = ["town.las", "town.laz"]
            .map(|name| scratch.path().join(name))
            .into();
        for input in &args.inputs {
            measure(
                Command::new(&pcconv)
                    .args(["synth", "town", "--points", "20M", "-q"])
                    .arg(input),
                &output,
            )?;
        }
    }
    println!(
        "| Input | PotreeConverter | pcconv | Ratio | Floor | `--threads 1` | `--memory 256M` | Output, theirs / ours |\n|---|---|---|---|---|---|---|---|"
    );
    for input in &args.inputs {
        let convert = |program: &Path, flags: &[&str]| {
            let encoding: &[&str] = if args.brotli {
                &["--encoding", "BROTLI"]
            } else {
                &[]
            };
            measure(
                Command::new(program)
                    .arg(input)
                    .arg("-o")
                    .arg(&output)
                    .args(encoding)
                    .args(flags),
                &output,
            )
        };
        let mut runs: [Vec<Run>; 5] = Default::default();
        for _ in 0..args.rounds {
            // First, so that both programs find the input in the system's cache.
            runs[2].push(floor(input, &output)?);
            runs[0].push(convert(&args.peer, &[])?);
            runs[1].push(convert(&pcconv, &["-q"])?);
            runs[3].push(convert(&pcconv, &["-q", "--threads", "1"])?);
            runs[4].push(convert(&pcconv, &["-q", "--memory", "256M"])?);
        }
        let [peer, ours, floor, single, spilled] = runs.map(|mut runs| {
            runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            runs[runs.len() / 2]
        });
        let both = |run: Run| format!("{:.2} s, {:.0} MB", run.seconds, run.peak_mb);
        let name = input.file_name().unwrap_or_default().display();
        print!(
            "| {name} | {} | {} | **{:.1}x** | {:.2} s",
            both(peer),
            both(ours),
            peer.seconds / ours.seconds,
            floor.seconds
        );
        print!(
            " | {:.2} s ({:.2}x) | {} ({:.2}x)",
            single.seconds,
            single.seconds / ours.seconds,
            both(spilled),
            spilled.seconds / ours.seconds
        );
        println!(" | {:.0} / {:.0} MB |", peer.output_mb, ours.output_mb);
    }
    Ok(())
}
