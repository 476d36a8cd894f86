//! Text formats. `lines` alone deals with encodings and line ends, and `dialect` with how numbers are written.

mod columns;
mod delimited;
mod dialect;
mod layout;
mod lines;
mod positions;
mod ptx;

use std::path::Path;

pub(super) use dialect::number;
pub(super) use lines::{Lines, Stretch};
use pc_format::internal::LocalFile;
pub(crate) use positions::read_positions;

use super::Source;
use crate::{Options, Result};

/// Opens a file that is neither LAS nor E57, by what its first lines look like.
pub(super) fn open(path: &Path, file: &LocalFile, options: &Options) -> Result<Source> {
    let mut lines = Lines::open(path)?;
    if lines.next()? == Some("ply") {
        super::ply::open(path, file, options)
    } else if ptx::is_ptx(path) {
        ptx::open(path, options)
    } else {
        delimited::open(path, options)
    }
}
