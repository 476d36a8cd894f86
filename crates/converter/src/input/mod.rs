//! Reading scans, datasets and points in memory, behind one interface: a [`Source`].

mod ahead;
mod batch;
mod bucket;
mod columns;
mod dataset;
mod discover;
mod e57;
mod file;
mod findings;
mod float_grid;
mod formats;
mod inputs;
mod las;
mod memory;
mod names;
mod ply;
mod profile;
mod source;
mod table;
mod text;

pub(crate) use ahead::ReadAhead;
pub use columns::Column;
pub use discover::scan_in;
pub(crate) use discover::{discover, names_description, with_name};
pub(crate) use file::ScanFile;
pub(crate) use findings::{Answers, Findings, Question};
pub use formats::has_scan_extension;
pub(crate) use formats::open;
pub(crate) use inputs::Input;
pub use inputs::{Inputs, Up};
pub(crate) use source::{Knowledge, PIECE_POINTS, ReadOptions, Reader, Source, enough, loosely};
pub(crate) use text::{NamedPosition, read_positions};
