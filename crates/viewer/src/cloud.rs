//! A dataset that is ready to be drawn.

use std::{collections::VecDeque, path::Path, sync::Arc};

use pc_core::{Aabb, DVec3};
use pc_format::{
    Dataset, Points,
    extended::StoredLists,
    maps::{self, ScanMaps},
    names,
    record::Schema,
};

use crate::{
    Result,
    interval::Interval,
    warning::{Warning, WarningKind},
};

/// At least this many points from the top of the tree stand for the whole cloud.
const SAMPLE_POINTS: usize = 5_000;
/// A stray point adds a chain of nearly empty nodes above the rest.
const SAMPLE_NODES: usize = 256;

struct Shared {
    dataset: Dataset,
    extended: Option<StoredLists>,
    maps: Vec<ScanMaps>,
    sample: Vec<Points>,
    bulk: Vec<DVec3>,
    bulk_bounds: Aabb,
    warnings: Vec<Warning>,
}

/// An open dataset, with a first look at its points. Cheap to clone.
///
/// ```
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let cloud = pcview::Cloud::open(folder)?;
/// assert!(!cloud.bulk_bounds().is_empty());
/// # Ok::<(), pcview::Error>(())
/// ```
#[derive(Clone)]
pub struct Cloud {
    shared: Arc<Shared>,
}

impl Cloud {
    /// Opens a dataset, as [`Dataset::open`] does, and reads its top nodes.
    pub fn open(location: impl AsRef<Path>) -> Result<Self> {
        Self::new(Dataset::open(location)?)
    }

    /// Reads the top nodes of `dataset`.
    pub fn new(dataset: Dataset) -> Result<Self> {
        let mut warnings = Vec::new();
        let extended = StoredLists::open(&dataset).unwrap_or_else(|error| {
            warnings.push(Warning::extended_files(error));
            None
        });
        let maps = maps::read(&dataset).unwrap_or_else(|error| {
            let message = format!("{error} Until then the points keep their own colours.");
            warnings.push(Warning::new(WarningKind::ScanMaps, message));
            Vec::new()
        });
        let sample = read_sample(&dataset)?;
        let bulk = without_strays(sample.iter().flat_map(Points::positions).collect());
        let bulk_bounds = Aabb::around(bulk.iter().copied());
        let shared = Shared {
            dataset,
            extended,
            maps,
            sample,
            bulk,
            bulk_bounds,
            warnings,
        };
        Ok(Self {
            shared: Arc::new(shared),
        })
    }

    /// The dataset.
    pub fn dataset(&self) -> &Dataset {
        &self.shared.dataset
    }

    /// The box of the bulk of the points: far strays do not count.
    pub fn bulk_bounds(&self) -> Aabb {
        if self.shared.bulk.is_empty() {
            self.bounds()
        } else {
            self.shared.bulk_bounds
        }
    }

    /// Some thousands of points from the top of the tree, which stand for the whole cloud.
    pub fn sample(&self) -> &[Points] {
        &self.shared.sample
    }

    /// Whether the extended format's files are in use.
    pub fn is_extended(&self) -> bool {
        self.shared.extended.is_some()
    }

    /// Whether its scans have maps, for [`Splat::Textured`](crate::Splat::Textured).
    pub fn has_maps(&self) -> bool {
        !self.shared.maps.is_empty()
    }

    pub(crate) fn maps(&self) -> &[ScanMaps] {
        &self.shared.maps
    }

    /// A box that holds every point, even where another converter has rounded it outward.
    pub(crate) fn bounds(&self) -> Aabb {
        let metadata = self.dataset().metadata();
        metadata.bounds().grown(metadata.grid.scale * 2.0)
    }

    pub(crate) fn bulk(&self) -> &[DVec3] {
        &self.shared.bulk
    }

    pub(crate) fn extended(&self) -> Option<&StoredLists> {
        self.shared.extended.as_ref()
    }

    pub(crate) fn warnings(&self) -> &[Warning] {
        &self.shared.warnings
    }

    /// The first element of attribute `name`, for each sampled point.
    pub(crate) fn sampled_values(&self, name: &str) -> Vec<f64> {
        let Some(field) = self.dataset().metadata().attributes.field(name) else {
            return Vec::new();
        };
        self.shared
            .sample
            .iter()
            .flat_map(Points::records)
            .map(|record| field.value(record, 0))
            .collect()
    }

    pub(crate) fn has_color(&self) -> bool {
        self.dataset()
            .metadata()
            .attribute(names::RGB)
            .is_some_and(|rgb| rgb.max.iter().any(|&max| max > 0.0))
    }

    pub(crate) fn has_intensity(&self) -> bool {
        self.dataset()
            .metadata()
            .attribute(names::INTENSITY)
            .is_some_and(|intensity| intensity.max[0] > intensity.min[0])
    }
}

impl std::fmt::Debug for Cloud {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Cloud({})", self.dataset().name())
    }
}

/// Whole levels from the top, so that the sample is even. Only an unreadable root is an error here:
/// other nodes are reported when they are wanted.
fn read_sample(dataset: &Dataset) -> Result<Vec<Points>> {
    let mut sample = Vec::new();
    let mut count = 0;
    let mut queue = VecDeque::from([dataset.root()]);
    let mut level = 0;
    for _ in 0..SAMPLE_NODES {
        let Some(node) = queue.pop_front() else { break };
        if count >= 32 * SAMPLE_POINTS || count >= SAMPLE_POINTS && node.key().level() > level {
            break;
        }
        level = node.key().level();
        match dataset.read_in_parts(&node).next() {
            Some(Ok(points)) => {
                count += points.len();
                sample.push(points);
            }
            Some(Err(error)) if level == 0 => return Err(error),
            _ => {}
        }
        queue.extend((0..8).filter_map(|octant| dataset.child(&node, octant).ok().flatten()));
    }
    Ok(sample)
}

/// Drops the points that lie far outside the box of the central 98%.
fn without_strays(mut points: Vec<DVec3>) -> Vec<DVec3> {
    let central =
        |axis: usize| Interval::trimmed(points.iter().map(|point| point[axis]).collect(), 0.01);
    if let [Some(x), Some(y), Some(z)] = [0, 1, 2].map(central) {
        let core = Aabb::new([x.low, y.low, z.low], [x.high, y.high, z.high]);
        let near = core.grown(DVec3::splat(core.size().max_element() / 2.0));
        points.retain(|&point| near.contains(point));
    }
    points
}
