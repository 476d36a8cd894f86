//! What a job needs of an output format.

use std::path::Path;

use pc_format::{
    Dataset, Encoding, Metadata, NodeKey, Query, Strip,
    sink::{NodeEncoder, OctreeIndex},
};

use super::{draft::Draft, staging::Staging};
use crate::{
    FolderFormat, Monitor, Operation, Result, WarningCode,
    monitor::Warner,
    partition::{CubeFit, LEAF_POINTS},
    transform::{Cloud, Target},
};

/// What is being written.
pub(crate) struct Contents<'a> {
    pub cloud: &'a Cloud,
    /// The grid and the attributes of the records. Their ranges count only if it says that they are
    /// exact.
    pub metadata: &'a Metadata,
    /// The strip that the points were selected by.
    pub strip: Option<Strip>,
    pub monitor: &'a Monitor,
}

impl Properties {
    /// A node with no more than this of a cloud's `points` is not split. A small cloud gets small
    /// leaves, so that it still has levels.
    pub fn leaf_points(&self, points: u64) -> usize {
        const LEAST_LEAVES: u64 = 50;
        (points / LEAST_LEAVES).clamp(LEAF_POINTS as u64, self.most_leaf_points as u64) as usize
    }
}

impl Contents<'_> {
    pub fn warner(&self) -> Warner<'_> {
        self.monitor.about(self.cloud.name())
    }

    /// For a format that cannot say that each point's colour depth must be judged alone.
    pub fn warn_of_mixed_colors(&self) {
        if self.metadata.mixed_color_depth {
            let message = "it merges 8-bit and 16-bit colours, which are written as they are; \
             other programs may show the 8-bit ones as black";
            self.warner().warn(WarningCode::MixedColorDepth, message);
        }
    }
}

/// A file that is a list of points.
pub(crate) struct FlatFormat {
    pub target: Target,
    /// Whether it must know the attributes' ranges first. That may cost a pass over the inputs.
    pub needs_ranges: fn(&Cloud) -> bool,
    pub create: fn(Draft, &Contents) -> Result<Box<dyn FileWriter>>,
}

pub(crate) trait FileWriter: Send {
    /// Appends some megabytes of records. It may use all threads.
    fn write(&mut self, records: &[u8]) -> Result<()>;

    fn finish(self: Box<Self>) -> Result<Draft>;
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum OutputKind {
    Folder(FolderFormat),
    /// The file of nodes is all there is.
    File,
}

/// Where the encoded nodes go.
#[derive(Clone, Copy)]
pub(crate) enum NodeFiles {
    /// End to end, into the file of this name.
    One(&'static str),
    /// Each into a file of its own, which is named after the job and the node.
    Each(fn(u32, NodeKey) -> String),
}

/// What a job must know of an [`OctreeFormat`] before it reads a point.
pub(crate) struct Properties {
    pub kind: OutputKind,
    pub target: Target,
    pub node_files: NodeFiles,
    pub encoding: Encoding,
    pub cube_fit: CubeFit,
    /// If nodes must be small, the level down to which duplicates may be spread.
    pub chain_depth: Option<u8>,
    /// The most points of a leaf, in a cloud that is large enough for such leaves.
    pub most_leaf_points: usize,
    /// Whether every point must belong to a scan whose origin is known.
    pub needs_origins: bool,
    /// Its settings besides the encoding, as text, to tell one job from another.
    pub settings: String,
}

/// What a complete output says of itself.
pub(crate) struct Finished {
    /// The checksum of the job that made it.
    pub job: u32,
    pub points: u64,
    pub nodes: u64,
    pub depth: u8,
    pub spacing: f64,
    pub scale: [f64; 3],
}

impl Finished {
    pub fn of_dataset(output: &Path, job_of: fn(&Dataset) -> Option<u32>) -> Option<Self> {
        let dataset = Dataset::open(output).ok()?;
        let metadata = dataset.metadata();
        let mut finished = Self {
            job: job_of(&dataset)?,
            points: metadata.points,
            nodes: 0,
            depth: 0,
            spacing: metadata.spacing,
            scale: metadata.grid.scale.into(),
        };
        for node in dataset.nodes(Query::all()) {
            finished.nodes += 1;
            finished.depth = finished.depth.max(node.ok()?.key().level());
        }
        Some(finished)
    }
}

/// An octree whose nodes are encoded one by one.
pub(crate) trait OctreeFormat: Sync {
    fn properties(&self) -> Properties;

    /// A low guess at the output's size in bytes.
    fn least_size(&self, points: u64, stride: usize) -> u64;

    /// It may depend on the metadata alone, as each task makes its own.
    fn encoder(&self, metadata: &Metadata, monitor: &Monitor) -> Result<Box<dyn NodeEncoder>>;

    /// `job` is a checksum to store, for [`Self::finished`].
    fn index(&self, contents: &Contents, job: u32) -> Result<Box<dyn OctreeIndex>>;

    /// Adds any other files, once the octree is complete and its points no longer take up memory.
    fn add_side_files(&self, _contents: &Contents, _job: u32, _staging: &Staging) -> Result<()> {
        Ok(())
    }

    /// The datum shifts and geoids that its encoder applies.
    fn operations(&self, _metadata: &Metadata) -> Vec<Operation> {
        Vec::new()
    }

    /// What is at `output`, if a job has written it in this format.
    fn finished(&self, output: &Path) -> Option<Finished>;
}
