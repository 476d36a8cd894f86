//! Writes `hierarchy.bin` from a depth-first stream of nodes, holding only the chunks on one path.

use std::{collections::HashMap, path::Path};

use pc_core::NodeKey;

use super::{INNER, LEAF, PROXY, RECORD_SIZE};
use crate::{
    Error, Result,
    bytes::{get, put},
    storage::{LocalFile, ReadAt},
};

/// Levels a chunk.
pub(super) const STEP_SIZE: u8 = 4;

/// Where a node's points lie in `octree.bin`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[allow(missing_docs)]
pub struct Placement {
    pub points: u32,
    pub offset: u64,
    pub size: u64,
}

#[derive(Clone, Copy)]
struct Record {
    key: NodeKey,
    place: Placement,
    /// For a proxy, its child mask; `place` then locates its chunk.
    proxy: Option<u8>,
}

/// What a finished hierarchy holds.
#[allow(missing_docs)]
pub struct Written {
    pub first_chunk_size: u64,
    pub nodes: u64,
    pub depth: u8,
}

/// See the module.
pub struct HierarchyWriter {
    file: LocalFile,
    /// The bytes of finished chunks. They are shifted at the end, as the root's must come first.
    written: u64,
    /// The unfinished chunks, from the root's down.
    open: Vec<Vec<Record>>,
    last: Option<NodeKey>,
    empty: Placement,
    nodes: u64,
    depth: u8,
}

impl HierarchyWriter {
    /// Starts `path`. Ancestors that are never pushed get the placement `empty`.
    pub fn create(path: &Path, empty: Placement) -> Result<Self> {
        let file = LocalFile::create(path)?;
        file.set_size(0)?;
        Ok(Self { file, written: 0, open: Vec::new(), last: None, empty, nodes: 0, depth: 0 })
    }

    /// Adds a node. Keys must rise.
    pub fn push(&mut self, key: NodeKey, place: Placement) -> Result<()> {
        if self.last.is_some_and(|last| last >= key) {
            return Err(Error::request(
                self.file.name(),
                format_args!("node {key} comes twice"),
                "Add each node once.",
            ));
        }
        for level in 0..=key.level() {
            let ancestor = key.ancestor(level);
            if !self.last.is_some_and(|last| ancestor.contains(last)) {
                self.add(Record {
                    key: ancestor,
                    place: if ancestor == key { place } else { self.empty },
                    proxy: None,
                })?;
            }
        }
        self.depth = self.depth.max(key.level());
        Ok(())
    }

    fn add(&mut self, record: Record) -> Result<()> {
        while self.open.last().is_some_and(|chunk| !chunk[0].key.contains(record.key)) {
            self.close()?;
        }
        if record.key.level().is_multiple_of(STEP_SIZE) {
            self.open.push(Vec::new());
        }
        if let Some(chunk) = self.open.last_mut() {
            chunk.push(record);
        }
        self.last = Some(record.key);
        self.nodes += 1;
        Ok(())
    }

    /// Ends the deepest chunk, and enters its top node in the chunk above.
    fn close(&mut self) -> Result<()> {
        let Some(chunk) = self.open.pop() else { return Ok(()) };
        let mut top = chunk[0];
        if chunk.len() > 1 {
            let bytes = encode(chunk);
            self.file.write_at(self.written, &bytes)?;
            top.place =
                Placement { points: top.place.points, offset: self.written, size: bytes.len() as u64 };
            top.proxy = Some(bytes[1]);
            self.written += top.place.size;
        }
        if let Some(above) = self.open.last_mut() {
            above.push(top);
        }
        Ok(())
    }

    /// Completes the file.
    pub fn finish(mut self) -> Result<Written> {
        if self.last.is_none() {
            self.push(NodeKey::ROOT, self.empty)?;
        }
        while self.open.len() > 1 {
            self.close()?;
        }
        let mut block = encode(self.open.pop().unwrap_or_default());
        let shift = block.len() as u64;
        let write_shifted = |block: &mut [u8], at: u64| {
            for record in block.chunks_exact_mut(RECORD_SIZE as usize).filter(|record| record[0] == PROXY) {
                put(record, 6, get::<u64>(record, 6) + shift);
            }
            self.file.write_at(at, block)
        };
        let mut end = self.written;
        while end > 0 {
            let start = end.saturating_sub(RECORD_SIZE << 14);
            let mut moved = vec![0; (end - start) as usize];
            self.file.read_into(start, &mut moved)?;
            write_shifted(&mut moved, start + shift)?;
            end = start;
        }
        write_shifted(&mut block, 0)?;
        Ok(Written { first_chunk_size: shift, nodes: self.nodes, depth: self.depth })
    }
}

fn encode(mut chunk: Vec<Record>) -> Vec<u8> {
    chunk.sort_by_key(|record| (record.key.level(), record.key));
    let mut masks = HashMap::<_, u8>::new();
    for record in &chunk {
        *masks.entry(record.key.parent()).or_default() |= 1 << record.key.octant();
    }
    let mut bytes = Vec::with_capacity(chunk.len() * RECORD_SIZE as usize);
    for Record { key, place, proxy } in chunk {
        bytes.extend(match (proxy, masks.get(&Some(key))) {
            (Some(mask), _) => [PROXY, mask],
            (None, Some(&mask)) => [INNER, mask],
            (None, None) => [LEAF, 0],
        });
        bytes.extend(place.points.to_le_bytes());
        bytes.extend(place.offset.to_le_bytes());
        bytes.extend(place.size.to_le_bytes());
    }
    bytes
}
