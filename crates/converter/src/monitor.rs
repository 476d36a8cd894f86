//! Progress, warnings and cancellation.

use std::{
    collections::HashSet,
    fmt::{self, Display},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use pc_format::{Setting, Spelling, Warning, WarningCode};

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
///
/// ```
/// use pcconv::{Converter, ErrorKind, Inputs, Monitor, PotreeOptions};
/// # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
/// # let scratch = tempfile::tempdir()?;
/// # let folder = scratch.path().join("out");
/// let mut converter = Converter::default();
/// converter.monitor = Monitor::default()
///     .on_progress(|now| println!("{}: {} of {}", now.phase, now.done, now.total))
///     .on_coded_warning(|warning| println!("{:?}: {}", warning.code, warning.message));
///
/// converter.monitor.cancel();
/// let stopped = converter.to_potree(&Inputs::new([scan]), &folder, &PotreeOptions::default());
/// assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Monitor {
    on_progress: Listener<Progress>,
    on_warning: Listener<String>,
    on_coded_warning: Listener<Warning>,
    spelling: Option<Spelling>,
    cancelled: Arc<AtomicBool>,
    warnings: Arc<Mutex<HashSet<Warning>>>,
}

impl Monitor {
    /// Calls `listener` many times a second.
    #[must_use]
    pub fn on_progress(self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self {
            on_progress: Some(Arc::new(listener)),
            ..self
        }
    }

    /// Calls `listener` with each warning as it arises.
    #[must_use]
    pub fn on_warning(self, listener: impl Fn(String) + Send + Sync + 'static) -> Self {
        Self {
            on_warning: Some(Arc::new(listener)),
            ..self
        }
    }

    /// The same, with each warning's code.
    #[must_use]
    pub fn on_coded_warning(self, listener: impl Fn(Warning) + Send + Sync + 'static) -> Self {
        Self {
            on_coded_warning: Some(Arc::new(listener)),
            ..self
        }
    }

    /// Has warnings and faults mention the program's own name for a setting that would help, as
    /// [`Error::worded`] does for errors.
    #[must_use]
    pub fn with_spelling(self, spelling: Spelling) -> Self {
        Self {
            spelling: Some(spelling),
            ..self
        }
    }

    /// Makes the job stop soon, with [`ErrorKind::Cancelled`].
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// The same listeners, with no warnings on record.
    pub(crate) fn for_new_job(&self) -> Self {
        Self {
            warnings: Arc::default(),
            ..self.clone()
        }
    }

    /// Fails if the job has been cancelled.
    pub fn check(&self) -> Result<()> {
        if !self.cancelled.load(Relaxed) {
            return Ok(());
        }
        Err(Error::new(
            ErrorKind::Cancelled,
            "interrupted",
            "the job was stopped",
            "Nothing was replaced.",
        ))
    }

    fn spelling(&self) -> Spelling {
        self.spelling.unwrap_or(|_| None)
    }

    /// The message of `error`, in the program's words.
    pub(crate) fn word(&self, error: &Error) -> String {
        error.worded(self.spelling())
    }

    /// Warns about one file, or whatever else `subject` names.
    pub(crate) fn about(&self, subject: impl Display) -> Warner<'_> {
        Warner {
            monitor: self,
            subject: subject.to_string(),
        }
    }

    /// Warns that an input was left out because of `error`.
    pub(crate) fn warn_of_skipping(&self, error: &Error) {
        self.about("skipped")
            .warn(WarningCode::InputSkipped, self.word(error));
    }

    /// Warns, once: inputs may be read twice.
    pub(crate) fn report(&self, warning: Warning) {
        let mut warnings = lock(&self.warnings);
        if !warnings.insert(warning.clone()) {
            return;
        }
        drop(warnings);
        if let Some(listener) = &self.on_warning {
            listener(warning.message.clone());
        }
        if let Some(listener) = &self.on_coded_warning {
            listener(warning);
        }
    }

    /// The job's warnings so far, in no order.
    pub(crate) fn coded_warnings(&self) -> Vec<Warning> {
        lock(&self.warnings).iter().cloned().collect()
    }

    /// The job's warnings so far, sorted by their messages.
    pub(crate) fn warnings(&self) -> Warnings {
        Warnings::sorted(self.coded_warnings())
    }

    pub(crate) fn begin(&self, phase: Phase, total: u64) -> Result<Meter<'_>> {
        let meter = Meter {
            monitor: self,
            phase,
            total,
            done: AtomicU64::new(0),
        };
        meter.advance(0).map(|()| meter)
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor")
            .field("cancelled", &self.cancelled)
            .finish_non_exhaustive()
    }
}

/// Warnings as results list them.
pub(crate) struct Warnings {
    pub messages: Vec<String>,
    pub codes: Vec<WarningCode>,
}

impl Warnings {
    /// Each of `warnings` once.
    pub fn sorted(mut warnings: Vec<Warning>) -> Self {
        warnings.sort_by(|a, b| a.message.cmp(&b.message));
        warnings.dedup();
        Self {
            codes: warnings.iter().map(|warning| warning.code).collect(),
            messages: warnings
                .into_iter()
                .map(|warning| warning.message)
                .collect(),
        }
    }
}

/// Warns about one subject.
pub(crate) struct Warner<'a> {
    monitor: &'a Monitor,
    subject: String,
}

impl Warner<'_> {
    pub fn warn(&self, code: WarningCode, message: impl Display) {
        self.advise(code, message, &[]);
    }

    /// The same for a message that ends in advice about `settings`.
    pub fn advise(&self, code: WarningCode, message: impl Display, settings: &[Setting]) {
        let message = format!("{}: {message}", self.subject);
        self.monitor.report(Warning::new(
            code,
            Setting::mention(&message, settings, self.monitor.spelling()),
        ));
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
            listener(Progress {
                phase: self.phase,
                done,
                total: self.total,
            });
        }
        self.monitor.check()
    }
}
