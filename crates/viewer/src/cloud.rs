//! A dataset that is ready to be drawn.

use std::{
    collections::{BTreeSet, VecDeque},
    path::Path,
    sync::Arc,
};

use pc_core::{Aabb, DVec3};
use pc_format::{
    Dataset, Points,
    internal::{Extended, ScanMaps, Schema, names, read_maps},
};

use crate::Result;

/// At least this many points from the top of the tree stand for the whole cloud.
const SAMPLE_POINTS: usize = 5_000;
/// A stray point adds a chain of nearly empty nodes above the rest.
const SAMPLE_NODES: usize = 256;

struct Shared {
    dataset: Dataset,
    extended: Option<Extended>,
    maps: Vec<ScanMaps>,
    sample: Vec<Points>,
    bulk: Vec<DVec3>,
    bulk_bounds: Aabb,
    warnings: Vec<String>,
}

/// An open dataset, with a first look at its points. Cheap to clone.
#[derive(Clone)]
pub struct Cloud(Arc<Shared>);

impl Cloud {
    /// Opens a dataset, as [`Dataset::open`] does, and reads its top nodes.
    pub fn open(location: impl AsRef<Path>) -> Result<Self> {
        Self::new(Dataset::open(location)?)
    }

    /// Reads the top nodes of `dataset`.
    pub fn new(dataset: Dataset) -> Result<Self> {
        let mut warnings = Vec::new();
        let extended = Extended::open(&dataset).unwrap_or_else(|error| {
            warnings.push(format!("{error} Until then it is ignored."));
            None
        });
        let maps = read_maps(&dataset).unwrap_or_else(|error| {
            warnings.push(format!(
                "{error} Until then the points keep their own colours."
            ));
            Vec::new()
        });
        let sample = read_sample(&dataset)?;
        let mut bulk: Vec<DVec3> = sample.iter().flat_map(Points::positions).collect();
        if let [Some(x), Some(y), Some(z)] =
            [0, 1, 2].map(|axis| percentiles(bulk.iter().map(|p| p[axis]).collect(), 0.01))
        {
            let core = Aabb::new([x.0, y.0, z.0], [x.1, y.1, z.1]);
            let near = core.grown(DVec3::splat(core.size().max_element() / 2.0));
            bulk.retain(|&point| near.contains(point));
        }
        let bulk_bounds = Aabb::around(bulk.iter().copied());
        Ok(Self(Arc::new(Shared {
            dataset,
            extended,
            maps,
            sample,
            bulk,
            bulk_bounds,
            warnings,
        })))
    }

    /// The dataset.
    pub fn dataset(&self) -> &Dataset {
        &self.0.dataset
    }

    /// The box of the bulk of the points: far strays do not count.
    pub fn bulk_bounds(&self) -> Aabb {
        if self.0.bulk.is_empty() {
            self.bounds()
        } else {
            self.0.bulk_bounds
        }
    }

    /// The median of each coordinate, as the top nodes show it.
    #[doc(hidden)]
    pub fn median(&self) -> DVec3 {
        let middle = self.bounds().center();
        DVec3::from([0, 1, 2].map(|axis| {
            percentiles(self.0.bulk.iter().map(|p| p[axis]).collect(), 0.499)
                .map_or(middle[axis], |(low, _)| low)
        }))
    }

    /// The classes that its points may have: those of the top nodes, and, as a rare one can be missing
    /// there, every standard one in the dataset's range.
    #[doc(hidden)]
    pub fn classes(&self) -> BTreeSet<u8> {
        let Some(class) = self.dataset().metadata().attribute(names::CLASSIFICATION) else {
            return BTreeSet::new();
        };
        let (low, high) = (class.min[0] as u8, class.max[0] as u8);
        self.sampled_values(names::CLASSIFICATION)
            .into_iter()
            .map(|value| value as u8)
            .chain(low..=high.min(22))
            .chain([high])
            .collect()
    }

    /// Whether the extended format's files are in use.
    pub fn is_extended(&self) -> bool {
        self.0.extended.is_some()
    }

    /// Whether its scans have maps, for [`Splat::Textured`](crate::Splat::Textured).
    pub fn has_maps(&self) -> bool {
        !self.0.maps.is_empty()
    }

    pub(crate) fn maps(&self) -> &[ScanMaps] {
        &self.0.maps
    }

    /// A box that holds every point, even where another converter has rounded it outward.
    pub(crate) fn bounds(&self) -> Aabb {
        let metadata = self.dataset().metadata();
        metadata.bounds().grown(metadata.grid.scale * 2.0)
    }

    pub(crate) fn bulk(&self) -> &[DVec3] {
        &self.0.bulk
    }

    pub(crate) fn extended(&self) -> Option<&Extended> {
        self.0.extended.as_ref()
    }

    pub(crate) fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// The first element of attribute `name`, for each sampled point.
    pub(crate) fn sampled_values(&self, name: &str) -> Vec<f64> {
        let Some((at, attribute)) = self.dataset().metadata().attributes.locate(name) else {
            return Vec::new();
        };
        self.0
            .sample
            .iter()
            .flat_map(Points::records)
            .map(|record| attribute.value(record, at, 0))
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
    let (mut sample, mut count) = (Vec::new(), 0);
    let (mut queue, mut level) = (VecDeque::from([dataset.root()]), 0);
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

/// The values that the share `tail` of `values` lies below, and above.
pub(crate) fn percentiles(mut values: Vec<f64>, tail: f64) -> Option<(f64, f64)> {
    values.retain(|value| value.is_finite());
    values.sort_unstable_by(f64::total_cmp);
    let skipped = (values.len() as f64 * tail) as usize;
    Some((*values.get(skipped)?, values[values.len() - 1 - skipped]))
}
