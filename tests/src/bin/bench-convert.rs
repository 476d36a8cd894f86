//! Times `pcconv` beside other converters, and prints a Markdown table.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use pc_format::storage::{Folder, Storage};
use pc_tests::{rounds::alternate, trace::serial_share};
use wait4::Wait4;

/// Times pcconv beside other converters. Build the workspace with --release first.
#[derive(Parser)]
struct Args {
    /// Scans [default: a town of 20M points, as LAS and as LAZ]
    inputs: Vec<PathBuf>,
    /// The PotreeConverter binary
    #[arg(long, env = "POTREE_CONVERTER")]
    peer: Option<PathBuf>,
    /// Compare the Brotli encoding with PotreeConverter's, instead of the plain one
    #[arg(long, requires = "peer")]
    brotli: bool,
    /// The binary of the copc_converter crate
    #[arg(long, env = "COPC_CONVERTER")]
    copc_peer: Option<PathBuf>,
    /// Another build of pcconv
    #[arg(long, value_name = "PCCONV")]
    baseline: Option<PathBuf>,
    /// Give the baseline and pcconv these further flags, such as "--reproject utm"
    #[arg(long, requires = "baseline", allow_hyphen_values = true)]
    both_with: Option<String>,
    /// Compare 3D Tiles with Potree output, both with these further flags
    #[arg(long, value_name = "FLAGS", allow_hyphen_values = true)]
    tiles: Option<String>,
    /// Compare with one thread, and with a memory budget of 256M
    #[arg(long)]
    scaling: bool,
    /// Compare with this larger scan, both with a memory budget of 512M
    #[arg(long, value_name = "SCAN")]
    larger: Option<PathBuf>,
    /// Tell for how long at most one of the threads can work, with a memory budget of 512M (Linux)
    #[arg(long)]
    trace: bool,
    /// Each program runs this often; the median counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Where to write [default: the system's temporary folder]
    #[arg(long)]
    scratch: Option<PathBuf>,
}

/// A program with its arguments. The input comes before them, and the output after.
#[derive(Clone)]
struct Tool {
    program: PathBuf,
    flags: Vec<String>,
    /// What it converts instead of the contest's input.
    own_input: Option<PathBuf>,
}

const SMALL_BUDGET: &[&str] = &["--memory", "512M", "-o"];

struct Contest {
    rival: &'static str,
    theirs: Tool,
    ours: Tool,
    /// Within an empty folder.
    output: &'static str,
}

#[derive(Clone, Copy, Default)]
struct Run {
    seconds: f64,
    peak_mb: f64,
    output_mb: f64,
}

impl Args {
    fn contests(&self, pcconv: &Path) -> Vec<Contest> {
        let tool = |program: &Path, flags: &[&str]| Tool {
            program: program.into(),
            flags: flags.iter().map(|&flag| flag.into()).collect(),
            own_input: None,
        };
        let potree = |rival, theirs, flags: &[&str]| Contest {
            rival,
            theirs,
            ours: tool(pcconv, flags),
            output: "",
        };
        let mut contests = Vec::new();
        if let Some(peer) = &self.peer {
            contests.push(match self.brotli {
                true => {
                    let flags = &["--encoding", "BROTLI", "-o"];
                    potree("PotreeConverter, Brotli", tool(peer, flags), &flags[..])
                }
                false => potree("PotreeConverter", tool(peer, &["-o"]), &["-o"]),
            });
        }
        if let Some(peer) = &self.copc_peer {
            contests.push(Contest {
                output: "out.copc.laz",
                ..potree("copc_converter", tool(peer, &[]), &["-o"])
            });
        }
        if let Some(baseline) = &self.baseline {
            let further = self.both_with.as_deref().unwrap_or_default();
            let flags: Vec<&str> = further.split_whitespace().chain(["-o"]).collect();
            contests.push(potree("The baseline", tool(baseline, &flags), &flags));
        }
        if let Some(further) = &self.tiles {
            let flags: Vec<&str> = further.split_whitespace().chain(["-o"]).collect();
            let tiles = tool(pcconv, &[&["--format", "3dtiles"], &flags[..]].concat());
            contests.push(potree("`--format 3dtiles`", tiles, &flags));
        }
        if self.scaling {
            contests.push(potree(
                "`--threads 1`",
                tool(pcconv, &["--threads", "1", "-o"]),
                &["-o"],
            ));
            contests.push(potree(
                "`--memory 256M`",
                tool(pcconv, &["--memory", "256M", "-o"]),
                &["-o"],
            ));
        }
        if let Some(larger) = &self.larger {
            let theirs = Tool {
                own_input: Some(larger.clone()),
                ..tool(pcconv, SMALL_BUDGET)
            };
            contests.push(potree("The larger scan", theirs, SMALL_BUDGET));
        }
        contests
    }
}

