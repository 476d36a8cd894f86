//! `pcview bench`: the experiments of the UnityPIC paper's section 5, on any dataset and any
//! adapter.

mod args;
mod costs;
mod expansion;
mod field;
mod measure;
mod occlusion;
mod path;
mod plot;
mod quality;
mod setup;
mod summary;
mod textured;

use anyhow::{Context, Result};
use clap::ValueEnum;
use serde_json::{Value, json};

pub use self::args::Args;
use self::{args::Experiment, setup::Bench};
use crate::{output::print, warning::add_to_report};

pub fn run(args: &Args) -> Result<()> {
    let bench = Bench::new(args)?;
    let cannot_write = || {
        format!(
            "{}: the report cannot be written; check the path",
            args.output.display()
        )
    };
    std::fs::create_dir_all(&args.output).with_context(cannot_write)?;
    let mut report = json!({
        "version": 1,
        "dataset": bench.cloud.dataset().name(),
        "points": bench.cloud.dataset().metadata().points,
        "adapter": bench.gpu.describe(),
        "size": bench.size,
        "budget": bench.settings.budget,
        "baseline_budget": args.baseline,
    });
    for &experiment in Experiment::value_variants()
        .iter()
        .filter(|e| args.only.is_empty() || args.only.contains(e))
    {
        let name = experiment
            .to_possible_value()
            .map(|value| value.get_name().to_owned())
            .unwrap_or_default();
        eprintln!("{name}");

        report[name] = run_experiment(experiment, &bench)?;
        add_to_report(&bench.warnings.borrow(), &mut report);
        // The report is written after each experiment, so that a stopped run keeps its results.
        std::fs::write(args.output.join("bench.json"), format!("{report:#}\n"))
            .with_context(cannot_write)?;
    }
    print(if args.json {
        report.to_string()
    } else {
        let mut lines = summary::lines(&report);
        let file = args.output.join("bench.json");
        lines.push(format!(
            "{}: measured on {}",
            file.display(),
            bench.gpu.describe()
        ));
        lines.join("\n")
    });
    Ok(())
}

fn run_experiment(experiment: Experiment, bench: &Bench) -> Result<Value> {
    match experiment {
        Experiment::Start => costs::start(bench),
        Experiment::Passes => costs::passes(bench),
        Experiment::Loading => costs::loading(bench),
        Experiment::Memory => costs::memory(bench),
        Experiment::Occlusion => occlusion::skipping(bench),
        Experiment::Convergence => quality::convergence(bench),
        Experiment::Overhead => quality::overhead(bench),
        Experiment::Expansion => expansion::overview(bench),
        Experiment::Field => field::close_up(bench),
        Experiment::Street => expansion::street(bench),
        Experiment::Textured if !bench.cloud.has_maps() => Ok(Value::Null),
        Experiment::Textured => textured::pruning(bench),
        Experiment::Streaming => quality::streaming(bench),
    }
}
