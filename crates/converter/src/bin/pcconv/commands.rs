//! Runs the command, and words its result.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::CommandFactory;
use indicatif::{DecimalBytes, HumanCount};
use pcconv::{Converter, Inputs, Monitor, Operation, Options, Scene, WriteOptions, Written};
use serde_json::{Value, json, to_value};

use crate::args::{Cli, Command, Paths, SceneName};

/// A result in both its forms.
pub struct Report {
    pub json: Value,
    pub text: String,
    /// Whether the text is what was asked for, which `--quiet` leaves.
    pub is_answer: bool,
    pub failed: bool,
}

impl Report {
    fn summary(json: Value, text: String) -> Self {
        Self {
            json,
            text,
            is_answer: false,
            failed: false,
        }
    }

    fn answer(json: Value, text: String) -> Self {
        Self {
            is_answer: true,
            ..Self::summary(json, text)
        }
    }

    fn written(file: Written) -> Result<Self> {
        Ok(Self::summary(
            to_value(&file)?,
            format!("{}: {} points", file.output, HumanCount(file.points))
                + &listed(&file.operations),
        ))
    }
}

/// A line for each.
fn listed(operations: &[Operation]) -> String {
    let line = |operation| format!("\n  reprojected by {operation}");
    operations.iter().map(line).collect()
}

pub fn run(cli: &Cli, monitor: Monitor) -> Result<Report> {
    let mut options = cli.options()?;
    options.monitor = monitor;
    let options = &options;
    match &cli.command {
        None => convert(cli.convert.paths(), options),
        Some(Command::Info { path, .. }) => {
            let info = pcconv::info(path, options)?;
            Ok(Report::answer(to_value(&info)?, info.to_string()))
        }
        Some(Command::Verify { dir, against, .. }) => verify(dir, against, options),
        Some(Command::Augment { dir }) => augment(dir, options),
        Some(Command::Export {
            input,
            out,
            level,
            reading,
        }) => {
            let mut inputs = reading.inputs(input)?;
            inputs.selection.max_level = *level;
            export(&inputs, out, options)
        }
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "pcconv", &mut script);
            let script = String::from_utf8(script)?;
            Ok(Report::answer(json!({ "script": script }), script))
        }
        Some(Command::Synth {
            scene,
            out,
            points,
            seed,
        }) => {
            let scene = match scene {
                SceneName::Town => Scene::Town,
                SceneName::Market => Scene::Market,
            };
            Report::written(pcconv::synthesize(scene, out, *points, *seed, options)?)
        }
    }
}

fn convert(Paths { inputs, output }: Paths, options: &Options) -> Result<Report> {
    let summary = pcconv::convert(&inputs, output, options)?;
    let mut steps = summary
        .scale
        .map(|step| format!("{}", step as f32))
        .to_vec();
    steps.truncate(if steps.iter().all(|step| *step == steps[0]) {
        1
    } else {
        3
    });
    let mut text = format!("{}: {} points", summary.output, HumanCount(summary.points));
    if summary.nodes > 0 {
        text += &format!(" in {} nodes", HumanCount(summary.nodes));
    }
    text += &format!(
        ", grid {}, {}, {:.2} s",
        steps.join(" x "),
        DecimalBytes(summary.bytes),
        summary.seconds
    );
    if summary.resumed_chunks > 0 {
        text += &format!(
            "; {} of {} chunks were done before",
            summary.resumed_chunks, summary.chunks
        );
    }
    if !summary.skipped.is_empty() {
        text += &format!("; skipped: {}", summary.skipped.join(", "));
    }
    text += &listed(&summary.operations);
    Ok(Report::summary(to_value(summary)?, text))
}

fn verify(dataset: &Path, against: &[PathBuf], options: &Options) -> Result<Report> {
    let verdict = pcconv::verify(dataset, against, options)?;
    let outcome = match (verdict.faults.is_empty(), against.is_empty()) {
        (true, true) => "no faults",
        (true, false) => "no faults, and the same points as the inputs",
        (false, _) => "it has faults; where they name no remedy, convert it again",
    };
    let name = pcconv::Dataset::open(dataset)?.name().to_owned();
    let mut text = format!(
        "{name}: {} points in {} nodes, {outcome}",
        HumanCount(verdict.points),
        verdict.nodes
    );
    text.extend(
        verdict
            .faults
            .iter()
            .map(|fault| format!("\n  fault: {fault}")),
    );
    text.extend(verdict.notes.iter().map(|note| format!("\n  note: {note}")));
    Ok(Report {
        failed: !verdict.faults.is_empty(),
        ..Report::summary(to_value(verdict)?, text)
    })
}

fn augment(dataset: &Path, options: &Options) -> Result<Report> {
    let made = pcconv::augment(dataset, options)?;
    let text = format!(
        "{}: lists of {} points for {}, {}",
        dataset.display(),
        HumanCount(made.augmented_points),
        HumanCount(made.points),
        DecimalBytes(made.bytes)
    );
    Ok(Report::summary(to_value(&made)?, text))
}

fn export(inputs: &Inputs, file: &Path, options: &Options) -> Result<Report> {
    let mut converter = Converter::default();
    converter.threads = options.threads;
    converter.memory = options.memory;
    converter.monitor = options.monitor.clone();
    let mut write = WriteOptions::default();
    write.overwrite = options.overwrite;
    write.sync = options.sync;
    Report::written(converter.export(inputs, file, write)?.into())
}
