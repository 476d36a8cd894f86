//! What each format implements in order to be read as a dataset.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use pc_core::Aabb;

use super::{
    metadata::Metadata,
    node::{Entry, Node},
};
use crate::{Result, storage::Blob};

/// The most bytes that reading a whole node allocates.
pub(crate) const MAX_NODE_BYTES: u64 = 1 << 31;

/// The format of a [`Dataset`](crate::Dataset).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DatasetFormat {
    /// Potree 1.5 to 1.8.
    Potree1,
    /// Potree 2.0, plain or Brotli.
    Potree2,
    /// COPC 1.0.
    Copc,
}

/// A node's records, a few at a time.
pub(crate) type Parts = Box<dyn Iterator<Item = Result<Vec<u8>>> + Send>;

/// What differs between the formats.
pub(crate) trait Backend: Send + Sync {
    fn format(&self) -> DatasetFormat;

    /// The chunk that `link` locates. Its first entry is the same node.
    fn read_chunk(&self, link: &Entry) -> Result<Vec<Entry>>;

    /// More nodes than this cannot be stored, so a walk that meets more is going round in circles.
    fn node_limit(&self) -> u64;

    /// All of a node's records.
    fn read_node(&self, entry: &Entry) -> Result<Vec<u8>>;

    /// The same in parts of `part_points`, if the format can do that without holding the whole
    /// node.
    fn read_parts(self: Arc<Self>, _entry: &Entry, _part_points: u64) -> Option<Parts> {
        None
    }

    /// A reader that leaves all attributes but these with arbitrary values, if that saves work.
    fn needing(&self, _names: &[&str]) -> Option<Arc<dyn Backend>> {
        None
    }

    /// The file that holds all nodes, if there is one.
    fn nodes_file(&self) -> Option<&dyn Blob> {
        None
    }

    /// What ties extra files to this dataset, if its format can have them.
    fn fingerprint(&self, _root: &Node) -> Result<Option<Fingerprint>> {
        Ok(None)
    }
}

/// What opening a dataset of some format yields.
pub(crate) struct Opened {
    pub metadata: Metadata,
    pub backend: Arc<dyn Backend>,
    /// The link to the root's chunk.
    pub root: Entry,
    /// For a format that keeps no ranges, the box that it states for the points.
    pub stated_bounds: Option<Aabb>,
}

/// What ties extra files to one dataset.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Fingerprint {
    pub hierarchy_size: u64,
    pub octree_size: u64,
    pub metadata_crc: u32,
    /// Of the hierarchy's first chunk and the start of the root's points.
    pub root_crc: u32,
}
