//! Runs the commands for a conversion that many machines share.

use crate::{Job, JobOptions, JobPlan, Options, Slurm};
use anyhow::{Context, Result};
use indicatif::HumanCount;
use serde_json::{json, to_value};

use crate::cli::{
    args::{Cli, JobCommand, Paths},
    commands::{Report, converted},
    progress::Display,
};

pub fn run(command: &JobCommand, options: &Options) -> Result<Report> {
    match command {
        JobCommand::Plan {
            convert,
            parts,
            work,
        } => {
            let Paths { inputs, output } = convert.paths();
            let mut sharing = JobOptions::new(*parts);
            sharing.work.clone_from(work);
            let plan = Job::plan(&inputs, output, &sharing, options)?.outline();
            Ok(Report::summary(to_value(&plan)?, about_plan(&plan)))
        }
        JobCommand::Run {
            dir,
            stage,
            part,
            temp_dir,
        } => {
            let mut options = options.clone();
            options.temp_dir.clone_from(temp_dir);
            let outcome = Job::open(dir)?.run(stage, *part, &options)?;
            let text = match outcome.done_before {
                true => format!("{stage} {part}: done before"),
                false => format!("{stage} {part}: done in {:.2} s", outcome.seconds),
            };
            Ok(Report::summary(to_value(&outcome)?, text))
        }
        JobCommand::Status { dir } => {
            let status = Job::open(dir)?.status()?;
            Ok(Report::answer(to_value(&status)?, status.to_string()))
        }
    }
}

fn shell_word(text: &str) -> String {
    shlex::try_quote(text).unwrap_or(text.into()).into()
}

fn about_plan(plan: &JobPlan) -> String {
    let mut text = format!(
        "{}: planned for {} points, in these stages and parts:",
        plan.output,
        HumanCount(plan.points)
    );
    for stage in &plan.stages {
        text += &format!("\n  {:8} {}", stage.name, stage.parts);
    }
    text + &format!(
        "\nRun each with: pcconv job run {} --stage NAME --part I",
        shell_word(&plan.work)
    )
}

pub fn on_slurm(cli: &Cli, options: &Options, display: &Display) -> Result<Report> {
    let program = cli.program.clone();
    let mut slurm = Slurm::new(
        program.context("the path of this program is not known. Start it by its full path")?,
    );
    cli.cluster
        .sbatch
        .iter()
        .try_for_each(|text| slurm.add_arguments(text))?;
    if !cli.cluster.dry_run {
        // Before a long planning, and before it discards any earlier work.
        slurm.check()?;
    }
    let Paths { inputs, output } = cli.convert.paths();
    let job = Job::plan(&inputs, output, &cli.cluster.sharing(), options)?;
    let plan = job.outline();
    let mut report = to_value(&plan)?;
    if cli.cluster.dry_run {
        let script = slurm.commands(&job)?;
        report["script"] = json!(script);
        return Ok(Report::answer(report, script.trim_end().into()));
    }
    let arrays = slurm.submit(&job)?;
    if cli.cluster.detach {
        let text = format!(
            "{}: submitted as the Slurm jobs {}\nFollow it with: pcconv job status {}",
            plan.output,
            arrays.join(", "),
            shell_word(&plan.work)
        );
        report["slurm_jobs"] = json!(arrays);
        return Ok(Report::summary(report, text));
    }
    converted(slurm.follow(&job, arrays, &options.monitor, |progress| {
        if !cli.common.quiet {
            display.show_stage(progress);
        }
    })?)
}
