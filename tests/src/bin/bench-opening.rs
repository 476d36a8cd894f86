//! Times the first picture of a survey that has not been converted.

use std::{
    path::{Path, PathBuf},
    process::Command,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use clap::Parser;
use pc_tests::{Sandbox, desktop::Desktop, rounds::Samples};

/// Starts pcview with an empty cache on a virtual screen, and watches that screen. Build the
/// workspace with --release first
#[derive(Parser)]
struct Args {
    /// Scans, or folders of scans
    #[arg(required = true)]
    surveys: Vec<PathBuf>,
    /// Each opens this often; the median counts
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Also time one whole conversion in the window, and one by pcconv
    #[arg(long)]
    whole: bool,
}

/// With so many pixels of points, a picture is there.
const PICTURE_PIXELS: usize = 500;
const LONGEST_WAIT: Duration = Duration::from_secs(3600);

fn own_program(sandbox: &Sandbox, name: &str) -> Result<Command> {
    let mut command = sandbox.program(std::env::current_exe()?.with_file_name(name));
    // The driver keeps its compiled shaders from run to run, as it would for a user.
    command.env(
        "MESA_SHADER_CACHE_DIR",
        std::env::temp_dir().join("bench-opening-shaders"),
    );
    Ok(command)
}

/// The seconds from starting the viewer until `is_done`, which is asked after each `pause`.
fn time_window(survey: &Path, pause: Duration, is_done: fn(&Desktop) -> bool) -> Result<f64> {
    let sandbox = Sandbox::default();
    let mut desktop = Desktop::new(&sandbox);
    let mut command = own_program(&sandbox, "pcview")?;
    command.arg(survey).args(["--color", "elevation"]);
    let started = Instant::now();
    desktop.launch(command);
    while !is_done(&desktop) {
        ensure!(
            started.elapsed() < LONGEST_WAIT,
            "{}: no picture came",
            survey.display()
        );
        std::thread::sleep(pause);
    }
    Ok(started.elapsed().as_secs_f64())
}

fn time_converter(survey: &Path) -> Result<f64> {
    let sandbox = Sandbox::default();
    let started = Instant::now();
    let status = own_program(&sandbox, "pcconv")?
        .arg(survey)
        .args(["out", "--quiet"])
        .status()?;
    ensure!(
        status.success(),
        "{}: it was not converted",
        survey.display()
    );
    Ok(started.elapsed().as_secs_f64())
}

fn main() -> Result<()> {
    let args = Args::parse();
    for given in &args.surveys {
        let survey = given.canonicalize()?;
        let has_picture = |desktop: &Desktop| desktop.vivid_pixels() > PICTURE_PIXELS;
        let rounds =
            (0..args.rounds).map(|_| time_window(&survey, Duration::from_millis(50), has_picture));
        let seconds = Samples(rounds.collect::<Result<_>>()?);
        println!(
            "{}: the first picture after {seconds:.2} s",
            given.display()
        );
        if args.whole {
            let has_finished = |desktop: &Desktop| desktop.title().ends_with("- pcview");
            let in_window = time_window(&survey, Duration::from_millis(500), has_finished)?;
            let alone = time_converter(&survey)?;
            println!("  the whole octree after {in_window:.1} s, and by pcconv after {alone:.1} s");
        }
    }
    Ok(())
}
