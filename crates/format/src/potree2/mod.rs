//! Potree 2.0: a folder with `metadata.json`, `hierarchy.bin` and `octree.bin`.
//!
//! [`Dataset`](crate::Dataset) reads it, and [`DatasetWriter`](crate::DatasetWriter) writes it.
//! This module has the two halves of its [node sink](crate::sink), for writers that work in
//! parallel.

#[cfg(feature = "brotli")]
mod brotli;
mod hierarchy;
mod json;
mod read;
mod sink;
pub(crate) mod writer;

pub(crate) use read::open;
pub use sink::{encoder, index};

/// The name of the description.
pub const METADATA_FILE: &str = "metadata.json";
/// The name of the tree.
pub const HIERARCHY_FILE: &str = "hierarchy.bin";
/// The name of the file of nodes.
pub const OCTREE_FILE: &str = "octree.bin";

/// The length of a node's record in the hierarchy.
pub(crate) const RECORD_SIZE: u64 = 22;
/// Levels in a chunk of the hierarchies that we write.
const STEP_SIZE: u8 = 4;

// The first byte of a record.
const INNER: u8 = 0;
const LEAF: u8 = 1;
const PROXY: u8 = 2;