/// Runs `command`, which writes into `folder`, and clears up after it off the clock.
fn measure(command: &mut Command, folder: &Path) -> Result<Run> {
    fs::create_dir_all(folder)?;
    let started = Instant::now();
    let child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn();
    let ended = child
        .and_then(|mut child| child.wait4())
        .with_context(|| format!("{command:?} cannot be run"))?;
    let seconds = started.elapsed().as_secs_f64();
    ensure!(ended.status.success(), "{command:?} failed");
    let files = Folder::new(folder).list()?;
    let sizes = files
        .iter()
        .filter_map(|name| folder.join(name).metadata().ok());
    let bytes: u64 = sizes.map(|file| file.len()).sum();
    fs::remove_dir_all(folder)?;
    Ok(Run {
        seconds,
        peak_mb: ended.rusage.maxrss as f64 / 1e6,
        output_mb: bytes as f64 / 1e6,
    })
}

/// Brings `input` into the system's cache.
fn warm(input: &Path) -> Result<()> {
    let mut file = File::open(input).with_context(|| input.display().to_string())?;
    io::copy(&mut file, &mut io::sink())?;
    Ok(())
}

fn trace(pcconv: &Path, input: &Path, folder: &Path, rounds: u32) -> Result<()> {
    warm(input)?;
    let percents = alternate(1, rounds, |_| {
        let mut command = Command::new(pcconv);
        command.arg(input).arg("--quiet").args(SMALL_BUDGET);
        let share = serial_share(command.arg(folder))?;
        fs::remove_dir_all(folder)?;
        anyhow::Ok(100.0 * share)
    })?;
    println!(
        "\n{}: at most one thread can work in {:.1} percent of the time",
        input.display(),
        percents[0]
    );
    Ok(())
}

fn run_contest(contest: &Contest, input: &Path, folder: &Path, rounds: u32) -> Result<()> {
    warm(contest.theirs.own_input.as_deref().unwrap_or(input))?;
    warm(input)?;
    let mut last_runs = [Run::default(); 2];
    let seconds = alternate(2, rounds, |side| {
        let tool = [&contest.theirs, &contest.ours][side];
        let mut command = Command::new(&tool.program);
        command
            .arg(tool.own_input.as_deref().unwrap_or(input))
            .args(&tool.flags)
            .arg(folder.join(contest.output));
        last_runs[side] = measure(&mut command, folder)?;
        anyhow::Ok(last_runs[side].seconds)
    })?;
    let [theirs, ours] = last_runs;
    println!(
        "| {} | {} | {} | {} | {:.1} | {:.0} / {:.0} | {:.1} / {:.1} |",
        input.file_name().unwrap_or_default().display(),
        contest.rival,
        seconds[0],
        seconds[1],
        seconds[0].over(&seconds[1]),
        theirs.peak_mb,
        ours.peak_mb,
        theirs.output_mb,
        ours.output_mb
    );
    Ok(())
}

fn main() -> Result<()> {
    let mut args = Args::parse();
    let scratch = tempfile::tempdir_in(args.scratch.take().unwrap_or_else(std::env::temp_dir))?;
    let folder = scratch.path().join("out");
    let pcconv = std::env::current_exe()?.with_file_name("pcconv");
    let contests = args.contests(&pcconv);
    ensure!(
        !contests.is_empty() || args.trace,
        "give --peer, --copc-peer, --baseline, --scaling, --larger or --trace"
    );
    if args.inputs.is_empty() {
        args.inputs = ["town.las", "town.laz"]
            .map(|name| scratch.path().join(name))
            .into();
        for input in &args.inputs {
            measure(
                Command::new(&pcconv)
                    .args(["synth", "town", "--points", "20M"])
                    .arg(input),
                &folder,
            )?;
        }
    }
    println!(
        "| Input | Rival | Its seconds | Ours | Ratio | Peak MB, its / ours | Output MB, its / ours |"
    );
    println!("|---|---|---|---|---|---|---|");
    for input in &args.inputs {
        for contest in &contests {
            run_contest(contest, input, &folder, args.rounds)?;
        }
    }
    for input in args.inputs.iter().filter(|_| args.trace) {
        trace(&pcconv, input, &folder, args.rounds)?;
    }
    Ok(())
}
