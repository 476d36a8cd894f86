//! One interface over every kind of dataset.

use std::{fmt, ops::Range, path::Path, sync::Arc};

use pc_core::Aabb;

use crate::{
    Error, Metadata, Node, Points, Query, Result,
    attribute::names,
    extended::Fingerprint,
    hierarchy::{Chunk, Entry, octants},
    location::Location,
    query::Walk,
    ranges::Ranges,
    sources::{SOURCES_FILE, Sources},
    storage::ReadAt,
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

    /// The header and records of a dataset that is itself a LAZ file called `name`.
    fn sources(&self, _name: &str) -> Option<Sources> {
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
    /// For a kind that keeps no ranges, the box that it states for the points.
    pub stated_bounds: Option<Aabb>,
}

#[derive(Clone)]
struct Shared {
    name: String,
    /// Where its optional files would be.
    folder: Option<Location>,
    metadata: Arc<Metadata>,
    backend: Arc<dyn Backend>,
    root: Node,
}

/// An open dataset. Cheap to clone, and usable from many threads.
#[derive(Clone)]
pub struct Dataset(Arc<Shared>);

impl Dataset {
    /// Opens a dataset, and reads the top of its hierarchy.
    ///
    /// `location` is a Potree folder, its `metadata.json` or `cloud.js`, or a COPC file; or the HTTP(S)
    /// address of one of those, whose query is sent with every request.
    pub fn open(location: impl AsRef<Path>) -> Result<Self> {
        let location = Location::new(location.as_ref());
        let (name, (Opened { metadata, backend, root, stated_bounds }, folder)) =
            (location.name(), crate::open::open(&location)?);
        if let Some(cause) = metadata.fault() {
            return Err(Error::damaged(name, cause));
        }
        let root = follow(&name, &*backend, &root, &[])?;
        let dataset = Self(Arc::new(Shared {
            name,
            folder,
            metadata: Arc::new(metadata),
            backend: backend.into(),
            root,
        }));
        match stated_bounds {
            Some(bounds) => Ok(Self(Arc::new(Shared {
                metadata: Arc::new(dataset.completed_metadata(bounds)?),
                ..Arc::unwrap_or_clone(dataset.0)
            }))),
            None => Ok(dataset),
        }
    }

    /// The metadata with what Potree 1.x and COPC leave out: ranges, and perhaps the point count.
    fn completed_metadata(&self, bounds: Aabb) -> Result<Metadata> {
        let (mut metadata, mut ranges) = (self.metadata().clone(), Ranges::new(&self.metadata().attributes));
        if let Some(first) =
            self.nodes(Query::all()).find(|node| !node.as_ref().is_ok_and(|node| node.point_count() == 0))
        {
            ranges.add(self.read(&first?)?.bytes());
        }
        ranges.apply(&metadata.grid, &mut metadata.attributes);
        (metadata.attributes[0].min, metadata.attributes[0].max) =
            (bounds.min.to_array().into(), bounds.max.to_array().into());
        // A dark root does not prove 8-bit colour.
        metadata.mixed_color_depth =
            metadata.attribute(names::RGB).is_some_and(|rgb| rgb.max.iter().all(|&max| max <= 255.0));
        metadata.has_exact_ranges = false;
        if metadata.points == 0 {
            metadata.points = self
                .nodes(Query::all())
                .map(|node| node.map(|node| u64::from(node.point_count())))
                .sum::<Result<_>>()?;
        }
        Ok(metadata)
    }

    /// The location that it was opened from; an address without its query.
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
        let stored = self.side_file(SOURCES_FILE)?.map(|file| Sources::read(&*file)).transpose()?;
        Ok(stored.or_else(|| self.0.backend.sources(&self.metadata().name)))
    }

    /// Opens one of the optional files beside the dataset's own.
    #[doc(hidden)]
    pub fn side_file(&self, name: &str) -> Result<Option<Box<dyn ReadAt>>> {
        self.0.folder.as_ref().map_or(Ok(None), |folder| folder.join(name).try_open())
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
