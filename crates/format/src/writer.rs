//! Writing a Potree 2.0 dataset from nodes that the caller has already sampled.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use pc_core::NodeKey;

use crate::{
    Error, Metadata, Result,
    bytes::position_of,
    error::IoContext,
    potree2::{
        HIERARCHY_FILE, METADATA_FILE, OCTREE_FILE, encode_node,
        hierarchy_writer::{HierarchyWriter, Placement},
        json::write_metadata,
    },
    ranges::Ranges,
    storage::LocalFile,
};

/// Writes a Potree 2.0 dataset node by node. To build one from a scan, use the `pcconv` crate.
///
/// ```
/// use pc_format::{Aabb, Attribute, DatasetWriter, Dataset, Grid, Metadata, NodeKey};
/// let folder = tempfile::tempdir()?;
/// let grid = Grid::new([0.001; 3], [0.0; 3]);
/// let metadata = Metadata::new(grid, Aabb::new([0.0; 3], [8.0; 3]), vec![Attribute::position()]);
///
/// let mut writer = DatasetWriter::create(folder.path(), metadata)?;
/// writer.add_node(NodeKey::ROOT, &[1000, 2000, 3000].map(i32::to_le_bytes).concat())?;
/// writer.finish()?;
///
/// assert_eq!(Dataset::open(folder.path())?.metadata().points, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct DatasetWriter {
    folder: PathBuf,
    metadata: Metadata,
    octree: LocalFile,
    written: u64,
    nodes: BTreeMap<NodeKey, Placement>,
    ranges: Ranges,
}

impl DatasetWriter {
    /// Starts a dataset in `folder`, which is created, and must not hold one already.
    /// The point count, the depth and the attributes' ranges are worked out from the nodes.
    pub fn create(folder: impl AsRef<Path>, metadata: Metadata) -> Result<Self> {
        let folder = folder.as_ref().to_owned();
        if let Some(cause) = metadata.fault() {
            return Err(Error::request(folder.display(), cause, "Correct the metadata."));
        }
        if folder.join(METADATA_FILE).exists() {
            return Err(Error::request(
                folder.display(),
                "it holds a dataset already",
                "Choose another folder.",
            ));
        }
        std::fs::create_dir_all(&folder).at(&folder)?;
        let octree = LocalFile::create(&folder.join(OCTREE_FILE))?;
        octree.set_size(0)?;
        Ok(Self {
            ranges: Ranges::new(&metadata.attributes),
            folder,
            metadata,
            octree,
            written: 0,
            nodes: BTreeMap::new(),
        })
    }

    /// Adds a node, in any order. `records` are laid out as in [`Points::bytes`](crate::Points::bytes),
    /// and must lie inside the node; Brotli changes their order. Ancestors that are never added are written empty.
    pub fn add_node(&mut self, key: NodeKey, records: &[u8]) -> Result<()> {
        let refuse = |cause: &str| {
            Err(Error::request(
                self.folder.display(),
                format_args!("node {key} {cause}"),
                "Correct the node.",
            ))
        };
        let (grid, stride) = (self.metadata.grid, self.metadata.record_size());
        let (Ok(points), 0) = (u32::try_from(records.len() / stride), records.len() % stride) else {
            return refuse(&format!("is no whole number of {stride}-byte records, or too many"));
        };
        if self.nodes.contains_key(&key) {
            return refuse("was added before");
        }
        let bounds = key.bounds(&self.metadata.cube).grown(grid.scale * 2.0);
        if !records.chunks_exact(stride).all(|record| bounds.contains(grid.world(position_of(record)))) {
            return refuse("has points outside its box");
        }
        let place = self.append(points, records)?;
        self.nodes.insert(key, place);
        self.ranges.add(records);
        Ok(())
    }

    fn append(&mut self, points: u32, records: &[u8]) -> Result<Placement> {
        let bytes = encode_node(&self.metadata, records)?;
        let place = Placement { points, offset: self.written, size: bytes.len() as u64 };
        self.octree.write_at(place.offset, &bytes)?;
        self.written += place.size;
        Ok(place)
    }

    /// Writes the hierarchy and, last, `metadata.json`: until then the folder is no dataset.
    pub fn finish(mut self) -> Result<()> {
        let empty = self.append(0, &[])?;
        let mut hierarchy = HierarchyWriter::create(&self.folder.join(HIERARCHY_FILE), empty)?;
        self.nodes.iter().try_for_each(|(&key, &place)| hierarchy.push(key, place))?;
        let written = hierarchy.finish()?;
        self.metadata.depth = written.depth;
        self.metadata.points = self.nodes.values().map(|place| u64::from(place.points)).sum();
        self.ranges.apply(&self.metadata.grid, &mut self.metadata.attributes);
        write_metadata(&self.folder, &self.metadata, written.first_chunk_size)
    }
}
