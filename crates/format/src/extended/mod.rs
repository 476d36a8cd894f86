//! The extended format: each node's augmented list, ready for the GPU. `docs/formats.md` gives the bytes.
//!
//! The index has one entry for each record of `hierarchy.bin`, at the matching place, so it loads in
//! the hierarchy's own chunks.

mod read;
mod write;

use bytemuck::{Pod, Zeroable};
use pc_core::augmented::ListInfo;
pub use {read::Extended, write::ExtendedWriter};

use crate::{Node, potree2::RECORD_SIZE};

/// The descriptions of the lists.
pub const INDEX_FILE: &str = "augmented.idx";
/// The lists.
pub const LISTS_FILE: &str = "augmented.bin";

const VERSION: u32 = 1;
const INDEX_MAGIC: [u8; 8] = *b"PCAUGIDX";
const LISTS_MAGIC: [u8; 8] = *b"PCAUGLST";
const HEADER_SIZE: u64 = 64;
const ENTRY_SIZE: u64 = 88;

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

#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: u32,
    reserved: u32,
    fingerprint: Fingerprint,
    /// The length of the file of lists.
    lists_size: u64,
    padding: [u8; 12],
    crc: u32,
}

impl Header {
    fn new(magic: [u8; 8], fingerprint: Fingerprint, lists_size: u64) -> Self {
        let header = Self { magic, version: VERSION, fingerprint, lists_size, ..Self::zeroed() };
        Self { crc: crc32fast::hash(&bytemuck::bytes_of(&header)[..60]), ..header }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    offset: u64,
    info: ListInfo,
    list_crc: u32,
    crc: u32,
}

const _: () = assert!(size_of::<Header>() as u64 == HEADER_SIZE && size_of::<Entry>() as u64 == ENTRY_SIZE);

impl Entry {
    /// The checksum covers the node's own record too, so an entry never serves a changed node.
    fn checksum(&self, node: &Node) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&bytemuck::bytes_of(self)[..84]);
        hasher.update(bytemuck::bytes_of(&[node.entry().span.offset, node.entry().span.size]));
        hasher.finalize()
    }
}

/// Where the entries of the chunk of `node` start in the index.
fn chunk_start(node: &Node) -> u64 {
    HEADER_SIZE + node.chunk.trail.last().map_or(0, |offset| offset * (ENTRY_SIZE / RECORD_SIZE))
}
