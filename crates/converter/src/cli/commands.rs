//! Runs the command, and words its result.

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use crate::{
    Monitor, Operation, Options, PageOptions, Scene, ServeOptions, Server, Summary, VolumeOptions,
    Written,
};
use anyhow::Result;
use clap::CommandFactory;
use indicatif::{DecimalBytes, HumanCount};
use pc_format::storage::is_url;
use serde_json::{Value, json, to_value};

use crate::cli::{
    args::{Cli, Command, Paths, SceneName, Serve},
    jobs,
    progress::Display,
};

/// A result in both its forms.
pub struct Report {
    pub json: Value,
    pub text: String,
    /// Whether the text is what was asked for, which `--quiet` leaves.
    pub is_answer: bool,
    pub failed: bool,
}

impl Report {
    pub fn summary(json: Value, text: String) -> Self {
        Self {
            json,
            text,
            is_answer: false,
            failed: false,
        }
    }

    pub fn answer(json: Value, text: String) -> Self {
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

/// The server has printed its report before it ends, so it gives none.
pub fn run(cli: &Cli, monitor: Monitor, display: &Display) -> Result<Option<Report>> {
    let mut options = cli.options()?;
    options.monitor = monitor;
    let options = &options;
    let report = match &cli.command {
        None if cli.cluster.cluster.is_some() => jobs::on_slurm(cli, options, display),
        None => {
            let Paths { inputs, output } = cli.convert.paths();
            converted(crate::convert(&inputs, output, options)?)
        }
        Some(Command::Job(command)) => jobs::run(command, options),
        Some(Command::Info { path, .. }) => {
            let info = crate::info(path, options)?;
            Ok(Report::answer(to_value(&info)?, info.to_string()))
        }
        Some(Command::Verify { dir, against, .. }) => verify(dir, against, options),
        Some(Command::Volume {
            dataset,
            base,
            cell,
            ..
        }) => {
            let how = VolumeOptions {
                base: *base,
                cell: *cell,
            };
            let volume = crate::volume(dataset, how, options)?;
            Ok(Report::answer(to_value(&volume)?, volume.to_string()))
        }
        Some(Command::Augment { dir }) => augment(dir, options),
        Some(Command::Export {
            input, out, level, ..
        }) => {
            let mut inputs = options.inputs(&[input]);
            inputs.selection.max_level = *level;
            let summary = options.converter().export(&inputs, out, options.write())?;
            Report::written(summary.into())
        }
        Some(Command::Page {
            dataset,
            name,
            title,
            cdn,
            view,
        }) => {
            let page = PageOptions {
                name: name.clone(),
                title: title.clone(),
                cdn: *cdn,
                view: view.clone(),
                overwrite: options.overwrite,
            };
            let page = options.converter().page(dataset, &page)?;
            Ok(Report::summary(to_value(&page)?, about_page(&page.page)))
        }
        Some(Command::Serve(given)) => {
            return serve(given, cli.common.json, options).map(|()| None);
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
            Report::written(crate::synthesize(scene, out, *points, *seed, options)?)
        }
    };
    report.map(Some)
}

fn about_page(page: &str) -> String {
    if is_url(page.as_ref()) {
        return page.into();
    }
    format!(
        "{page}: see it with `pcconv serve` on its folder, or upload that folder to a web server"
    )
}

fn serve(given: &Serve, as_json: bool, options: &Options) -> Result<()> {
    let settings = ServeOptions {
        bind: given.bind,
        port: given.port,
        cors: given.cors,
        cdn: given.cdn,
    };
    let server = Server::bind(&given.dir, &settings, &options.monitor)?;
    let url = server.url();
    let line = if as_json {
        json!({ "url": url }).to_string()
    } else if given.bind.is_loopback() {
        format!("{}: serving at {url} until Ctrl-C", given.dir.display())
    } else {
        let address = server.address();
        format!(
            "{}: serving at {url} until Ctrl-C, and to all who can reach {address}",
            given.dir.display()
        )
    };
    let _ = writeln!(std::io::stdout(), "{line}");
    if given.open && open::that_detached(&url).is_err() {
        let _ = writeln!(
            std::io::stderr(),
            "warning: no browser was found, so open {url} yourself"
        );
    }
    Ok(server.run()?)
}

pub fn converted(summary: Summary) -> Result<Report> {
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
    text.extend(
        summary
            .page
            .iter()
            .map(|page| format!("\n{}", about_page(page))),
    );
    Ok(Report::summary(to_value(summary)?, text))
}

fn verify(dataset: &Path, against: &[PathBuf], options: &Options) -> Result<Report> {
    let verdict = crate::verify(dataset, against, options)?;
    let outcome = match (verdict.faults.is_empty(), against.is_empty()) {
        (true, true) => "no faults",
        (true, false) => "no faults, and the same points as the inputs",
        (false, _) => "it has faults; where they name no remedy, convert it again",
    };
    let name = crate::Dataset::open(dataset)?.name().to_owned();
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
    let made = crate::augment(dataset, options)?;
    let text = format!(
        "{}: lists of {} points for {}, {}",
        dataset.display(),
        HumanCount(made.augmented_points),
        HumanCount(made.points),
        DecimalBytes(made.bytes)
    );
    Ok(Report::summary(to_value(&made)?, text))
}
