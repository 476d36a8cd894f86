//! Reads Potree 2.0. `docs/formats.md` gives the bytes.

use std::{ops::Range, sync::Arc};

use pc_core::NodeKey;

use super::{HIERARCHY_FILE, OCTREE_FILE, PROXY, RECORD_SIZE, json};
use crate::{
    Encoding, Error, Metadata, Node, Result,
    model::{
        backend::{Backend, DatasetFormat, Fingerprint, Opened, Parts},
        bytes::get,
        node::{Entry, Span, octants},
    },
    storage::{Blob, Storage, read_with_neighbours},
};

/// Far above the 4,681 nodes of a full four-level chunk, for writers that use one chunk for all.
const MAX_CHUNK_BYTES: u64 = RECORD_SIZE << 22;
const MAX_METADATA_BYTES: u64 = 16 << 20;

struct Potree2 {
    hierarchy: Box<dyn Blob>,
    octree: Arc<dyn Blob>,
    metadata: Metadata,
    metadata_crc: u32,
}

pub(crate) fn open(storage: &Arc<dyn Storage>, file: &dyn Blob) -> Result<Opened> {
    let text = file.read_all(MAX_METADATA_BYTES)?;
    let json::Parsed {
        metadata,
        first_chunk_size,
    } = json::parse(file.name(), &text)?;
    let [hierarchy, octree] = if file.is_remote() {
        require_at_once(&**storage, [HIERARCHY_FILE, OCTREE_FILE])
    } else {
        [HIERARCHY_FILE, OCTREE_FILE].map(|name| storage.require(name))
    };
    let backend = Potree2 {
        hierarchy: hierarchy?,
        octree: octree?.into(),
        metadata: metadata.clone(),
        metadata_crc: crc32fast::hash(&text),
    };
    let root = Entry::link(
        NodeKey::ROOT,
        Span {
            offset: 0,
            size: first_chunk_size,
        },
    );
    Ok(Opened {
        metadata,
        backend: Arc::new(backend),
        root,
        stated_bounds: None,
    })
}

/// Waits for a server once, and not for each file.
fn require_at_once(
    storage: &dyn Storage,
    [first, second]: [&str; 2],
) -> [Result<Box<dyn Blob>>; 2] {
    std::thread::scope(|scope| {
        let helper = std::thread::Builder::new().spawn_scoped(scope, || storage.require(second));
        let first = storage.require(first);
        let fetched = helper.ok().and_then(|helper| helper.join().ok());
        [first, fetched.unwrap_or_else(|| storage.require(second))]
    })
}

impl Potree2 {
    fn read_plain(&self, entry: &Entry, points: Range<u64>) -> Result<Vec<u8>> {
        let stride = self.metadata.record_size() as u64;
        if entry.span.size != u64::from(entry.points) * stride {
            let cause = format!(
                "node {} has {} bytes for {} points of {stride}",
                entry.key, entry.span.size, entry.points
            );
            return Err(Error::damaged(self.hierarchy.name(), cause));
        }
        self.octree
            .check_range(entry.span.offset, entry.span.size)?;
        self.octree.read(
            entry.span.offset + points.start * stride,
            (points.end - points.start) * stride,
        )
    }
}

impl Backend for Potree2 {
    fn format(&self) -> DatasetFormat {
        DatasetFormat::Potree2
    }

    fn read_chunk(&self, link: &Entry) -> Result<Vec<Entry>> {
        let damaged = |cause: &str| {
            Error::damaged(
                self.hierarchy.name(),
                format_args!("the chunk for node {} {cause}", link.key),
            )
        };
        let size = link.span.size;
        if size == 0 || size > MAX_CHUNK_BYTES || !size.is_multiple_of(RECORD_SIZE) {
            return Err(damaged(&format!("has the impossible size of {size} bytes")));
        }
        let bytes = read_with_neighbours(&*self.hierarchy, link.span.offset, size)?;
        let count = (size / RECORD_SIZE) as usize;
        let mut keys = vec![link.key];
        let mut entries = Vec::with_capacity(count);
        for (index, record) in bytes.chunks_exact(RECORD_SIZE as usize).enumerate() {
            let key = *keys
                .get(index)
                .ok_or_else(|| damaged("holds more nodes than its child masks name"))?;
            let kind = record[0];
            let child_mask = record[1];
            if kind > PROXY {
                return Err(damaged(&format!("holds the unknown node type {kind}")));
            }
            if kind == PROXY && index == 0 {
                return Err(damaged("starts with a link, which makes a cycle"));
            }
            let span = Span {
                offset: get(record, 6),
                size: get(record, 14),
            };
            // PotreeConverter leaves a count on nodes whose points have all moved up.
            let points = if span.size == 0 { 0 } else { get(record, 2) };
            entries.push(Entry {
                key,
                points,
                child_mask,
                is_link: kind == PROXY,
                span,
                first_child: keys.len(),
            });
            if kind != PROXY && child_mask != 0 {
                if key.level() == NodeKey::MAX_LEVEL {
                    return Err(damaged(&format!(
                        "goes deeper than the limit of {} levels",
                        NodeKey::MAX_LEVEL
                    )));
                }
                keys.extend(octants(child_mask).map(|octant| key.child(octant)));
            }
            if keys.len() > count {
                return Err(damaged("holds fewer nodes than its child masks name"));
            }
        }
        Ok(entries)
    }

    fn node_limit(&self) -> u64 {
        self.hierarchy.size() / RECORD_SIZE
    }

    fn read_node(&self, entry: &Entry) -> Result<Vec<u8>> {
        match self.metadata.encoding {
            Encoding::Uncompressed => self.read_plain(entry, 0..entry.points.into()),
            #[cfg(feature = "brotli")]
            Encoding::Brotli => {
                super::brotli::decode(&self.metadata.attributes, &*self.octree, entry)
            }
            #[cfg(not(feature = "brotli"))]
            Encoding::Brotli => Err(Error::lacks_feature(self.octree.name(), "brotli")),
        }
    }

    fn nodes_file(&self) -> Option<&dyn Blob> {
        Some(&*self.octree)
    }

    fn fingerprint(&self, root: &Node) -> Result<Option<Fingerprint>> {
        let mut start = self
            .hierarchy
            .read(0, root.chunk.entries.len() as u64 * RECORD_SIZE)?;
        start.extend(self.octree.read(
            root.entry().span.offset,
            root.entry().span.size.min(1 << 16),
        )?);
        Ok(Some(Fingerprint {
            hierarchy_size: self.hierarchy.size(),
            octree_size: self.octree.size(),
            metadata_crc: self.metadata_crc,
            root_crc: crc32fast::hash(&start),
        }))
    }

    fn read_parts(self: Arc<Self>, entry: &Entry, part_points: u64) -> Option<Parts> {
        let points = u64::from(entry.points);
        match self.metadata.encoding {
            Encoding::Uncompressed => {
                let entry = entry.clone();
                let firsts = (0..points).step_by(part_points as usize);
                Some(Box::new(firsts.map(move |first| {
                    self.read_plain(&entry, first..points.min(first + part_points))
                })))
            }
            // Decoding in parts is slower, so it is only for nodes that are really large.
            #[cfg(feature = "brotli")]
            Encoding::Brotli if points > 4 * part_points => {
                let attributes = &self.metadata.attributes;
                Some(super::brotli::decode_in_parts(
                    attributes,
                    self.octree.clone(),
                    entry,
                    part_points,
                ))
            }
            Encoding::Brotli => None,
        }
    }
}
