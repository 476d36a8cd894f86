//! A fast, lossless converter from point cloud scans to Potree 2.0, COPC, 3D Tiles, LAS, LAZ, PLY
//! and CSV.
//!
//! ```
//! use pcconv::{Converter, Inputs, PotreeOptions};
//! # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
//! # let scratch = tempfile::tempdir()?;
//! # let folder = scratch.path().join("out");
//! let inputs = Inputs::new([scan]);
//! let summary = Converter::default().to_potree(&inputs, &folder, &PotreeOptions::default())?;
//! assert_eq!(summary.points, 60_000);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Converter`] runs jobs on [`Inputs`], which are files, datasets or points in memory. A
//! [`Monitor`] follows and cancels them. [`convert`] and the functions beside it do the same in one
//! call, with all settings in one struct of [`Options`]. A [`Job`] spreads one conversion over many
//! machines.
//!
//! The feature `las` adds `Inputs::add_las`, for a reader of the `las` crate. The default features
//! are `cli` for the `pcconv` command, `serve` for its web server, and `s3` for object stores.

// The pipeline, in order. `job` runs it.
mod input;

mod transform;

mod partition;

mod index;

mod output;

mod blob;
mod cache;
#[cfg(feature = "cli")]
pub mod cli;
mod converter;
mod crs;
mod info;
mod job;
mod monitor;
mod options;
pub mod parse;
mod preview;
pub mod projection;
mod publish;
mod resources;
mod selection;
mod shorthand;
mod synth;
mod verify;
mod volume;
mod watch;

pub use converter::Converter;
pub use crs::Operation;
pub use info::{AttributeInfo, Info};
pub use input::{Column, Inputs, Up, has_scan_extension, scan_in};
pub use job::{
    Job, JobOptions, JobPlan, JobStatus, PartFailure, PartOutcome, PointStream, Slurm,
    SlurmProgress, Stage, StageStatus, Summary, Written,
};
pub use monitor::{Monitor, Phase, Progress};
pub use options::{
    AugmentOptions, FolderFormat, Method, OctreeOptions, PotreeOptions, WriteOptions,
};
pub use output::{csv_cell, potree::Augmented};
pub use pc_format::{
    Aabb, DVec3, Dataset, Encoding, Error, ErrorKind, Filter, Grid, Points, Polygon, Result,
    Setting, Warning, WarningCode, maps::MapFormat,
};
pub use preview::Preview;
pub use publish::{Page, PageOptions};
#[cfg(feature = "serve")]
pub use publish::{ServeOptions, Server};
pub use selection::{Corridor, Selection};
pub use shorthand::{
    Options, augment, convert, convert_inputs, export, info, preview, synthesize, verify, volume,
};
pub use synth::Scene;
pub use verify::Verdict;
pub use volume::{Volume, VolumeOptions, VolumePart};

/// Locks a mutex. A panic in another thread ends the job anyway, so poisoning tells nothing new.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}
