//! Times reading a dataset from a server that is far away.

use std::{
    path::{Path, PathBuf},
    process::Command,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use pc_tests::{
    rounds::{Samples, alternate},
    server::{Behaviour, Server},
};

/// Times an export and a first view over a loopback server that delays each answer. Build the
/// workspace with --release first
#[derive(Parser)]
struct Args {
    /// The folder of a Potree dataset
    dataset: PathBuf,
    /// The delay, in milliseconds
    #[arg(long, default_value_t = 80)]
    latency: u64,
    /// A folder with other builds of pcconv and pcview
    #[arg(long, value_name = "DIR")]
    baseline: Option<PathBuf>,
    /// Each command runs this often; the median counts
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
}

const JOBS: [(&str, &str); 3] = [
    ("Export", "pcconv export ADDRESS all.las --overwrite"),
    (
        "Export on one thread",
        "pcconv export ADDRESS all.las --overwrite --threads 1",
    ),
    (
        "First view",
        "pcview render ADDRESS -o view.png --size 1280x720",
    ),
];

/// Runs `line`, and returns its seconds and the server that it used.
fn run(programs: &Path, line: &str, dataset: &Path, latency: u64) -> Result<(f64, Server)> {
    let delay = Behaviour::Delay(Duration::from_millis(latency));
    let server = Server::start(&[dataset], move |_, _| delay);
    let scratch = tempfile::tempdir()?;
    let line = line.replace("ADDRESS", &server.address);
    let mut words = line.split(' ');
    let mut command = Command::new(programs.join(words.next().unwrap_or_default()));
    command
        .args(words)
        .current_dir(scratch.path())
        .env("NO_PROXY", "127.0.0.1");
    let started = Instant::now();
    let output = command
        .output()
        .with_context(|| format!("{command:?} cannot be run"))?;
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok((started.elapsed().as_secs_f64(), server))
}

fn main() -> Result<()> {
    let args = Args::parse();
    let own = std::env::current_exe()?.with_file_name("");
    let mut rivals = vec![
        ("Ours, no latency", own.clone(), 0),
        ("Ours", own, args.latency),
    ];
    if let Some(baseline) = &args.baseline {
        rivals.push(("The baseline", baseline.canonicalize()?, args.latency));
    }
    println!(
        "| Job | Build | Seconds | Round trips in a row | Requests | MB |\n|---|---|---|---|---|---|"
    );
    for (job, line) in JOBS {
        let mut chains = vec![Samples::default(); rivals.len()];
        let mut traffic = vec![String::new(); rivals.len()];
        let seconds = alternate(rivals.len(), args.rounds, |rival| {
            let (_, programs, latency) = &rivals[rival];
            let (seconds, server) = run(programs, line, &args.dataset, *latency)?;
            chains[rival].0.push(server.longest_chain() as f64);
            traffic[rival] = format!(
                "{} | {:.0}",
                server.log().len(),
                server.bytes_of("") as f64 / 1e6
            );
            anyhow::Ok(seconds)
        })?;
        for (rival, (name, ..)) in rivals.iter().enumerate() {
            println!(
                "| {job} | {name} | {:.2} | {:.0} | {} |",
                seconds[rival], chains[rival], traffic[rival]
            );
        }
    }
    Ok(())
}
