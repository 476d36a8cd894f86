//! Writing scan files.

mod draft;
mod las_writer;

pub(crate) use draft::Draft;
pub(crate) use las_writer::{LasSpec, LasWriter};
