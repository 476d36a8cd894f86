//! Progress, warnings and cancellation.

use std::{
    fmt::{self, Display},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use crate::{Error, ErrorKind, Result, lock};

/// A step of a job. It prints as a word for people.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Reading the inputs to learn what their headers do not tell.
    Measuring,
    /// Reading the inputs.
    Reading,
    /// Cutting dense regions into smaller chunks.
    Splitting,
    /// Sampling and writing nodes.
    Building,
    /// Writing the hierarchy and moving the result into place.
    Finishing,
    /// Building the augmented lists of the extended format.
    Augmenting,
    /// Making the scans' maps.
    Texturing,
    /// Checking a dataset.
    Verifying,
    /// Writing a scan file.
    Writing,
}

impl Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// How far a phase has come.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress {
    /// The step under way.
    pub phase: Phase,
    /// Points done.
    pub done: u64,
    /// Points in all; 0 if unknown. Headers can lie, so `done` may pass it.
    pub total: u64,
}

type Listener<T> = Option<Arc<dyn Fn(T) + Send + Sync>>;

/// Follows and cancels a job. Clones share the cancellation. Callbacks come from any thread.
#[derive(Clone, Default)]
pub struct Monitor {
    on_progress: Listener<Progress>,
    on_warning: Listener<String>,
    cancelled: Arc<AtomicBool>,
    warnings: Arc<Mutex<Vec<String>>>,
}

impl Monitor {
    /// Calls `listener` many times a second.
    #[must_use]
    pub fn on_progress(self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { on_progress: Some(Arc::new(listener)), ..self }
    }

    /// Calls `listener` with each warning as it arises.
    #[must_use]
    pub fn on_warning(self, listener: impl Fn(String) + Send + Sync + 'static) -> Self {
        Self { on_warning: Some(Arc::new(listener)), ..self }
    }

    /// Makes the job stop soon, with [`ErrorKind::Cancelled`].
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// The same listeners, with no warnings on record.
    pub(crate) fn for_new_job(&self) -> Self {
        Self { warnings: Arc::default(), ..self.clone() }
    }

    /// Fails if the job has been cancelled.
    pub fn check(&self) -> Result<()> {
        match self.cancelled.load(Relaxed) {
            true => Err(Error::new(
                ErrorKind::Cancelled,
                "interrupted",
                "the job was stopped",
                "Nothing was replaced.",
            )),
            false => Ok(()),
        }
    }

    /// Warns, once: inputs may be read twice.
    pub(crate) fn warn(&self, subject: impl Display, message: impl Display) {
        let text = format!("{subject}: {message}");
        let mut warnings = lock(&self.warnings);
        if !warnings.contains(&text) {
            warnings.push(text.clone());
            drop(warnings);
            self.on_warning.iter().for_each(|listener| listener(text.clone()));
        }
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut warnings = lock(&self.warnings).clone();
        warnings.sort();
        warnings
    }

    pub(crate) fn begin(&self, phase: Phase, total: u64) -> Result<Meter<'_>> {
        let meter = Meter { monitor: self, phase, total, done: AtomicU64::new(0) };
        meter.advance(0).map(|()| meter)
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor").field("cancelled", &self.cancelled).finish_non_exhaustive()
    }
}

/// Counts the points of one phase.
pub(crate) struct Meter<'a> {
    monitor: &'a Monitor,
    phase: Phase,
    total: u64,
    done: AtomicU64,
}

impl Meter<'_> {
    /// Counts `points` more, and fails if the job was cancelled.
    pub fn advance(&self, points: u64) -> Result<()> {
        let done = self.done.fetch_add(points, Relaxed) + points;
        if let Some(listener) = &self.monitor.on_progress {
            listener(Progress { phase: self.phase, done, total: self.total });
        }
        self.monitor.check()
    }
}
