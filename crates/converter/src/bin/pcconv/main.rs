//! The `pcconv` command.

mod args;
mod progress;

use std::{
    io::Write,
    process::ExitCode,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use args::{Cli, Command, SceneName};
use clap::CommandFactory;
use indicatif::{DecimalBytes, HumanCount};
use pcconv::{Options, Scene};
use serde_json::{Value, json, to_value};

/// A result in both its forms.
struct Report {
    json: Value,
    text: String,
    /// Whether the text is what was asked for, which `--quiet` leaves.
    is_answer: bool,
    failed: bool,
}

impl Report {
    fn summary(json: Value, text: String) -> Self {
        Self { json, text, is_answer: false, failed: false }
    }
}

fn main() -> ExitCode {
    let cli = Cli::read();
    let (display, monitor) = progress::Display::new(cli.common.quiet);
    let mut options = cli.options();
    options.monitor = monitor.clone();
    let asked_before = AtomicBool::new(false);
    // Without the handler a signal is a kill, which also leaves work that can be resumed.
    let _ = ctrlc::set_handler(move || {
        if asked_before.swap(true, Relaxed) { std::process::exit(1) } else { monitor.cancel() }
    });

    let report = run(&cli, &options);
    display.clear();
    // A reader that has gone, as `head` does, is no failure of ours.
    match report {
        Ok(Report { json, text, is_answer, failed }) => {
            if cli.common.json {
                let _ = writeln!(std::io::stdout(), "{json}");
            } else if is_answer || failed || !cli.common.quiet {
                let _ = writeln!(std::io::stdout(), "{text}");
            }
            ExitCode::from(u8::from(failed))
        }
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(cli: &Cli, options: &Options) -> anyhow::Result<Report> {
    Ok(match &cli.command {
        None => {
            let (inputs, output) = cli.convert.paths();
            let summary = pcconv::convert(&inputs, output, options)?;
            let mut steps = summary.scale.map(|step| format!("{}", step as f32)).to_vec();
            steps.truncate(if steps.iter().all(|step| *step == steps[0]) { 1 } else { 3 });
            let mut text = format!(
                "{}: {} points in {} nodes, grid {}, {}, {:.2} s",
                summary.output,
                HumanCount(summary.points),
                HumanCount(summary.nodes),
                steps.join(" x "),
                DecimalBytes(summary.bytes),
                summary.seconds
            );
            if summary.resumed_chunks > 0 {
                text +=
                    &format!("; {} of {} chunks were done before", summary.resumed_chunks, summary.chunks);
            }
            if !summary.skipped.is_empty() {
                text += &format!("; skipped: {}", summary.skipped.join(", "));
            }
            Report::summary(to_value(summary)?, text)
        }
        Some(Command::Info { path, .. }) => {
            let info = pcconv::info(path, options)?;
            Report { is_answer: true, ..Report::summary(to_value(&info)?, info.to_string()) }
        }
        Some(Command::Verify { dir, against, .. }) => {
            let verdict = pcconv::verify(dir, against, options)?;
            let outcome = match (verdict.faults.is_empty(), against.is_empty()) {
                (true, true) => "no faults",
                (true, false) => "no faults, and the same points as the inputs",
                (false, _) => "it has faults; where they name no remedy, convert it again",
            };
            let mut text = format!(
                "{}: {} points in {} nodes, {outcome}",
                pcconv::Dataset::open(dir)?.name(),
                HumanCount(verdict.points),
                verdict.nodes
            );
            text.extend(verdict.faults.iter().map(|fault| format!("\n  fault: {fault}")));
            text.extend(verdict.notes.iter().map(|note| format!("\n  note: {note}")));
            Report { failed: !verdict.faults.is_empty(), ..Report::summary(to_value(verdict)?, text) }
        }
        Some(Command::Augment { dir }) => {
            let made = pcconv::augment(dir, options)?;
            let (listed, size) = (HumanCount(made.augmented_points), DecimalBytes(made.bytes));
            Report::summary(
                to_value(&made)?,
                format!(
                    "{}: lists of {listed} points for {}, {size}",
                    dir.display(),
                    HumanCount(made.points)
                ),
            )
        }
        Some(Command::Export { dir, out, r#box, level }) => {
            let mut selection = pcconv::Selection::default();
            (selection.bounds, selection.max_level) = (*r#box, *level);
            written(pcconv::export(&pcconv::Dataset::open(dir)?, out, &selection, options)?)?
        }
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "pcconv", &mut script);
            let script = String::from_utf8(script)?;
            Report { is_answer: true, ..Report::summary(json!({ "script": script }), script) }
        }
        Some(Command::Synth { scene, out, points, seed }) => {
            let scene = match scene {
                SceneName::Town => Scene::Town,
                SceneName::Market => Scene::Market,
            };
            written(pcconv::synthesize(scene, out, *points, *seed, options)?)?
        }
    })
}

fn written(file: pcconv::Written) -> serde_json::Result<Report> {
    Ok(Report::summary(to_value(&file)?, format!("{}: {} points", file.output, HumanCount(file.points))))
}
