//! Runs one part, whatever other attempts at it are doing.

use std::time::Instant;

use serde::Serialize;

use super::{
    Job,
    attempt::{Attempt, PartResources},
    destination::Destination,
    journal::{Journal, Receipt},
    manifest::Manifest,
    notes::culprit,
    stage::{PartId, StageKind},
    stages,
};
use crate::{
    Error, ErrorKind, Monitor, Options, Result, WarningCode,
    blob::Area,
    resources::{Reach, Resources},
};

/// What running one part did. As JSON, it is what `pcconv job run --json` prints.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct PartOutcome {
    /// The name of its stage.
    pub stage: String,
    /// Its number.
    pub part: usize,
    /// Whether another run had done it.
    pub done_before: bool,
    /// How many threads it could use.
    pub threads: usize,
    /// How long this run took.
    pub seconds: f64,
    /// What was odd about the inputs.
    pub warnings: Vec<String>,
    /// The code of each warning, in the same order.
    pub warning_codes: Vec<WarningCode>,
}

/// Who did a part.
#[derive(PartialEq)]
enum DoneBy {
    ThisRun,
    Another,
}

impl Job {
    /// Does one part of one stage, unless it is done. All parts of the stages before must be.
    ///
    /// Of `options` it uses the threads, the memory, the folder for temporary files and the monitor.
    /// The first three default to those of planning.
    pub fn run(&self, stage: &str, part: usize, options: &Options) -> Result<PartOutcome> {
        let started = Instant::now();
        let id = self.find_part(stage, part)?;
        let limits = &self.manifest.limits;
        let reach = match self.work.area {
            Area::Folder(_) if !self.manifest.destination.is_remote() => Reach::Local,
            _ => Reach::Remote,
        };
        let Resources { pool, spare } = Resources::new(
            options.threads.or(limits.threads),
            options.memory.or(limits.memory),
            reach,
        )?;
        let monitor = &options.monitor.for_new_job();
        let resources = PartResources {
            spare,
            temp_dir: options.temp_dir.clone().or_else(|| limits.temp_dir.clone()),
            monitor,
        };
        let done_by = pool.install(|| self.run_part(id, resources))?;
        let warnings = monitor.warnings();
        Ok(PartOutcome {
            stage: stage.into(),
            part,
            done_before: done_by == DoneBy::Another,
            threads: pool.current_num_threads(),
            seconds: started.elapsed().as_secs_f64(),
            warnings: warnings.messages,
            warning_codes: warnings.codes,
        })
    }

    fn find_part(&self, name: &str, number: usize) -> Result<PartId> {
        let stages = &self.manifest.stages;
        let refuse = |cause, remedy| Err(Error::request(self.work.name(), cause, remedy));
        match stages.iter().find(|stage| stage.kind.to_string() == name) {
            Some(stage) if number < stage.parts => Ok(stage.kind.part(number)),
            Some(stage) => refuse(
                format!("the stage '{name}' has no part {number}"),
                format!("Give one from 0 to {}.", stage.parts - 1),
            ),
            None => {
                let names: Vec<String> =
                    stages.iter().map(|stage| stage.kind.to_string()).collect();
                refuse(
                    format!("the job has no stage '{name}'"),
                    format!("Choose from {}.", names.join(", ")),
                )
            }
        }
    }

    pub(super) fn journal(&self) -> Journal {
        Journal::new(&self.work.files(&self.manifest))
    }

    /// The manifest as it is now.
    pub(super) fn current(&self) -> Result<Manifest> {
        self.work
            .current(&self.manifest)?
            .ok_or_else(|| self.gone())
    }

    fn gone(&self) -> Error {
        let cause = "the job has been removed or planned again";
        Error::new(
            ErrorKind::Changed,
            self.work.name(),
            cause,
            "Run the parts of the new plan.",
        )
    }

    fn run_part(&self, part: PartId, resources: PartResources) -> Result<DoneBy> {
        // In this order, because the journal is removed after the job has ended.
        let done = self.journal().done()?;
        let manifest = self.current()?;
        if manifest.summary.is_some() && part.stage == StageKind::Clean {
            let outcome = stages::clean(
                &self.work,
                &manifest,
                part.number,
                resources.temp_dir.as_deref(),
            );
            return outcome.map(|()| DoneBy::ThisRun);
        }
        if manifest.summary.is_some() || done.contains(part) {
            return Ok(DoneBy::Another);
        }
        let earlier = manifest
            .stages
            .iter()
            .filter(|stage| stage.kind < part.stage);
        if let Some(missing) = earlier
            .flat_map(|stage| stage.ids())
            .find(|&id| !done.contains(id))
        {
            let cause = format!("{part} cannot run yet, because {missing} is not done");
            let remedy = "Run the stages in order, each with all its parts.";
            return Err(Error::request(self.work.name(), cause, remedy));
        }
        let monitor = resources.monitor;
        let outcome = Attempt::new(&self.work, &manifest, part, resources)
            .and_then(|attempt| carry_out(&attempt));
        self.conclude(part, outcome, monitor)
    }

    /// An attempt may fail just because another has got further, and may outlive the job.
    fn conclude(&self, part: PartId, outcome: Result<()>, monitor: &Monitor) -> Result<DoneBy> {
        let now = match self.work.current(&self.manifest) {
            Ok(now) => now,
            Err(error) => return outcome.and(Err(error)),
        };
        let has_ended = now.as_ref().is_none_or(|now| now.summary.is_some());
        match outcome {
            Ok(()) if !has_ended || part.stage == StageKind::Finish => Ok(DoneBy::ThisRun),
            Err(error) if !has_ended => self.note_failure(part, error, monitor),
            _ => {
                // The stage `clean` may have come before this attempt's files did.
                stages::remove_late_files(&self.work, &self.manifest, part.number)?;
                now.map(|_| DoneBy::Another).ok_or_else(|| self.gone())
            }
        }
    }

    /// The error to report is the part's, even if the journal cannot be written.
    fn note_failure(&self, part: PartId, error: Error, monitor: &Monitor) -> Result<DoneBy> {
        let journal = self.journal();
        if journal.done().is_ok_and(|done| done.contains(part)) {
            return Ok(DoneBy::Another);
        }
        if let Some(culprit) = culprit(&error) {
            let _ = journal.revoke(culprit);
        }
        if error.kind() != ErrorKind::Cancelled {
            let _ = journal.record_failure(part, &monitor.word(&error));
        }
        Err(error)
    }
}

fn carry_out(attempt: &Attempt) -> Result<()> {
    if attempt.part.stage == StageKind::Finish {
        return stages::finish(attempt);
    }
    if let Destination::Disk(disk) = &attempt.manifest.destination {
        disk.check_staged(None)?;
    }
    // What cannot be removed now goes with the rest.
    let result = stages::run(attempt).inspect_err(|_| drop(attempt.abandon()))?;
    let warnings = attempt.monitor.coded_warnings();
    attempt
        .journal
        .record(attempt.part, &Receipt { warnings, result })
}
