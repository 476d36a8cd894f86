//! A fast, lossless converter from point cloud scans to Potree octrees.
//!
//! ```
//! # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
//! # let scratch = tempfile::tempdir()?;
//! # let folder = scratch.path().join("out");
//! let summary = pcconv::convert(&[scan], &folder, &pcconv::Options::default())?;
//! assert!(summary.points > 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The modules are the pipeline: `input` reads, `partition` cuts space into chunks, `build` turns
//! each chunk into nodes with the help of `sample`, and `workspace` publishes the result.

mod augment;
mod build;
mod convert;
mod crs;
mod export;
mod info;
mod input;
mod job;
mod monitor;
mod options;
#[doc(hidden)]
pub mod parse;
mod partition;
mod resources;
mod sample;
mod synth;
mod textures;
mod verify;
mod workspace;

pub use augment::{Augmented, augment};
pub use convert::{Summary, convert};
pub use export::{Corridor, Selection, Written, export};
pub use info::{AttributeInfo, Info, info};
pub use input::{has_scan_extension, scan_in};
pub use monitor::{Monitor, Phase, Progress};
pub use options::{MapFormat, Method, Options};
pub use pc_format::{Aabb, Dataset, Encoding, Error, ErrorKind, Result};
pub use synth::{Scene, synthesize};
pub use verify::{Verdict, verify};

/// What `pcview` uses besides. No part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::crs::{may_be_same, unit_of};
}

/// Locks a mutex. A panic in another thread ends the job anyway, so poisoning tells nothing new.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
