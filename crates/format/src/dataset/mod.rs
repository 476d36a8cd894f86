//! One interface over every format of dataset.

mod ahead;
mod open;
mod replacement;
mod walk;

use std::{
    fmt,
    path::{Path, PathBuf},
    sync::Arc,
};

pub use open::{is_potree, is_potree_description};
use pc_core::Aabb;

use self::{ahead::Ahead, open::Found, replacement::Description, walk::Walk};
use crate::{
    Error, Filter, Metadata, Node, Points, Query, Result,
    las::Sources,
    model::{
        backend::{Backend, DatasetFormat, Fingerprint, MAX_NODE_BYTES, Opened},
        names,
        node::{Chunk, Entry, octants},
        ranges::Ranges,
    },
    storage::{Blob, Storage, folder_at, is_url},
};

/// What [`Dataset::read_in_parts`] aims at.
const PART_BYTES: usize = 4 << 20;

#[derive(Clone)]
struct Shared {
    name: String,
    /// The path or address that it was opened from, with any token.
    location: Option<PathBuf>,
    is_remote: bool,
    description: Option<Description>,
    /// Where its optional files would be.
    storage: Option<Arc<dyn Storage>>,
    /// The header and records of a dataset that is itself a LAZ file.
    sources: Option<Sources>,
    metadata: Arc<Metadata>,
    backend: Arc<dyn Backend>,
    root: Node,
}

/// An open dataset. Cheap to clone, and usable from many threads.
///
/// ```
/// use pc_format::{Dataset, DatasetFormat, Query};
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let dataset = Dataset::open(folder)?;
/// assert_eq!(dataset.format(), DatasetFormat::Potree2);
/// for node in dataset.nodes(Query::all()) {
///     let node = node?;
///     let bounds = dataset.node_bounds(&node);
///     assert!(dataset.read(&node)?.positions().iter().all(|&position| bounds.contains(position)));
/// }
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Clone)]
pub struct Dataset(Arc<Shared>);

impl Dataset {
    /// Opens a dataset, and reads the top of its hierarchy.
    ///
    /// `location` is a Potree folder, its `metadata.json` or `cloud.js`, or a COPC file; or the
    /// HTTP(S) or `s3://` address of one of those. The query of a web address is sent with every
    /// request. If a remote dataset is replaced later, reading it fails with
    /// [`ErrorKind::Changed`](crate::ErrorKind::Changed).
    pub fn open(location: impl AsRef<Path>) -> Result<Self> {
        let location = location.as_ref();
        let dataset = if is_url(location) {
            Self::new(
                folder_at(location)?.name().into(),
                open::at_address(location)?,
            )
        } else {
            Self::new(location.display().to_string(), open::at_path(location)?)
        }?;
        Ok(Self(Arc::new(Shared {
            location: Some(location.into()),
            ..Arc::unwrap_or_clone(dataset.0)
        })))
    }

    /// Opens whatever is at the same place now.
    pub fn reopen(&self) -> Result<Self> {
        match (&self.0.location, &self.0.storage) {
            (Some(location), _) => Self::open(location),
            (None, Some(storage)) => Self::from_storage(storage.clone()),
            (None, None) => {
                let cause = "it was opened from a blob, which has no place";
                Err(Error::request(self.name(), cause, "Open the blob again."))
            }
        }
    }

    /// Opens the Potree dataset whose files are the blobs of `storage`.
    pub fn from_storage(storage: impl Storage + 'static) -> Result<Self> {
        let name = storage.name().to_owned();
        let found =
            open::in_storage(Arc::new(storage))?.ok_or_else(|| open::not_a_dataset(&name))?;
        Self::new(name, found)
    }

    /// Opens a dataset that is one file, as COPC is.
    pub fn from_blob(blob: Box<dyn Blob>) -> Result<Self> {
        Self::new(blob.name().into(), open::in_blob(blob)?)
    }

    fn new(
        name: String,
        Found {
            opened,
            storage,
            sources,
            description,
            is_remote,
        }: Found,
    ) -> Result<Self> {
        let Opened {
            metadata,
            backend,
            root,
            stated_bounds,
        } = opened;
        if let Some(cause) = metadata.fault() {
            return Err(Error::damaged(name, cause));
        }
        let root = follow(&name, &*backend, &root, &[])?;
        let metadata = Arc::new(metadata);
        let dataset = Self(Arc::new(Shared {
            name,
            location: None,
            is_remote,
            description,
            storage,
            sources,
            metadata,
            backend,
            root,
        }));
        let Some(bounds) = stated_bounds else {
            return Ok(dataset);
        };
        let metadata = Arc::new(dataset.completed_metadata(bounds)?);
        Ok(Self(Arc::new(Shared {
            metadata,
            ..Arc::unwrap_or_clone(dataset.0)
        })))
    }

