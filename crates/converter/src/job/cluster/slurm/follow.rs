//! Waits for a job that Slurm runs, and mends its chain where that can be done.

use std::{
    fmt, thread,
    time::{Duration, Instant},
};

use pc_format::storage::{Blob, LocalFile};

use super::{
    Slurm,
    commands::{self, State, Task},
    script::{array_name, log_of},
};
use crate::{
    Error, ErrorKind, Monitor, Result, Setting, Summary, WarningCode,
    job::cluster::{
        Job, JobStatus, StageStatus,
        stage::{PartId, PlannedStage},
    },
};

/// The queue is asked ever more seldom, as a busy controller serves many users.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(20);
/// A controller that restarts is away for a while.
const PATIENCE: Duration = Duration::from_secs(300);
/// The chain is submitted so many times more without getting any further.
const MOST_RETRIES: usize = 3;
const LOG_BYTES: u64 = 4096;

/// The stage that a job on Slurm is at. It prints as a line for people.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SlurmProgress {
    /// Its name.
    pub stage: String,
    /// How many parts it has.
    pub parts: usize,
    /// How many of them are done.
    pub done: usize,
    /// How many are running.
    pub running: usize,
    /// If none is, Slurm's reason.
    pub reason: Option<String>,
}

impl fmt::Display for SlurmProgress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {} of {} done, {} running",
            self.stage, self.done, self.parts, self.running
        )?;
        self.reason
            .iter()
            .try_for_each(|reason| write!(f, " ({reason})"))
    }
}

/// A task, and the part that it does.
struct Placed {
    part: PartId,
    task: Task,
}

/// The queue and the journal at one time.
struct View {
    /// In the order of their parts.
    tasks: Vec<Placed>,
    status: JobStatus,
}

enum Verdict<'a> {
    Wait,
    /// The chain is broken, but by no fault of a part that is missing.
    SubmitAgain,
    Failed(&'a Placed),
}

impl View {
    /// The queue comes first: a task that has left it has then written its receipt.
    fn of(job: &Job, arrays: &[String]) -> Result<Self> {
        let place = |task: Task| {
            let offset = task
                .name
                .split_once('+')
                .map_or(Some(0), |(_, offset)| offset.parse().ok())?;
            let stages = job.manifest.stages.iter();
            let stage = stages
                .map(|stage| stage.kind)
                .find(|&stage| array_name(job, stage, offset) == task.name)?;
            arrays.contains(&task.array).then(|| Placed {
                part: stage.part(offset + task.index),
                task,
            })
        };
        let mut tasks: Vec<Placed> = commands::tasks(&job.work.label())?
            .into_iter()
            .filter_map(place)
            .collect();
        tasks.sort_by_key(|placed| placed.part);
        Ok(Self {
            tasks,
            status: job.status()?,
        })
    }

    fn parts_done(&self) -> usize {
        self.status.stages.iter().map(|stage| stage.done).sum()
    }

    fn progress(&self) -> Option<SlurmProgress> {
        let stage = self
            .status
            .stages
            .iter()
            .find(|stage| stage.done < stage.parts)?;
        let own = self
            .tasks
            .iter()
            .filter(|placed| placed.part.stage.to_string() == stage.name);
        let in_state = |state| {
            own.clone()
                .filter(move |placed| placed.task.state() == state)
        };
        let running = in_state(State::Running).count();
        let mut reasons = in_state(State::Waiting).map(|placed| placed.task.reason.clone());
        Some(SlurmProgress {
            stage: stage.name.clone(),
            parts: stage.parts,
            done: stage.done,
            running,
            reason: reasons
                .find(|reason| running == 0 && !["None", "Dependency"].contains(&&**reason)),
        })
    }

    /// Whether `part` is one of the first stage that is not done, and is missing itself.
    fn is_due(&self, part: PartId) -> bool {
        let stage = self
            .status
            .stages
            .iter()
            .find(|stage| stage.done < stage.parts);
        stage.is_some_and(|stage| {
            stage.name == part.stage.to_string() && stage.missing().contains(&part.number)
        })
    }

    fn verdict(&self) -> Verdict<'_> {
        let has_ended_badly =
            |placed: &&Placed| matches!(placed.task.state(), State::Failed | State::Interrupted);
        // Slurm cancels the stages after one that ends badly.
        let first_stage = self
            .tasks
            .iter()
            .find(has_ended_badly)
            .map(|placed| placed.part.stage);
        let is_culprit = |placed: &&Placed| {
            Some(placed.part.stage) == first_stage
                && placed.task.state() == State::Failed
                && self.is_due(placed.part)
        };
        match self.tasks.iter().find(is_culprit) {
            Some(culprit) => Verdict::Failed(culprit),
            None if self.tasks.iter().any(|placed| placed.task.is_active()) => Verdict::Wait,
            None => Verdict::SubmitAgain,
        }
    }
}

