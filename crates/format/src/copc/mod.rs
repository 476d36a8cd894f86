//! COPC 1.0: a LAZ file whose chunks are the nodes of an octree.
//!
//! [`Dataset`](crate::Dataset) reads it. This module has the two halves of its [node
//! sink](crate::sink).

mod pages;
mod read;
mod sink;

pub(crate) use read::open;
pub use sink::{encoder, index};

/// The deepest level whose coordinates fit COPC's 32 bits.
pub const MAX_LEVEL: u8 = 31;

/// The user of COPC's two records.
const USER: &str = "copc";
/// The length of an entry of the hierarchy.
const ENTRY_SIZE: u64 = 32;
