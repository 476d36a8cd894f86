//! The structure of the extended files. `docs/formats.md` gives the bytes.
//!
//! The index has one entry for each record of `hierarchy.bin`, at the matching place, so it loads
//! in the hierarchy's own chunks.

use bytemuck::{Pod, Zeroable};
use pc_core::augmented::ListInfo;

use crate::{Node, model::backend::Fingerprint, potree2::RECORD_SIZE};

pub(super) const VERSION: u32 = 1;
pub(super) const INDEX_MAGIC: [u8; 8] = *b"PCAUGIDX";
pub(super) const LISTS_MAGIC: [u8; 8] = *b"PCAUGLST";
pub(super) const HEADER_SIZE: u64 = 64;
pub(super) const ENTRY_SIZE: u64 = 88;

#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    pub magic: [u8; 8],
    pub version: u32,
    reserved: u32,
    pub fingerprint: Fingerprint,
    /// The length of the file of lists.
    lists_size: u64,
    padding: [u8; 12],
    crc: u32,
}

impl Header {
    pub fn new(magic: [u8; 8], fingerprint: Fingerprint, lists_size: u64) -> Self {
        let header = Self {
            magic,
            version: VERSION,
            fingerprint,
            lists_size,
            ..Self::zeroed()
        };
        Self {
            crc: crc32fast::hash(&bytemuck::bytes_of(&header)[..60]),
            ..header
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Entry {
    pub offset: u64,
    pub info: ListInfo,
    pub list_crc: u32,
    pub crc: u32,
}

const _: () =
    assert!(size_of::<Header>() as u64 == HEADER_SIZE && size_of::<Entry>() as u64 == ENTRY_SIZE);

impl Entry {
    /// The checksum covers the node's own record too, so an entry never serves a changed node.
    pub fn checksum(&self, node: &Node) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&bytemuck::bytes_of(self)[..84]);
        hasher.update(bytemuck::bytes_of(&[
            node.entry().span.offset,
            node.entry().span.size,
        ]));
        hasher.finalize()
    }
}

/// Where the entries of the chunk of `node` start in the index.
pub(super) fn chunk_start(node: &Node) -> u64 {
    HEADER_SIZE
        + node
            .chunk
            .trail
            .last()
            .map_or(0, |offset| offset * (ENTRY_SIZE / RECORD_SIZE))
}
