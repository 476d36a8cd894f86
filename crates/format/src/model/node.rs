//! The tree of nodes, which loads in chunks and stays in memory only while a [`Node`] refers to it.

use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use pc_core::NodeKey;

/// A range of bytes in one of the dataset's files.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct Span {
    pub offset: u64,
    pub size: u64,
}

#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub key: NodeKey,
    pub points: u32,
    pub child_mask: u8,
    /// Whether `span` locates another chunk, which describes this node, and not the node's points.
    pub is_link: bool,
    pub span: Span,
    /// Siblings are adjacent, in octant order.
    pub first_child: usize,
}

impl Entry {
    /// A link to the chunk that describes `key`.
    pub fn link(key: NodeKey, span: Span) -> Self {
        Self {
            key,
            points: 0,
            child_mask: 0,
            is_link: true,
            span,
            first_child: 0,
        }
    }
}

/// A part of the tree, in breadth-first order.
#[derive(Debug)]
pub(crate) struct Chunk {
    pub entries: Vec<Entry>,
    /// The offsets of the chunks that led here, and this one's. A link to any of them is a cycle.
    pub trail: Vec<u64>,
    /// The matching part of the extended format's index, once it is needed.
    pub extended: OnceLock<Vec<u8>>,
}

/// The octants whose bits are set in `mask`.
pub(crate) fn octants(mask: u8) -> impl DoubleEndedIterator<Item = u8> {
    (0..8).filter(move |octant| mask >> octant & 1 == 1)
}

/// A node of a dataset's octree. Cheap to clone.
///
/// ```
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let dataset = pc_format::Dataset::open(folder)?;
/// for child in dataset.children(&dataset.root())? {
///     assert_eq!(child.key().level(), 1);
///     assert_eq!(dataset.read(&child)?.len(), child.point_count() as usize);
/// }
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Clone)]
pub struct Node {
    pub(crate) chunk: Arc<Chunk>,
    pub(crate) index: usize,
}

impl Node {
    #[inline]
    pub(crate) fn entry(&self) -> &Entry {
        &self.chunk.entries[self.index]
    }

    /// Where the node lies.
    #[inline]
    pub fn key(&self) -> NodeKey {
        self.entry().key
    }

    /// How many points it holds itself.
    #[inline]
    pub fn point_count(&self) -> u32 {
        self.entry().points
    }

    /// Bit `i` is set if there is a child in octant `i`.
    #[inline]
    pub fn child_mask(&self) -> u8 {
        self.entry().child_mask
    }

    /// The child in `octant`, if there is one and [`Dataset::child`](crate::Dataset::child) would
    /// have nothing to read for it.
    #[inline]
    pub fn loaded_child(&self, octant: u8) -> Option<Node> {
        self.child_or_link(octant)
            .filter(|child| !child.entry().is_link)
    }

    #[inline]
    pub(crate) fn child_or_link(&self, octant: u8) -> Option<Node> {
        let entry = self.entry();
        let bit = 1u8.checked_shl(octant.into())?;
        let index = entry.first_child + (entry.child_mask & (bit - 1)).count_ones() as usize;
        (entry.child_mask & bit != 0).then(|| Node {
            chunk: self.chunk.clone(),
            index,
        })
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Node({}, {} points)", self.key(), self.point_count())
    }
}