    /// The metadata with what Potree 1.x and COPC leave out: ranges, and perhaps the point count.
    fn completed_metadata(&self, bounds: Aabb) -> Result<Metadata> {
        let mut metadata = self.metadata().clone();
        let mut ranges = Ranges::new(&self.metadata().attributes);
        if let Some(first) = self
            .nodes(Query::all())
            .find(|node| !node.as_ref().is_ok_and(|node| node.point_count() == 0))
        {
            self.read_in_parts(&first?)
                .try_for_each(|part| part.map(|points| ranges.add(points.bytes())))?;
        }
        ranges.apply(&metadata.grid, &mut metadata.attributes);
        metadata.attributes[0].min = bounds.min.to_array().into();
        metadata.attributes[0].max = bounds.max.to_array().into();
        // A dark root does not prove 8-bit colour.
        metadata.mixed_color_depth = metadata
            .attribute(names::RGB)
            .is_some_and(|rgb| rgb.max.iter().all(|&max| max <= 255.0));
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
        match self.format() {
            DatasetFormat::Potree1 => "Potree 1.x",
            DatasetFormat::Potree2 => "Potree 2.0",
            DatasetFormat::Copc => "COPC",
        }
    }

    /// The same, for programs.
    pub fn format(&self) -> DatasetFormat {
        self.0.backend.format()
    }

    /// What the dataset says of itself.
    pub fn metadata(&self) -> &Metadata {
        &self.0.metadata
    }

