//! Writing an octree in two steps, so that its nodes can be encoded anywhere and in any order.
//!
//! A [`NodeEncoder`] turns the records of one node into bytes. The caller lays those bytes end to
//! end in one file, after [`OctreeIndex::head_size`] bytes. An [`OctreeIndex`] then learns where
//! each node lies, and writes what readers need to find them. [`potree2`](crate::potree2) and
//! `copc` have one of each. To write Potree 2.0 from one thread,
//! [`DatasetWriter`](crate::DatasetWriter) is simpler.
//!
//! ```
//! use pc_format::{
//!     Aabb, Attribute, Dataset, Grid, Metadata, NodeKey, potree2,
//!     sink::{NodeEncoder, OctreeIndex, PlacedNode, Totals},
//!     storage::{Memory, Storage},
//! };
//! let cube = Aabb::new([0.0; 3], [8.0; 3]);
//! let grid = Grid::new([0.001; 3], [0.0; 3]);
//! let metadata = Metadata::new(grid, cube, vec![Attribute::position()]);
//! let records = [1000, 2000, 3000].map(i32::to_le_bytes).concat();
//!
//! let mut totals = Totals::default();
//! let mut body = Vec::new();
//! let encoder = potree2::encoder(metadata.attributes.clone(), metadata.encoding);
//! encoder.encode(&mut &records[..], &mut totals, &mut |bytes| Ok(body.extend(bytes)))?;
//!
//! let storage = Memory::default();
//! let nodes = vec![PlacedNode::new(NodeKey::ROOT, 1, 0, body.len() as u64)];
//! let append_tail = &mut |bytes: &[u8]| Ok(body.extend(bytes));
//! let frame = potree2::index(metadata).write(&nodes, &totals, &storage, append_tail)?;
//! storage.put(potree2::OCTREE_FILE, &[frame.head, body].concat())?;
//! assert_eq!(Dataset::from_storage(storage)?.metadata().points, 1);
//! # Ok::<(), pc_format::Error>(())
//! ```

use pc_core::NodeKey;
use serde::{Deserialize, Serialize};

use crate::{Result, model::bytes::Sink, storage::Storage};

/// The records of one node. A pile of identical points makes a leaf of any size, so an encoder
/// takes them in batches, and may go through them several times.
pub trait NodeRecords {
    /// Their length in bytes.
    fn size(&self) -> u64;

    /// Gives all of them to `sink`, in batches of whole records, and in the same order every time.
    fn read(&mut self, sink: Sink) -> Result<()>;
}

impl NodeRecords for &[u8] {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read(&mut self, sink: Sink) -> Result<()> {
        sink(self)
    }
}

/// The records of `node` in one piece, unless they are too many to sort in the memory of one
/// thread. The limit decides the order of the points, so it is fixed.
#[cfg(any(feature = "brotli", feature = "laz"))]
pub(crate) fn hold(node: &mut dyn NodeRecords, stride: usize) -> Result<Option<Vec<u8>>> {
    if node.size() > (8 << 20).min(200_000 * stride as u64) {
        return Ok(None);
    }
    let mut records = Vec::with_capacity(node.size() as usize);
    node.read(&mut |batch| {
        records.extend_from_slice(batch);
        Ok(())
    })?;
    Ok(Some(records))
}

/// Encodes nodes, each by itself. The same records always give the same bytes.
pub trait NodeEncoder: Send + Sync {
    /// How many bytes a node of `points` takes, if that does not depend on their values.
    fn encoded_size(&self, _points: u64) -> Option<u64> {
        None
    }

    /// Gives the bytes of a node to `out`, and adds to `totals` what the format's header needs of
    /// it.
    fn encode(&self, node: &mut dyn NodeRecords, totals: &mut Totals, out: Sink) -> Result<()>;
}

/// What a header states about all points together. Formats that state none of it leave it empty.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Totals {
    /// The number of points with each return number, from 0.
    pub points_by_return: [u64; 16],
    /// The earliest and the latest GPS time.
    pub times: Option<[f64; 2]>,
}

impl Totals {
    /// Takes in the totals of other points.
    pub fn add(&mut self, other: &Self) {
        for (ours, theirs) in self.points_by_return.iter_mut().zip(other.points_by_return) {
            *ours += theirs;
        }
        if let Some([first, last]) = other.times {
            let [earliest, latest] = self.times.unwrap_or([first, last]);
            self.times = Some([earliest.min(first), latest.max(last)]);
        }
    }
}

/// Where the bytes of a node lie in the file of nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PlacedNode {
    /// The node.
    pub key: NodeKey,
    /// Its number of points.
    pub points: u32,
    /// Its first byte, counted from the start of the file.
    pub offset: u64,
    /// Its length in bytes.
    pub size: u64,
}

impl PlacedNode {
    /// The node `key`, whose `points` take `size` bytes from `offset`.
    pub fn new(key: NodeKey, points: u32, offset: u64, size: u64) -> Self {
        Self {
            key,
            points,
            offset,
            size,
        }
    }
}

/// The nodes of an octree, which need not all be in memory at once. Those without points may be
/// left out.
pub trait PlacedNodes {
    /// Gives each node to `visit`, in the order of their keys.
    fn for_each(&self, visit: NodeVisitor) -> Result<()>;

    /// The same in the order of their offsets.
    fn for_each_in_file(&self, visit: NodeVisitor) -> Result<()>;
}

/// What [`PlacedNodes`] gives its nodes to.
pub type NodeVisitor<'a> = &'a mut dyn FnMut(PlacedNode) -> Result<()>;

impl PlacedNodes for Vec<PlacedNode> {
    fn for_each(&self, visit: NodeVisitor) -> Result<()> {
        let mut sorted = self.clone();
        sorted.sort_by_key(|node| node.key);
        sorted.into_iter().try_for_each(visit)
    }

    fn for_each_in_file(&self, visit: NodeVisitor) -> Result<()> {
        let mut sorted = self.clone();
        sorted.sort_by_key(|node| node.offset);
        sorted.into_iter().try_for_each(visit)
    }
}

/// What is known once an index has been written.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Frame {
    /// The bytes before the first node.
    pub head: Vec<u8>,
    /// The number of nodes in the index, with the empty ones that lead to others.
    pub nodes: u64,
    /// The deepest level.
    pub depth: u8,
}

/// Writes what readers need to find the encoded nodes.
pub trait OctreeIndex: Send + Sync {
    /// How many bytes come before the first node.
    fn head_size(&self) -> u64 {
        0
    }

    /// Puts any files of the index's own into `storage`, and gives `tail` the bytes that follow the
    /// last node. It goes through `nodes` several times, and holds few of them.
    fn write(
        &self,
        nodes: &dyn PlacedNodes,
        totals: &Totals,
        storage: &dyn Storage,
        tail: Sink,
    ) -> Result<Frame>;
}
