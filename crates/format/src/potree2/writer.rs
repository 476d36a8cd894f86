//! Writing a Potree 2.0 dataset from nodes that the caller has already sampled.

use std::{
    collections::BTreeMap,
    fmt,
    panic::{RefUnwindSafe, UnwindSafe},
    path::Path,
};

use pc_core::NodeKey;

use super::{
    METADATA_FILE, OCTREE_FILE,
    sink::{empty_node, encoder, index},
};
use crate::{
    Error, Metadata, Points, Result,
    model::{bytes::position_of, ranges::Ranges, schema::Schema},
    sink::{NodeEncoder, OctreeIndex, PlacedNode, Totals},
    storage::{BlobWriter, Folder, Storage},
};

/// Writes a Potree 2.0 dataset node by node. To have the nodes sampled for you, use the `pcconv`
/// crate.
///
/// ```
/// use pc_format::{Aabb, DVec3, Dataset, DatasetWriter, Grid, Metadata, NodeKey, Points};
/// use pc_format::storage::Memory;
/// let grid = Grid::new([0.001; 3], [0.0; 3]);
/// let positions = [DVec3::new(1.0, 2.0, 3.0), DVec3::new(6.0, 2.0, 1.0)];
/// let points = Points::from_positions(grid, &positions)?
///     .with_column("classification", &[2u8, 6])?;
/// let cube = Aabb::new([0.0; 3], [8.0; 3]);
/// let metadata = Metadata::new(grid, cube, points.metadata().attributes.clone());
///
/// let storage = Memory::default();
/// let mut writer = DatasetWriter::create_in(storage.clone(), metadata)?;
/// writer.add_points(NodeKey::ROOT, &points)?;
/// writer.finish()?;
///
/// let dataset = Dataset::from_storage(storage)?;
/// assert_eq!(dataset.read(&dataset.root())?.column::<u8>("classification")?, [2, 6]);
/// # Ok::<(), pc_format::Error>(())
/// ```
pub struct DatasetWriter {
    storage: Box<dyn Storage>,
    metadata: Metadata,
    octree: Box<dyn BlobWriter>,
    written: u64,
    nodes: BTreeMap<NodeKey, PlacedNode>,
    ranges: Ranges,
}

// A writer that a panic interrupts publishes nothing.
impl UnwindSafe for DatasetWriter {}
impl RefUnwindSafe for DatasetWriter {}

impl DatasetWriter {
    /// Starts a dataset in `folder`, which is created, and must not hold one already.
    /// The point count, the depth and the attributes' ranges are worked out from the nodes.
    pub fn create(folder: impl AsRef<Path>, metadata: Metadata) -> Result<Self> {
        Self::create_in(Folder::new(folder.as_ref()), metadata)
    }

    /// The same in any storage.
    pub fn create_in(storage: impl Storage + 'static, metadata: Metadata) -> Result<Self> {
        if let Some(cause) = metadata.fault() {
            return Err(Error::request(
                storage.name(),
                cause,
                "Correct the metadata.",
            ));
        }
        if storage.open(METADATA_FILE)?.is_some() {
            return Err(Error::request(
                storage.name(),
                "it holds a dataset already",
                "Choose another folder.",
            ));
        }
        Ok(Self {
            octree: storage.create(OCTREE_FILE, None)?,
            storage: Box::new(storage),
            ranges: Ranges::new(&metadata.attributes),
            metadata,
            written: 0,
            nodes: BTreeMap::new(),
        })
    }

    /// Adds a node, in any order. `records` are laid out as in [`Points::bytes`], and must lie
    /// inside the node; Brotli changes their order. Ancestors that are never added are written
    /// empty.
    pub fn add_node(&mut self, key: NodeKey, records: &[u8]) -> Result<()> {
        let points = self.check_node(key, records)?;
        let offset = self.written;
        let encoder = encoder(self.metadata.attributes.clone(), self.metadata.encoding);
        encoder.encode(&mut &*records, &mut Totals::default(), &mut |bytes| {
            self.written += bytes.len() as u64;
            self.octree.write(bytes)
        })?;
        self.nodes.insert(
            key,
            PlacedNode::new(key, points, offset, self.written - offset),
        );
        self.ranges.add(records);
        Ok(())
    }

    /// The same for `points` that have the dataset's grid and attributes.
    pub fn add_points(&mut self, key: NodeKey, points: &Points) -> Result<()> {
        if points.metadata().grid != self.metadata.grid {
            return Err(self.refusal(key, "is on another grid than the dataset"));
        }
        if !points
            .metadata()
            .attributes
            .is_layout_of(&self.metadata.attributes)
        {
            let wanted = self.metadata.attributes.listed();
            return Err(self.refusal(
                key,
                &format!("does not have the dataset's attributes and types: {wanted}"),
            ));
        }
        self.add_node(key, points.bytes())
    }

    /// Returns the number of points.
    fn check_node(&self, key: NodeKey, records: &[u8]) -> Result<u32> {
        let grid = self.metadata.grid;
        let stride = self.metadata.record_size();
        if !records.len().is_multiple_of(stride) {
            return Err(self.refusal(
                key,
                &format!("is not a whole number of {stride}-byte records"),
            ));
        }
        if self.nodes.contains_key(&key) {
            return Err(self.refusal(key, "was added before"));
        }
        let bounds = key.bounds(&self.metadata.cube).grown(grid.scale * 2.0);
        if !records
            .chunks_exact(stride)
            .all(|record| bounds.contains(grid.world(position_of(record))))
        {
            return Err(self.refusal(key, "has points outside its box"));
        }
        u32::try_from(records.len() / stride).map_err(|_| self.refusal(key, "has too many points"))
    }

    fn refusal(&self, key: NodeKey, cause: &str) -> Error {
        Error::request(
            self.storage.name(),
            format_args!("node {key} {cause}"),
            "Correct the node.",
        )
    }

    /// Writes the hierarchy and, last, `metadata.json`: until then the folder is not a dataset.
    pub fn finish(mut self) -> Result<()> {
        // The index's tail must be in place before the description is.
        self.octree.write(&empty_node(&self.metadata)?)?;
        self.octree.finish()?;
        self.ranges
            .apply(&self.metadata.grid, &mut self.metadata.attributes);
        let nodes: Vec<PlacedNode> = self.nodes.into_values().collect();
        index(self.metadata)
            .write(&nodes, &Totals::default(), &*self.storage, &mut |_| Ok(()))
            .map(drop)
    }
}

impl fmt::Debug for DatasetWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "DatasetWriter({}, {} nodes)",
            self.storage.name(),
            self.nodes.len()
        )
    }
}
