//! Selecting by box and level.

use pc_core::{Aabb, NodeKey};

use super::{metadata::Metadata, points::Points};

/// Which part of a dataset to read.
///
/// ```
/// use pc_format::{Dataset, Query};
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let dataset = Dataset::open(folder)?;
/// let corner = dataset.metadata().cube.octant(0);
/// for points in dataset.query(Query::all().within(corner).to_level(1)) {
///     assert!(points?.positions().iter().all(|&position| corner.contains(position)));
/// }
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default)]
pub struct Query {
    bounds: Option<Aabb>,
    max_level: Option<u8>,
}

impl Query {
    /// Every point.
    pub fn all() -> Self {
        Self::default()
    }

    /// Only the points inside `bounds` or on its faces, in world coordinates.
    #[must_use]
    pub fn within(self, bounds: Aabb) -> Self {
        Self {
            bounds: Some(bounds),
            ..self
        }
    }

    /// Only the levels from the root (0) down to `level`: an even thinning of the cloud.
    #[must_use]
    pub fn to_level(self, level: u8) -> Self {
        Self {
            max_level: Some(level),
            ..self
        }
    }

    /// The same, within `bounds` too.
    pub(crate) fn narrowed(self, bounds: Aabb) -> Self {
        self.within(self.bounds.map_or(bounds, |own| own.intersection(&bounds)))
    }

    /// Drops the points outside the box.
    pub(crate) fn select(&self, mut points: Points) -> Points {
        if let Some(bounds) = self.bounds {
            // A face typed as a point's decimal coordinate must hold that point despite rounding.
            let bounds = bounds.grown(points.metadata().grid.scale * 1e-4);
            points.retain(|position| bounds.contains(position));
        }
        points
    }

    /// Whether the node `key` of a dataset may hold selected points.
    pub(crate) fn touches(&self, metadata: &Metadata, key: NodeKey) -> bool {
        // PotreeConverter leaves points up to a step outside their node.
        let reach = key.bounds(&metadata.cube).grown(metadata.grid.scale * 2.0);
        self.max_level.is_none_or(|level| key.level() <= level)
            && self
                .bounds
                .is_none_or(|bounds| !bounds.intersection(&reach).is_empty())
    }
}
