//! The formats that are written, and which of them a name asks for.
//!
//! A [`FlatFormat`] takes points in the order of the inputs. An [`OctreeFormat`] takes them node by
//! node.

mod columns;
pub(crate) mod copc;
mod csv;
mod draft;
mod folders;
mod formats;
mod las;
mod ply;
pub(crate) mod potree;
mod staging;
mod sync;
pub(crate) mod tiles;
mod traits;
mod upload;

pub use csv::csv_cell;
pub(crate) use draft::{Draft, exists_already};
pub(crate) use formats::{FileFormat, Named, file_format, named};
pub(crate) use las::{EXACT_PREFIX, STEPS_A_DEGREE};
pub(crate) use staging::{LargeFile, Staging};
pub(crate) use sync::{sync_contents, sync_path};
pub(crate) use traits::{
    Contents, FileWriter, FlatFormat, NodeFiles, OctreeFormat, OutputKind, Properties,
};
pub(crate) use upload::Uploads;
