//! One interface over every kind of dataset.

use std::{fmt, ops::Range, path::Path, sync::Arc};

use pc_core::Aabb;

use crate::{
    Error, Metadata, Node, Points, Query, Result,
    error::IoContext,
    extended::Fingerprint,
    hierarchy::{Chunk, Entry, octants},
    potree2::{self, METADATA_FILE},
    query::Walk,
    sources::{SOURCES_FILE, Sources},
    storage::{Folder, ReadAt},
};

/// The most bytes that [`Dataset::read`] allocates for a node.
pub(crate) const MAX_NODE_BYTES: u64 = 1 << 31;
/// What [`Dataset::read_in_parts`] aims at.
const PART_BYTES: usize = 4 << 20;

/// What differs between the kinds of dataset.
pub(crate) trait Backend: Send + Sync {
    /// The kind's name, for people.
    fn kind(&self) -> &'static str;

    /// The chunk that `link` locates. Its first entry is the same node.
    fn read_chunk(&self, link: &Entry) -> Result<Vec<Entry>>;

    /// More nodes than this cannot be stored, so a walk that meets more is going round in circles.
    fn node_limit(&self) -> u64;

    /// All of a node's records.
    fn read_node(&self, entry: &Entry) -> Result<Vec<u8>>;

    /// Some of a node's records, if the encoding allows reading them alone.
    fn read_part(&self, _entry: &Entry, _points: Range<u64>) -> Option<Result<Vec<u8>>> {
        None
    }

    /// What ties extra files to this dataset, if its kind can have them.
    fn fingerprint(&self, _root: &Node) -> Result<Option<Fingerprint>> {
        Ok(None)
    }
}

/// What opening a dataset of some kind yields.
pub(crate) struct Opened {
    pub metadata: Metadata,
    pub backend: Box<dyn Backend>,
    /// The link to the root's chunk.
    pub root: Entry,
}

struct Shared {
    name: String,
    folder: Folder,
    metadata: Arc<Metadata>,
    backend: Box<dyn Backend>,
    root: Node,
}

/// An open dataset. Cheap to clone, and usable from many threads.
#[derive(Clone)]
pub struct Dataset(Arc<Shared>);

impl Dataset {
    /// Opens a dataset's folder or its `metadata.json`, and reads the top of its hierarchy.
    pub fn open(location: impl AsRef<Path>) -> Result<Self> {
        let path = location.as_ref();
        let is_folder = path.metadata().at(path)?.is_dir();
        let folder = match path.parent() {
            Some(parent) if !is_folder && path.ends_with(METADATA_FILE) => parent,
            _ => path,
        };
        let name = path.display().to_string();
        if !folder.join(METADATA_FILE).exists() {
            let remedy = "Give the folder that holds metadata.json, or make one with pcconv.";
            return Err(Error::unsupported(name, "this is no dataset", remedy));
        }
        let folder = Folder::Local(folder.into());
        let Opened { metadata, backend, root } = potree2::open(&folder)?;
        let root = follow(&name, &*backend, &root, &[])?;
        Ok(Self(Arc::new(Shared { name, folder, metadata: Arc::new(metadata), backend, root })))
    }

