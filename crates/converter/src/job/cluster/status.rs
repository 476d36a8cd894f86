//! How far a job has come.

use std::fmt;

use serde::Serialize;

use super::{
    Job,
    journal::PartSet,
    manifest::Manifest,
    stage::{PlannedStage, StageKind},
    stages::uncleaned_parts,
};
use crate::{Error, Result, Summary, Warning};

/// A part whose last run ended in an error.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PartFailure {
    /// Its number.
    pub part: usize,
    /// The message.
    pub error: String,
}

/// How far one stage has come.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StageStatus {
    /// Its name.
    pub name: String,
    /// How many parts it has.
    pub parts: usize,
    /// How many of them are done.
    pub done: usize,
    /// Those that have failed.
    pub failed: Vec<PartFailure>,
    /// The numbers of the others, which wait, run or were killed.
    pub left: Vec<usize>,
}

impl StageStatus {
    fn new(stage: &PlannedStage, failed: Vec<PartFailure>, left: Vec<usize>) -> Self {
        Self {
            name: stage.kind.to_string(),
            parts: stage.parts,
            done: stage.parts - failed.len() - left.len(),
            failed,
            left,
        }
    }

    /// The numbers of all parts that are not done, rising.
    pub fn missing(&self) -> Vec<usize> {
        let mut missing = self.left.clone();
        missing.extend(self.failed.iter().map(|failure| failure.part));
        missing.sort_unstable();
        missing
    }
}

/// How far a [`Job`] has come. As JSON, it is what `pcconv job status --json` prints, and as text
/// what that prints otherwise.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct JobStatus {
    /// The dataset's folder, or the file.
    pub output: String,
    /// Whether all parts of all stages are done.
    pub finished: bool,
    /// In their order.
    pub stages: Vec<StageStatus>,
    /// What the job made, once its output is in place.
    pub summary: Option<Summary>,
}

impl Job {
    /// What is done, what has failed and what is left.
    pub fn status(&self) -> Result<JobStatus> {
        // In this order, because the journal is removed after the job has ended.
        let journal = self.journal();
        let done = journal.done()?;
        let failed = journal.failed()?;
        let manifest = if self.is_stored {
            self.current()?
        } else {
            self.manifest.clone()
        };
        let of_stage = |stage| match manifest.summary {
            Some(_) => self.status_after_the_end(stage, &manifest),
            None => self.status_in_journal(stage, &done, &failed),
        };
        let stages: Vec<StageStatus> = manifest
            .stages
            .iter()
            .map(of_stage)
            .collect::<Result<_>>()?;
        Ok(JobStatus {
            finished: stages.iter().all(|stage| stage.done == stage.parts),
            stages,
            output: manifest.output,
            summary: manifest.summary,
        })
    }

    /// Takes the summary of a finished job, and removes the last of it from the work folder. The
    /// monitor of planning is told the parts' warnings.
    pub fn close(&self) -> Result<Summary> {
        let status = self.status()?;
        let Some(summary) = status.summary.filter(|_| status.finished) else {
            let remedy = "Run the parts that are left first.";
            return Err(Error::request(
                self.work.name(),
                "the job has not finished",
                remedy,
            ));
        };
        for (message, &code) in summary.warnings.iter().zip(&summary.warning_codes) {
            self.planner.report(Warning::new(code, message));
        }
        self.work.forget(&self.manifest)?;
        let warnings = self.planner.warnings();
        Ok(Summary {
            warnings: warnings.messages,
            warning_codes: warnings.codes,
            ..summary
        })
    }

    fn status_in_journal(
        &self,
        stage: &PlannedStage,
        done: &PartSet,
        failed: &PartSet,
    ) -> Result<StageStatus> {
        let mut failures = Vec::new();
        let mut left = Vec::new();
        for id in stage.ids().filter(|&id| !done.contains(id)) {
            let error = failed.contains(id).then(|| self.journal().failure(id));
            match error.transpose()?.flatten() {
                Some(error) => failures.push(PartFailure {
                    part: id.number,
                    error,
                }),
                None => left.push(id.number),
            }
        }
        Ok(StageStatus::new(stage, failures, left))
    }

    fn status_after_the_end(
        &self,
        stage: &PlannedStage,
        manifest: &Manifest,
    ) -> Result<StageStatus> {
        let left = match stage.kind {
            StageKind::Clean => uncleaned_parts(&self.work, manifest)?,
            _ => Vec::new(),
        };
        Ok(StageStatus::new(stage, Vec::new(), left))
    }
}

/// Rising `numbers` as in `0-3,7`.
pub(super) fn as_ranges(numbers: &[usize]) -> String {
    let range = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    let ranges: Vec<String> = numbers.chunk_by(|a, b| a + 1 == *b).map(range).collect();
    ranges.join(",")
}

impl fmt::Display for JobStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// Parts that fail together mostly fail alike.
        const ERRORS_SHOWN: usize = 3;
        let state = match (&self.summary, self.finished) {
            (Some(_), true) => "finished",
            (Some(_), false) => "in place, with work files left to remove",
            (None, _) => "not finished",
        };
        write!(f, "{}: {state}", self.output)?;
        for stage in &self.stages {
            write!(
                f,
                "\n  {:8} {} of {} done",
                stage.name, stage.done, stage.parts
            )?;
            let failed: Vec<usize> = stage.failed.iter().map(|failure| failure.part).collect();
            for (label, numbers) in [("failed", &failed), ("left", &stage.left)] {
                if !numbers.is_empty() {
                    write!(f, "; {label}: {}", as_ranges(numbers))?;
                }
            }
            for PartFailure { part, error } in stage.failed.iter().take(ERRORS_SHOWN) {
                write!(f, "\n    part {part}: {error}")?;
            }
        }
        let warnings = self.summary.iter().flat_map(|summary| &summary.warnings);
        warnings
            .into_iter()
            .try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}
