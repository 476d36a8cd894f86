//! One conversion as stages of parts, which any scheduler can run on any machines.
//!
//! Parts share only storage. Each attempt at a part writes spools under names of its own, and then a
//! receipt that names them. Any two attempts give the same points in the same order, so it does not
//! matter whose receipt stays. That is why nothing needs a lock or a clock.

mod attempt;
mod chain;
mod destination;
mod inputs;
mod journal;
mod manifest;
mod notes;
mod plan;
mod planner;
mod run;
mod slurm;
mod stage;
mod stages;
mod status;

use std::path::{Path, PathBuf};

use serde::Serialize;

use self::manifest::{Manifest, Work};
pub(crate) use self::plan::{Format, Order};
pub use self::{
    run::PartOutcome,
    slurm::{Slurm, SlurmProgress},
    stage::Stage,
    status::{JobStatus, PartFailure, StageStatus},
};
use crate::{
    Monitor, Options, Result, WarningCode,
    resources::{Reach, Resources},
};

/// How a conversion is shared out. Start from [`JobOptions::new`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct JobOptions {
    /// How many parts each of the long stages has: 1 to 10,000.
    pub parts: usize,
    /// A folder or an `s3://` prefix that all parts can reach. By default, a hidden one beside the
    /// output.
    pub work: Option<PathBuf>,
    /// Check everything and work out the stages, but store nothing.
    pub dry_run: bool,
}

impl JobOptions {
    /// For so many `parts`.
    pub fn new(parts: usize) -> Self {
        Self {
            parts,
            work: None,
            dry_run: false,
        }
    }
}

/// What a scheduler needs to know of a job. As JSON, it is what `pcconv job plan --json` prints.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct JobPlan {
    /// The folder that the parts share.
    pub work: String,
    /// The dataset's folder, or the file.
    pub output: String,
    /// How many files are read.
    pub inputs: usize,
    /// How many points their headers state.
    pub points: u64,
    /// Each may start when all parts of those before it are done.
    pub stages: Vec<Stage>,
    /// What was odd about the inputs.
    pub warnings: Vec<String>,
    /// The code of each warning, in the same order.
    pub warning_codes: Vec<WarningCode>,
}

/// A conversion to Potree, COPC or 3D Tiles that many machines share. It gives the bytes that
/// [`convert`](crate::convert) does.
///
/// Stages run in order. The parts of one stage may run in any order, anywhere, and more than once.
///
/// ```
/// use pcconv::{Job, JobOptions, Options};
/// # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
/// # let scratch = tempfile::tempdir()?;
/// # let folder = scratch.path().join("out");
/// let options = Options::default();
/// let plan = Job::plan(&[scan], &folder, &JobOptions::new(4), &options)?.outline();
/// for stage in &plan.stages {
///     for part in 0..stage.parts {
///         // On any machine:
///         Job::open(&plan.work)?.run(&stage.name, part, &options)?;
///     }
/// }
/// let summary = Job::open(&plan.work)?.status()?.summary;
/// assert_eq!(summary.map(|summary| summary.points), Some(60_000));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Job {
    work: Work,
    manifest: Manifest,
    /// False after a dry run.
    is_stored: bool,
    /// It has the warnings of planning.
    planner: Monitor,
}

impl Job {
    /// Checks the inputs, and writes the plan. Their paths must be the same on all machines.
    ///
    /// With [`Options::resume`], it takes up the same job if that is in the work folder already.
    pub fn plan(
        inputs: &[impl AsRef<Path>],
        output: impl AsRef<Path>,
        sharing: &JobOptions,
        options: &Options,
    ) -> Result<Self> {
        let monitor = options.monitor.for_new_job();
        let order = options.order(inputs, output.as_ref(), &monitor)?;
        let planner = planner::Planner {
            order: &order,
            sharing,
            threads: options.threads,
            memory: options.memory,
            monitor: &monitor,
        };
        let resources = Resources::new(options.threads, options.memory, Reach::Local)?;
        resources.pool.install(|| planner.plan())
    }

    /// The job that was planned in the folder `work`.
    pub fn open(work: impl AsRef<Path>) -> Result<Self> {
        let work = Work::new(work.as_ref())?;
        Ok(Self {
            manifest: work.require_manifest()?,
            work,
            is_stored: true,
            planner: Monitor::default(),
        })
    }

    /// Its stages.
    pub fn outline(&self) -> JobPlan {
        let warnings = self.planner.warnings();
        JobPlan {
            work: self.work.name(),
            output: self.manifest.output.clone(),
            inputs: self.manifest.inputs,
            points: self.manifest.points,
            stages: self.manifest.stages.iter().map(Stage::from).collect(),
            warnings: warnings.messages,
            warning_codes: warnings.codes,
        }
    }
}