impl Slurm {
    /// Waits for the job arrays that [`Self::submit`] named, and tells `on_progress` of each change.
    ///
    /// Parts that were interrupted, or whose work was found damaged, are submitted again. If a part
    /// fails or `monitor` is cancelled, the arrays are cancelled, and the job can be resumed. When it
    /// has succeeded, nothing of it is left in its work folder.
    pub fn follow(
        &self,
        job: &Job,
        arrays: Vec<String>,
        monitor: &Monitor,
        on_progress: impl FnMut(&SlurmProgress),
    ) -> Result<Summary> {
        let follower = Follower {
            slurm: self,
            job,
            arrays,
            monitor,
            started: Instant::now(),
        };
        follower.run(on_progress).map_err(|error| {
            let error = match self.cancel(job) {
                Ok(()) => error,
                Err(_) => error.advise("Its Slurm jobs could not be cancelled."),
            };
            error
                .advise("The work so far is kept. Unless the inputs or options must change, resume the same job.")
                .with_setting(Setting::Resume)
        })
    }
}

struct Follower<'a> {
    slurm: &'a Slurm,
    job: &'a Job,
    arrays: Vec<String>,
    monitor: &'a Monitor,
    started: Instant,
}

impl Follower<'_> {
    fn run(mut self, mut on_progress: impl FnMut(&SlurmProgress)) -> Result<Summary> {
        let mut shown = None;
        let mut most_done = 0;
        let mut retries = 0;
        loop {
            let view = self.look()?;
            let is_idle = !view.tasks.iter().any(|placed| placed.task.is_active());
            if view.status.summary.is_some() && view.status.finished && is_idle {
                return self.conclude();
            }
            let progress = view.progress();
            if progress != shown {
                progress.iter().for_each(&mut on_progress);
                shown = progress;
            }
            if view.parts_done() > most_done {
                most_done = view.parts_done();
                retries = 0;
            }
            match view.verdict() {
                Verdict::Wait => {}
                Verdict::Failed(culprit) => {
                    return Err(self.failure(culprit.part, &culprit.task.word));
                }
                Verdict::SubmitAgain if retries == MOST_RETRIES => return Err(self.stall(&view)),
                Verdict::SubmitAgain => {
                    retries += 1;
                    self.submit_again(&view)?;
                }
            }
            self.pause()?;
        }
    }

    fn look(&self) -> Result<View> {
        let first_try = Instant::now();
        loop {
            match View::of(self.job, &self.arrays) {
                Err(error) if error.kind() == ErrorKind::Io && first_try.elapsed() < PATIENCE => {
                    self.pause()?
                }
                outcome => return outcome,
            }
        }
    }

    fn pause(&self) -> Result<()> {
        let end = Instant::now() + (self.started.elapsed() / 50).clamp(FIRST_PAUSE, LONGEST_PAUSE);
        while Instant::now() < end {
            self.monitor.check()?;
            thread::sleep(Duration::from_millis(50));
        }
        Ok(())
    }

    fn submit_again(&mut self, view: &View) -> Result<()> {
        let failures = view.status.stages.iter().flat_map(|stage| &stage.failed);
        for failure in failures.take(1) {
            let message = format!(
                "the parts that were left were submitted again after this: {}",
                failure.error
            );
            self.job
                .planner
                .about(self.job.work.name())
                .warn(WarningCode::WorkRedone, message);
        }
        self.arrays = self.slurm.submit(self.job)?;
        Ok(())
    }

    fn conclude(&self) -> Result<Summary> {
        Ok(Summary {
            seconds: self.started.elapsed().as_secs_f64(),
            ..self.job.close()?
        })
    }

    fn stall(&self, view: &View) -> Error {
        let stages = self.job.manifest.stages.iter().zip(&view.status.stages);
        let first = |(stage, status): (&PlannedStage, &StageStatus)| {
            Some(stage.kind.part(*status.missing().first()?))
        };
        match stages.filter_map(first).next() {
            Some(part) => self.failure(part, "not done, after several tries"),
            None => Error::damaged(self.job.work.name(), "the job has ended without a result"),
        }
    }

    /// It quotes the end of the part's log; or if this machine cannot read that, its last error.
    fn failure(&self, part: PartId, state: &str) -> Error {
        let path = log_of(self.job, part.stage, part.number);
        let end_of = |log: LocalFile| {
            log.read(
                log.size().saturating_sub(LOG_BYTES),
                log.size().min(LOG_BYTES),
            )
        };
        let log = LocalFile::open(&path).and_then(end_of).unwrap_or_default();
        let quote = match String::from_utf8_lossy(&log).trim() {
            "" => match self.job.journal().failure(part) {
                Ok(Some(error)) => format!("Its error was:\n  {error}\n"),
                _ => format!(
                    "It left no log at {}. If it did run, check that the nodes share that folder.",
                    path.display()
                ),
            },
            text => format!(
                "Its log, {}, ends:\n  {}\n",
                path.display(),
                text.replace('\n', "\n  ")
            ),
        };
        Error::new(
            ErrorKind::Io,
            &self.job.manifest.output,
            format_args!("{part} has ended as {state}"),
            quote,
        )
    }
}