    /// The location that it was opened from.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The kind of dataset, for people: `Potree 2.0`, for instance.
    pub fn kind(&self) -> &'static str {
        self.0.backend.kind()
    }

    /// What the dataset says of itself.
    pub fn metadata(&self) -> &Metadata {
        &self.0.metadata
    }

    /// The top node.
    pub fn root(&self) -> Node {
        self.0.root.clone()
    }

    /// The box that `node` spans.
    pub fn node_bounds(&self, node: &Node) -> Aabb {
        node.key().bounds(&self.metadata().cube)
    }

    /// The child of `node` in `octant`, reading more of the hierarchy if need be.
    pub fn child(&self, node: &Node, octant: u8) -> Result<Option<Node>> {
        match node.child_or_link(octant) {
            Some(child) if child.entry().is_link => {
                follow(self.name(), &*self.0.backend, child.entry(), &node.chunk.trail).map(Some)
            }
            child => Ok(child),
        }
    }

    /// All children of `node`, in octant order.
    pub fn children(&self, node: &Node) -> Result<Vec<Node>> {
        octants(node.child_mask()).filter_map(|octant| self.child(node, octant).transpose()).collect()
    }

    /// The points that `node` holds itself.
    pub fn read(&self, node: &Node) -> Result<Points> {
        if node.point_count() == 0 {
            return Ok(self.points(Vec::new()));
        }
        if u64::from(node.point_count()) * self.metadata().record_size() as u64 > MAX_NODE_BYTES {
            let cause = format!(
                "node {} claims {} points, past the limit of 2 GiB a node",
                node.key(),
                node.point_count()
            );
            return Err(Error::damaged(self.name(), cause));
        }
        self.0.backend.read_node(node.entry()).map(|records| self.points(records))
    }

    /// The same points as [`Self::read`], a few megabytes at a time where the encoding allows.
    /// A pile of identical points makes one leaf of any size.
    pub fn read_in_parts(&self, node: &Node) -> impl Iterator<Item = Result<Points>> + Send + use<> {
        let (dataset, node) = (self.clone(), node.clone());
        let (total, step) =
            (u64::from(node.point_count()), (PART_BYTES / self.metadata().record_size()) as u64);
        let mut next = 0;
        std::iter::from_fn(move || {
            (next < total).then(|| {
                let range = next..total.min(next + step);
                let part = dataset.0.backend.read_part(node.entry(), range.clone());
                next = if matches!(part, Some(Ok(_))) { range.end } else { total };
                part.map_or_else(|| dataset.read(&node), |part| part.map(|records| dataset.points(records)))
            })
        })
    }

    /// The nodes that `query` touches, depth-first, parents first. The hierarchy is read on the way.
    pub fn nodes(&self, query: Query) -> impl Iterator<Item = Result<Node>> + Send + use<> {
        Walk::new(self.clone(), query)
    }

    /// The points that `query` selects, in batches.
    pub fn query(&self, query: Query) -> impl Iterator<Item = Result<Points>> + Send + use<> {
        let dataset = self.clone();
        self.nodes(query).flat_map(move |node| {
            let parts = node.as_ref().ok().map(|node| dataset.read_in_parts(node));
            let selected =
                parts.into_iter().flatten().map(move |part| part.map(|points| query.select(points)));
            node.err().map(Err).into_iter().chain(selected)
        })
    }

    /// The headers and records of the files that the dataset was made from, if they were kept.
    #[doc(hidden)]
    pub fn sources(&self) -> Result<Option<Sources>> {
        self.side_file(SOURCES_FILE)?.map(|file| Sources::read(&*file)).transpose()
    }

    /// Opens one of the optional files beside the dataset's own.
    #[doc(hidden)]
    pub fn side_file(&self, name: &str) -> Result<Option<Box<dyn ReadAt>>> {
        self.0.folder.try_open(name)
    }

    pub(crate) fn fingerprint(&self) -> Result<Option<Fingerprint>> {
        self.0.backend.fingerprint(&self.0.root)
    }

    /// A walk that meets more nodes than this is going round in circles.
    #[doc(hidden)]
    pub fn node_limit(&self) -> u64 {
        self.0.backend.node_limit()
    }

    fn points(&self, records: Vec<u8>) -> Points {
        Points::new(self.0.metadata.clone(), records)
    }
}

fn follow(name: &str, backend: &dyn Backend, link: &Entry, trail: &[u64]) -> Result<Node> {
    if trail.contains(&link.span.offset) {
        return Err(Error::damaged(name, format_args!("the hierarchy has a cycle at node {}", link.key)));
    }
    let chunk = Chunk {
        entries: backend.read_chunk(link)?,
        trail: [trail, &[link.span.offset]].concat(),
        extended: Default::default(),
    };
    Ok(Node { chunk: Arc::new(chunk), index: 0 })
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Dataset({})", self.name())
    }
}