    /// The same dataset, for a reader that uses only the attributes of these `names`, and the
    /// position. COPC then does not decode the others, which hold arbitrary values.
    ///
    /// ```
    /// use pc_format::{Dataset, Query};
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
    /// let dataset = Dataset::open(path)?.needing(&["classification"]);
    /// for points in dataset.query(Query::all()) {
    ///     assert!(points?.column::<u8>("classification")?.iter().all(|&class| class < 32));
    /// }
    /// # Ok::<(), pc_format::Error>(())
    /// ```
    #[must_use]
    pub fn needing(&self, names: &[&str]) -> Self {
        match self
            .0
            .backend
            .needing(&[names, &[names::POSITION]].concat())
        {
            Some(backend) => Self(Arc::new(Shared {
                backend,
                ..Shared::clone(&self.0)
            })),
            None => self.clone(),
        }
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
            Some(child) if child.entry().is_link => follow(
                self.name(),
                &*self.0.backend,
                child.entry(),
                &node.chunk.trail,
            )
            .map(Some),
            child => Ok(child),
        }
    }

    /// All children of `node`, in octant order.
    pub fn children(&self, node: &Node) -> Result<Vec<Node>> {
        octants(node.child_mask())
            .filter_map(|octant| self.child(node, octant).transpose())
            .collect()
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
        let records = self.0.backend.read_node(node.entry());
        // Where each node is a file, no version was pinned before it was read.
        if let (None, Some(description)) = (self.0.backend.nodes_file(), &self.0.description) {
            description.check_unchanged()?;
        }
        Ok(self.points(records?))
    }

    /// The same points as [`Self::read`], a few megabytes at a time where the encoding allows.
    /// A pile of identical points makes one leaf of any size.
    pub fn read_in_parts(
        &self,
        node: &Node,
    ) -> impl Iterator<Item = Result<Points>> + Send + use<> {
        let dataset = self.clone();
        let node = node.clone();
        let part_points = (PART_BYTES / self.metadata().record_size()) as u64;
        let mut parts = self.0.backend.clone().read_parts(node.entry(), part_points);
        let mut has_ended = node.point_count() == 0;
        std::iter::from_fn(move || {
            if has_ended {
                return None;
            }
            let Some(parts) = &mut parts else {
                has_ended = true;
                return Some(dataset.read(&node));
            };
            let part = parts.next()?;
            has_ended = part.is_err();
            Some(part.map(|records| dataset.points(records)))
        })
    }

    /// Whether reading it waits for a network.
    pub fn is_remote(&self) -> bool {
        self.0.is_remote
    }

    /// Starts to fetch `nodes` of a remote dataset, which will be read soon, the most wanted first.
    /// Neighbours share a request. It never waits, and leaves out what passes a budget of 64 MiB.
    pub fn prefetch(&self, nodes: &[Node]) {
        if let Some(file) = self.0.backend.nodes_file() {
            let spans = nodes.iter().map(|node| node.entry().span);
            let ranges = spans.map(|span| span.offset..span.offset.saturating_add(span.size));
            file.prefetch(&ranges.collect::<Vec<_>>());
        }
    }

    /// The same `nodes`, of which the next few are always being prefetched.
    pub fn prefetching<N>(&self, nodes: N) -> impl Iterator<Item = Result<Node>> + Send + use<N>
    where
        N: Iterator<Item = Result<Node>> + Send,
    {
        Ahead::new(self.clone(), nodes)
    }

    /// The nodes that `query` touches, depth-first, parents first. The hierarchy is read on the
    /// way.
    pub fn nodes(&self, query: Query) -> impl Iterator<Item = Result<Node>> + Send + use<> {
        Walk::new(self.clone(), query)
    }

    /// The points that `query` selects, in batches.
    pub fn query(&self, query: Query) -> impl Iterator<Item = Result<Points>> + Send + use<> {
        self.points_of(self.nodes(query), query)
    }

    /// The points that both `query` and `filter` select. Nodes that cannot match are not read.
    /// [`Filter`] has an example.
    pub fn filtered(
        &self,
        query: Query,
        filter: &Filter,
    ) -> Result<impl Iterator<Item = Result<Points>> + Send + use<>> {
        let sieve = filter.sieve(self.metadata())?;
        let reach = filter
            .bounds()
            .map_or(query, |bounds| query.narrowed(bounds));
        let may_match = {
            let dataset = self.clone();
            let sieve = sieve.clone();
            move |node: &Result<Node>| {
                node.as_ref()
                    .map_or(true, |node| sieve.may_match(&dataset.node_bounds(node)))
            }
        };
        let points = self.points_of(self.nodes(reach).filter(may_match), query);
        Ok(points.map(move |points| Ok(sieve.select(points?))))
    }

    fn points_of<N>(
        &self,
        nodes: N,
        query: Query,
    ) -> impl Iterator<Item = Result<Points>> + Send + use<N>
    where
        N: Iterator<Item = Result<Node>> + Send,
    {
        let dataset = self.clone();
        self.prefetching(nodes).flat_map(move |node| {
            let parts = node.as_ref().ok().map(|node| dataset.read_in_parts(node));
            let selected = parts
                .into_iter()
                .flatten()
                .map(move |part| part.map(|points| query.select(points)));
            node.err().map(Err).into_iter().chain(selected)
        })
    }

    /// The headers and records of the files that the dataset was made from, if they were kept.
    pub fn sources(&self) -> Result<Option<Sources>> {
        let stored = self
            .side_file(Sources::FILE)?
            .map(|file| Sources::read(&*file))
            .transpose()?;
        Ok(stored.or_else(|| self.0.sources.clone()))
    }

    /// Opens one of the optional files beside the dataset's own, such as a scan's map.
    pub fn side_file(&self, name: &str) -> Result<Option<Box<dyn Blob>>> {
        let Some(storage) = &self.0.storage else {
            return Ok(None);
        };
        let file = storage.open(name)?;
        if let (Some(_), Some(description)) = (&file, &self.0.description) {
            description.check_unchanged()?;
        }
        Ok(file)
    }

    pub(crate) fn fingerprint(&self) -> Result<Option<Fingerprint>> {
        self.0.backend.fingerprint(&self.0.root)
    }

    /// The most nodes that its files can hold. A walk of your own that meets more is going round in
    /// the circles of a damaged hierarchy; [`Self::nodes`] checks this itself.
    pub fn node_limit(&self) -> u64 {
        self.0.backend.node_limit()
    }

    fn points(&self, records: Vec<u8>) -> Points {
        Points::new(self.0.metadata.clone(), records)
    }
}

fn follow(name: &str, backend: &dyn Backend, link: &Entry, trail: &[u64]) -> Result<Node> {
    if trail.contains(&link.span.offset) {
        return Err(Error::damaged(
            name,
            format_args!("the hierarchy has a cycle at node {}", link.key),
        ));
    }
    let chunk = Chunk {
        entries: backend.read_chunk(link)?,
        trail: [trail, &[link.span.offset]].concat(),
        extended: Default::default(),
    };
    Ok(Node {
        chunk: Arc::new(chunk),
        index: 0,
    })
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Dataset({})", self.name())
    }
}
