//! A dataset that is ready to be drawn.

use std::{path::Path, sync::Arc};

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
    bulk::Sample,
    warning::{Warning, WarningKind},
};

struct Shared {
    dataset: Dataset,
    extended: Option<StoredLists>,
    maps: Vec<ScanMaps>,
    sample: Sample,
    bulk_bounds: Aabb,
    is_all_white: bool,
    has_blank_region: bool,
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
        // Over a network, bytes cost more than building the lists does.
        let extended =
            extended.filter(|lists| !dataset.is_remote() || lists.are_smaller_than_nodes());
        let maps = maps::read(&dataset).unwrap_or_else(|error| {
            let message = format!("{error} Until then the points keep their own colours.");
            warnings.push(Warning::new(WarningKind::ScanMaps, message));
            Vec::new()
        });
        let sample = Sample::read(&dataset)?;
        let shared = Shared {
            bulk_bounds: Aabb::around(sample.bulk.iter().copied()),
            is_all_white: sample.share_of([255; 3], dataset.metadata()) == 1.0,
            has_blank_region: sample.has_blank_region(dataset.metadata()),
            dataset,
            extended,
            maps,
            sample,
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
        if self.bulk().is_empty() {
            self.bounds()
        } else {
            self.shared.bulk_bounds
        }
    }

    /// Some thousands of points from the top of the tree, which stand for the whole cloud.
    pub fn sample(&self) -> &[Points] {
        &self.shared.sample.parts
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
        &self.shared.sample.bulk
    }

    pub(crate) fn extended(&self) -> Option<&StoredLists> {
        self.shared.extended.as_ref()
    }

    pub(crate) fn warnings(&self) -> &[Warning] {
        &self.shared.warnings
    }

    /// The first element of attribute `name`, for each sampled point that has a value.
    pub(crate) fn sampled_values(&self, name: &str) -> Vec<f64> {
        let Some(field) = self.dataset().metadata().attributes.field(name) else {
            return Vec::new();
        };
        self.sample()
            .iter()
            .flat_map(Points::records)
            .filter(|record| !field.is_missing(record, 0))
            .map(|record| field.value(record, 0))
            .collect()
    }

    /// Writers that have no colour give all points black, or all white.
    pub(crate) fn has_color(&self) -> bool {
        let rgb = self.dataset().metadata().attribute(names::RGB);
        !self.shared.is_all_white && rgb.is_some_and(|rgb| rgb.max.iter().any(|&max| max > 0.0))
    }

    /// Whether a part of it has no colour.
    pub(crate) fn has_blank_region(&self) -> bool {
        self.shared.has_blank_region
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
