//! Well-known text. All dialects are read: OGC's version 1, Esri's, and version 2.

mod projection;
mod read;
mod tree;
mod write;

pub(super) use read::{parse, parse_as_stated};
pub(super) use write::write;
