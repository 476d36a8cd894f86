//! Reading scans, behind one interface.

mod cloud;
mod discover;
mod grid;
mod las;
mod remap;

use std::path::{Path, PathBuf};

pub(crate) use cloud::Cloud;
pub(crate) use discover::discover;
pub use discover::has_scan_extension;
pub(crate) use pc_format::internal::las::Sink;
use pc_format::{
    Aabb, Attribute, Grid,
    internal::{LocalFile, ReadAt, Schema, las::Vlr},
};

use crate::{Error, ErrorKind, Options, Result};

/// About how many points a piece should have.
pub(crate) const PIECE_POINTS: u64 = 100_000;

/// Gives a file's points, in pieces that threads read independently. It holds no file open between
/// calls, as there may be thousands.
pub(crate) trait Reader: Send + Sync {
    fn pieces(&self) -> usize;

    /// Gives the records of one piece to `sink`, laid out as the source's attributes.
    fn read(&self, piece: usize, sink: Sink) -> Result<()>;
}

/// An input that has been opened and checked.
pub(crate) struct Source {
    pub path: PathBuf,
    /// The format, for people.
    pub format: String,
    pub points: u64,
    pub bounds: Aabb,
    /// Whether `points` and `bounds` come from the points themselves, and not from a header.
    pub measured: bool,
    pub grid: Grid,
    pub attributes: Vec<Attribute>,
    /// The LAS header and records, kept for export.
    pub header: Vec<u8>,
    pub vlrs: Vec<Vlr>,
    pub reader: Box<dyn Reader>,
}

impl Source {
    /// Opens a file, knowing its format by its content.
    pub fn open(path: &Path, options: &Options) -> Result<Self> {
        let file = LocalFile::open(path)?;
        if file.size() == 0 {
            return Err(Error::new(
                ErrorKind::Empty,
                file.name(),
                "the file is empty",
                "Check the copy or export that made it.",
            ));
        }
        let source = las::open(path, &file, options)?;
        match source.attributes.fault() {
            Some(cause) => {
                Err(Error::unsupported(file.name(), cause, "Export it again with fewer attributes."))
            }
            None => Ok(source),
        }
    }
}
