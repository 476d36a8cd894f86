//! Runs a job on Slurm, as a chain of job arrays. The journal says what is done; the queue only says
//! whether anything is still on its way.

mod commands;
mod follow;
mod script;

use std::path::PathBuf;

pub use self::follow::SlurmProgress;
use self::script::{missing_arrays, quoted};
use super::Job;
use crate::{Error, Result, Setting};

/// Submits a [`Job`] to Slurm, and follows it. Start from [`Slurm::new`].
///
/// ```
/// use pcconv::{Job, JobOptions, Options, Slurm};
/// # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
/// # let scratch = tempfile::tempdir()?;
/// # let folder = scratch.path().join("out");
/// let job = Job::plan(&[scan], &folder, &JobOptions::new(4), &Options::default())?;
/// let mut slurm = Slurm::new("/apps/bin/pcconv");
/// slurm.add_arguments("--partition=short --time=30")?;
/// assert!(slurm.commands(&job)?.contains("--array=0-3"));
/// // On a cluster: slurm.submit(&job)?, and then slurm.follow(&job, ...)?
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Slurm {
    /// The `pcconv` command, at a path that all nodes share.
    pub program: PathBuf,
    /// Further arguments for `sbatch`, such as the account, the partition and the time.
    pub arguments: Vec<String>,
}

impl Slurm {
    /// For nodes that run `program`.
    pub fn new(program: impl Into<PathBuf>) -> Self {
        Self {
            program: program.into(),
            arguments: Vec::new(),
        }
    }

    /// Adds arguments for `sbatch`, which are split as a shell would split them.
    pub fn add_arguments(&mut self, text: &str) -> Result<()> {
        const OURS: [&str; 9] = [
            "--array",
            "-a",
            "--job-name",
            "-J",
            "--wait",
            "-W",
            "--wrap",
            "--clusters",
            "-M",
        ];
        let refuse = |cause: String, remedy| {
            Err(Error::request("the arguments for sbatch", cause, remedy)
                .with_setting(Setting::Sbatch))
        };
        let Some(words) = shlex::split(text) else {
            return refuse("a quote is not closed".into(), "Close it.");
        };
        let mut flags = words.iter().map(|word| match word.starts_with("--") {
            true => word.split('=').next().unwrap_or_default(),
            false => word.get(..2).unwrap_or_default(),
        });
        if let Some(flag) = flags.find(|flag| OURS.contains(flag)) {
            return refuse(
                format!("{flag} would break the chain of job arrays"),
                "Leave it out.",
            );
        }
        self.arguments.extend(words);
        Ok(())
    }

    /// Fails unless Slurm answers.
    pub fn check(&self) -> Result<()> {
        commands::tasks("pcconv-").map(drop)
    }

    /// A shell script that does what [`Self::submit`] does.
    pub fn commands(&self, job: &Job) -> Result<String> {
        let mut text = String::from("#!/bin/sh\nset -e\n");
        let mut dependency = String::new();
        for arrays in missing_arrays(job, &job.status()?) {
            text += "\nids=\n";
            for array in &arrays {
                let arguments = array.arguments(job, &self.arguments);
                let words: Vec<String> = arguments.iter().map(quoted).collect::<Result<_>>()?;
                let script = array.script(job, &self.program)?;
                let mut end = String::from("END");
                while script.contains(&end) {
                    end.push('_');
                }
                text += &format!(
                    "id=$(sbatch {}{dependency} <<'{end}'\n{script}{end}\n)\n",
                    words.join(" ")
                );
                text += "ids=$ids:${id%%;*}\n";
            }
            text += "before=$ids\n";
            dependency = " --dependency=\"afterok$before\"".into();
        }
        Ok(text)
    }

    /// Submits all parts that are not done, and returns the ids of their job arrays. Any earlier arrays
    /// of the same work folder are cancelled first.
    pub fn submit(&self, job: &Job) -> Result<Vec<String>> {
        self.cancel(job)?;
        let mut submitted = Vec::new();
        let outcome = self.submit_chain(job, &mut submitted);
        // Half a chain would only waste the cluster's time. It may have an array that was never named.
        outcome
            .inspect_err(|_| drop(self.cancel(job).or_else(|_| commands::cancel(&submitted))))?;
        Ok(submitted)
    }

    fn submit_chain(&self, job: &Job, submitted: &mut Vec<String>) -> Result<()> {
        let mut dependency = None;
        for arrays in missing_arrays(job, &job.status()?) {
            let first = submitted.len();
            for array in &arrays {
                let mut arguments = array.arguments(job, &self.arguments);
                arguments.extend(dependency.clone());
                submitted.push(commands::submit(
                    &arguments,
                    &array.script(job, &self.program)?,
                )?);
            }
            dependency = Some(format!(
                "--dependency=afterok:{}",
                submitted[first..].join(":")
            ));
        }
        Ok(())
    }

    /// Cancels the arrays of the job's work folder that wait or run.
    pub fn cancel(&self, job: &Job) -> Result<()> {
        let tasks = commands::tasks(&job.work.label())?.into_iter();
        let mut arrays: Vec<String> = tasks
            .filter(commands::Task::is_active)
            .map(|task| task.array)
            .collect();
        // The last stages first, so that none is started by the end of the one before.
        arrays.sort_by_key(|id| std::cmp::Reverse(id.parse::<u64>().ok()));
        arrays.dedup();
        commands::cancel(&arrays)
    }
}
