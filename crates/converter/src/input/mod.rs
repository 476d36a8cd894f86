//! Reading scans, datasets and points in memory, behind one interface: a [`Source`].

mod dataset;
mod discover;
mod e57;
mod float_grid;
mod formats;
mod inputs;
mod las;
mod memory;
mod names;
mod ply;
mod source;
mod table;
mod text;

pub(crate) use discover::discover;
pub use discover::scan_in;
pub use formats::has_scan_extension;
pub(crate) use formats::open;
pub(crate) use inputs::Input;
pub use inputs::Inputs;
pub(crate) use source::{Knowledge, PIECE_POINTS, ReadOptions, Reader, Source};
pub(crate) use text::{NamedPosition, read_positions};
