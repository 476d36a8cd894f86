//! Runs the tasks on the threads of one machine.

use std::{
    panic::{self, AssertUnwindSafe},
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use pc_format::storage::Storage;

use super::local::LocalStorage;
use crate::{
    Error, Phase, Result,
    blob::{BlobName, is_mismatch},
    index::{BuildContext, Report, Sampling, Task, Work, Worker},
    monitor::Meter,
    output::LargeFile,
    watch::Watch,
};

/// What became of a task.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Done,
    /// An earlier run had done it.
    Reused,
    /// An earlier run had done it, but its blobs failed their checksums.
    Redone,
}

struct Runner<'a> {
    tasks: &'a [Task],
    context: &'a BuildContext<'a>,
    storage: &'a LocalStorage,
    meter: Meter<'a>,
    next: AtomicUsize,
    outcomes: Watch<Vec<Option<Outcome>>>,
}

/// Finishes all `tasks`. They start in order and wait only for earlier ones, so they cannot wait
/// for each other.
pub(super) fn run_tasks(
    tasks: &[Task],
    sampling: Sampling,
    context: &BuildContext,
    storage: &LocalStorage,
) -> Result<Vec<Outcome>> {
    let runner = Runner {
        tasks,
        context,
        storage,
        meter: context
            .monitor
            .begin(Phase::Building, tasks.iter().map(Task::input_points).sum())?,
        next: AtomicUsize::new(0),
        outcomes: Watch::new(vec![None; tasks.len()]),
    };
    rayon::broadcast(|_| {
        match panic::catch_unwind(AssertUnwindSafe(|| runner.work(Worker::new(sampling)))) {
            Ok(Ok(())) => {}
            Ok(Err(error)) => runner.fail(&error),
            Err(payload) => {
                runner.fail(&Error::damaged("the job", "a thread failed"));
                panic::resume_unwind(payload);
            }
        }
    });
    runner
        .outcomes
        .wait(|outcomes| outcomes.iter().copied().collect())
}

impl Runner<'_> {
    fn work(&self, mut worker: Worker) -> Result<()> {
        while let Some(task) = self.tasks.get(self.next.fetch_add(1, Relaxed)) {
            // Also stops this thread once another has failed.
            self.outcomes.wait(|outcomes| {
                task.dependencies()
                    .all(|other| outcomes[other].is_some())
                    .then_some(())
            })?;
            let outcome = self.look_for_earlier_work(task)?;
            if outcome != Outcome::Reused {
                worker.run(task, self.context)?;
            }
            self.outcomes
                .update(|outcomes| outcomes[task.number] = Some(outcome));
            if let Work::Subtree(extents) = &task.work
                && !self.may_lose_nodes()
            {
                self.storage.points.release(extents);
            }
            self.meter.advance(task.input_points())?;
        }
        Ok(())
    }

    /// A failed upload is removed from its store, and must then be made from the points again.
    fn may_lose_nodes(&self) -> bool {
        let file = self.storage.node_file();
        file.is_some_and(|nodes| matches!(nodes.file, LargeFile::Uploaded(_)))
    }

    fn look_for_earlier_work(&self, task: &Task) -> Result<Outcome> {
        if self
            .storage
            .open(&BlobName::Report(task.number).to_string())?
            .is_none()
        {
            return Ok(Outcome::Done);
        }
        let report = match Report::load(self.storage, task.number) {
            Err(error) if is_mismatch(&error) => return Ok(Outcome::Redone),
            report => report?,
        };
        let mut is_uploaded = None;
        if let Some(file) = self.storage.node_file() {
            file.announce(task.number, report.nodes_blob.size);
            is_uploaded = file.has_uploaded(task.number)?;
        }
        let has_nodes = match is_uploaded {
            Some(false) => return Ok(Outcome::Done),
            Some(true) => true,
            None => report.has_intact_nodes(self.storage, task.number)?,
        };
        Ok(
            if has_nodes && report.has_intact_sample(self.storage, task.number)? {
                Outcome::Reused
            } else {
                Outcome::Redone
            },
        )
    }

    fn fail(&self, error: &Error) {
        self.outcomes.fail(error);
        if let Some(file) = self.storage.node_file() {
            file.fail(error);
        }
    }
}
