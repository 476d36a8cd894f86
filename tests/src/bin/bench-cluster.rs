//! Measures what a job of many parts costs beside a run on one machine, and prints Markdown tables.

use std::{
    collections::BTreeMap,
    fs,
    io::{self, Read},
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use pc_format::storage::{Folder, Storage};
use pc_tests::rounds::{Samples, alternate};
use serde_json::Value;
use wait4::Wait4;

/// Runs a job's parts one after another, and adds up their processor time. Build the workspace with
/// --release first.
#[derive(Parser)]
struct Args {
    /// A scan, or a folder of scans
    input: PathBuf,
    #[arg(long, default_value_t = 8)]
    parts: usize,
    /// Give both sides these further flags, such as "--memory 512M"
    #[arg(long, default_value = "", allow_hyphen_values = true)]
    with: String,
    /// The output's name
    #[arg(long, default_value = "out")]
    output: String,
    /// Time only the planning, of so many copies of the input
    #[arg(long, value_name = "N")]
    copies: Option<usize>,
    /// Each side runs this often; the median counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Where to write [default: the system's temporary folder]
    #[arg(long)]
    scratch: Option<PathBuf>,
}

/// One process.
struct Run {
    seconds: f64,
    /// In user and in kernel mode, on all threads.
    cpu_seconds: f64,
    peak_mb: f64,
    report: Value,
}

/// All parts of one stage. Planning counts as one.
struct StageCost {
    name: String,
    parts: Vec<Run>,
    /// What the work folder holds afterwards.
    work_files: usize,
    work_mb: f64,
}

impl StageCost {
    fn cpu_seconds(&self) -> f64 {
        self.parts.iter().map(|part| part.cpu_seconds).sum()
    }

    fn most(&self, figure: fn(&Run) -> f64) -> f64 {
        self.parts.iter().map(figure).fold(0.0, f64::max)
    }
}

struct Bench {
    args: Args,
    pcconv: PathBuf,
    folder: PathBuf,
}

fn measure(command: &mut Command) -> Result<Run> {
    let started = Instant::now();
    let mut child = command
        .args(["--json", "--quiet"])
        .stdout(Stdio::piped())
        .spawn()?;
    let mut printed = String::new();
    child
        .stdout
        .take()
        .context("no pipe")?
        .read_to_string(&mut printed)?;
    let ended = child.wait4()?;
    ensure!(ended.status.success(), "{command:?} failed");
    Ok(Run {
        seconds: started.elapsed().as_secs_f64(),
        cpu_seconds: (ended.rusage.utime + ended.rusage.stime).as_secs_f64(),
        peak_mb: ended.rusage.maxrss as f64 / 1e6,
        report: serde_json::from_str(&printed)?,
    })
}

/// The checksum of each file in and below `folder`.
fn checksums(folder: &Path) -> Result<BTreeMap<String, u32>> {
    let checksum = |name: String| {
        let mut reader = flate2::CrcReader::new(fs::File::open(folder.join(&name))?);
        io::copy(&mut reader, &mut io::sink())?;
        Ok((name, reader.crc().sum()))
    };
    Folder::new(folder)
        .list()?
        .into_iter()
        .map(checksum)
        .collect()
}

impl Bench {
    fn convert(&self, words: &[&str], input: &Path) -> Command {
        let mut command = Command::new(&self.pcconv);
        command
            .args(words)
            .arg(input)
            .args(self.args.with.split_whitespace());
        command
            .arg("-o")
            .arg(self.folder.join("made").join(&self.args.output));
        command
    }

    fn plan(&self, input: &Path) -> Result<Run> {
        let mut command = self.convert(
            &["job", "plan", "--parts", &self.args.parts.to_string()],
            input,
        );
        measure(command.arg("--work").arg(self.folder.join("work")))
    }

    fn stage(&self, name: &str, parts: Vec<Run>) -> Result<StageCost> {
        let work = self.folder.join("work");
        let files = Folder::new(&work).list()?;
        let sizes = files
            .iter()
            .filter_map(|name| work.join(name).metadata().ok());
        Ok(StageCost {
            name: name.into(),
            parts,
            work_files: files.len(),
            work_mb: sizes.map(|file| file.len() as f64 / 1e6).sum(),
        })
    }

    fn run_job(&self) -> Result<Vec<StageCost>> {
        let plan = self.plan(&self.args.input)?;
        let stages = plan.report["stages"]
            .as_array()
            .context("no stages")?
            .clone();
        let mut costs = vec![self.stage("plan", vec![plan])?];
        for stage in stages {
            let name = stage["name"].as_str().context("no name")?;
            let run = |part: u64| {
                let mut command = Command::new(&self.pcconv);
                command.args(["job", "run", "--stage", name, "--part", &part.to_string()]);
                measure(command.arg(self.folder.join("work")))
            };
            let parts = (0..stage["parts"].as_u64().context("no parts")?).map(run);
            costs.push(self.stage(name, parts.collect::<Result<_>>()?)?);
        }
        Ok(costs)
    }

    fn compare(&self) -> Result<()> {
        let mut jobs = Vec::new();
        let mut local = None;
        let mut first_output = None;
        let cpu_seconds = alternate(2, self.args.rounds, |side| {
            if self.args.input.is_file() {
                io::copy(&mut fs::File::open(&self.args.input)?, &mut io::sink())?;
            }
            let cpu_seconds = if side == 0 {
                local
                    .insert(measure(&mut self.convert(&[], &self.args.input))?)
                    .cpu_seconds
            } else {
                jobs.push(self.run_job()?);
                jobs.iter()
                    .last()
                    .into_iter()
                    .flatten()
                    .map(StageCost::cpu_seconds)
                    .sum()
            };
            let output = checksums(&self.folder.join("made"))?;
            ensure!(
                *first_output.get_or_insert(output.clone()) == output,
                "the outputs differ"
            );
            fs::remove_dir_all(&self.folder)?;
            Ok(cpu_seconds)
        })?;

        print_stages(&jobs);
        let of_single_parts = |job: &Vec<StageCost>| {
            let single = job.iter().filter(|stage| stage.parts.len() == 1);
            100.0 * single.map(StageCost::cpu_seconds).sum::<f64>()
        };
        let [alone, shared] = [&cpu_seconds[0], &cpu_seconds[1]];
        println!(
            "\nCPU seconds: {alone} on one machine, and {shared} in parts, which is {} times.",
            shared.over(alone)
        );
        println!(
            "Planning and the stages of one part: {} percent.",
            Samples(jobs.iter().map(of_single_parts).collect()).over(alone)
        );
        let report = local.context("no run")?.report;
        let [points, chunks, nodes, bytes] =
            ["points", "chunks", "nodes", "bytes"].map(|key| &report[key]);
        println!(
            "The same {bytes} bytes each time, of {points} points in {chunks} chunks and {nodes} nodes."
        );
        Ok(())
    }

    fn time_planning(&self, copies: usize) -> Result<()> {
        let tiles = self.folder.join("tiles");
        fs::create_dir_all(&tiles)?;
        let ending = self.args.input.extension().unwrap_or_default();
        for number in 0..copies {
            fs::copy(
                &self.args.input,
                tiles.join(number.to_string()).with_extension(ending),
            )?;
        }
        let mut peak_mb = 0.0;
        let seconds = alternate(1, self.args.rounds, |_| {
            let run = self.plan(&tiles)?;
            peak_mb = run.peak_mb;
            ["work", "made"]
                .iter()
                .try_for_each(|name| fs::remove_dir_all(self.folder.join(name)))?;
            anyhow::Ok(run.seconds)
        })?;
        println!(
            "Planning {copies} files takes {} s and {peak_mb:.0} MB.",
            seconds[0]
        );
        Ok(())
    }
}

fn print_stages(jobs: &[Vec<StageCost>]) {
    println!(
        "| Stage | Parts | CPU seconds | Longest part over the mean | Peak MB | Work files after it | Their MB |"
    );
    println!("|---|---|---|---|---|---|---|");
    for (place, stage) in jobs[0].iter().enumerate() {
        let median = |figure: fn(&StageCost) -> f64| {
            Samples(jobs.iter().map(|job| figure(&job[place])).collect()).median()
        };
        println!(
            "| `{}` | {} | {:.2} | {:.2} | {:.0} | {} | {:.0} |",
            stage.name,
            stage.parts.len(),
            median(StageCost::cpu_seconds),
            median(
                |stage| stage.most(|part| part.cpu_seconds) * stage.parts.len() as f64
                    / stage.cpu_seconds()
            ),
            median(|stage| stage.most(|part| part.peak_mb)),
            stage.work_files,
            stage.work_mb
        );
    }
}

fn main() -> Result<()> {
    let mut args = Args::parse();
    let scratch = tempfile::tempdir_in(args.scratch.take().unwrap_or_else(std::env::temp_dir))?;
    let bench = Bench {
        pcconv: std::env::current_exe()?.with_file_name("pcconv"),
        folder: scratch.path().join("round"),
        args,
    };
    match bench.args.copies {
        Some(copies) => bench.time_planning(copies),
        None => bench.compare(),
    }
}
