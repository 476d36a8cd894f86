//! Selecting points by their place, and by a condition on their attributes.

mod clip;
mod condition;
mod geojson;
mod operands;
mod parser;
mod polygon;
mod strip;
mod tokens;

pub use clip::{Clip, Keep, Region, RotatedBox};
pub use geojson::Shapes;
use pc_core::Aabb;
pub use polygon::Polygon;
use serde::{Deserialize, Serialize};
pub use strip::Strip;

use self::condition::Test;
use crate::{Grid, Metadata, Points, Result, model::bytes::position_of};

/// Which points to take, beyond the box and the level of a [`Query`](crate::Query). Start from
/// `Filter::default()`, which is all of them.
///
/// ```
/// use pc_format::{Dataset, Filter, Query};
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let mut filter = Filter::default();
/// filter.condition = Some("classification in (2, 6) and not withheld".into());
/// for points in Dataset::open(folder)?.filtered(Query::all(), &filter)? {
///     assert!(points?.column::<u8>("classification")?.iter().all(|class| [2, 6].contains(class)));
/// }
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Filter {
    /// Only the points inside, at any height.
    pub polygon: Option<Polygon>,
    /// Only the points of which this is true, such as `z < 300 and intensity > 10`.
    ///
    /// It has comparisons, `in (...)`, `and`, `or`, `not`, arithmetic and brackets, which may nest 32
    /// deep. Names are those of attributes, in any case and with `_` for a space, or in quotes. `x`,
    /// `y`, `z`, `red`, `green`, `blue` and LAS's flags, such as `withheld`, are names too. A
    /// comparison with a missing value is false.
    pub condition: Option<String>,
    /// Only the points within any of those that keep their inside, if there are such, and within
    /// none of those that keep their outside.
    pub clips: Vec<Clip>,
    /// Only the points in this strip.
    pub strip: Option<Strip>,
}

impl Filter {
    /// Whether it takes every point.
    pub fn is_everything(&self) -> bool {
        *self == Self::default()
    }

    /// A box around all that it takes, if it confines the points to a place.
    pub fn bounds(&self) -> Option<Aabb> {
        let polygon = self.polygon.as_ref().map(Polygon::bounds);
        let strip = self.strip.as_ref().map(Strip::bounds);
        let boxes = [polygon, strip, clip::reach(&self.clips)];
        boxes
            .into_iter()
            .flatten()
            .reduce(|a, b| a.intersection(&b))
    }

    /// Makes it ready for points that `metadata` describes. It fails if the condition is wrong.
    pub fn sieve(&self, metadata: &Metadata) -> Result<Sieve> {
        let parse = |text| parser::parse(text, metadata);
        Ok(Sieve {
            grid: metadata.grid,
            polygon: self.polygon.clone(),
            clips: self.clips.clone(),
            strip: self.strip.clone(),
            test: self.condition.as_deref().map(parse).transpose()?,
        })
    }
}

/// A [`Filter`] for records of one layout.
///
/// ```
/// use pc_format::{DVec3, Filter, Grid, Points};
/// let positions = [DVec3::new(1.0, 2.0, 3.0), DVec3::new(4.0, 5.0, 6.5)];
/// let points = Points::from_positions(Grid::new([0.001; 3], [0.0; 3]), &positions)?;
/// let mut filter = Filter::default();
/// filter.condition = Some("z >= 6.5".into());
/// let sieve = filter.sieve(points.metadata())?;
/// assert_eq!(sieve.select(points).positions(), positions[1..]);
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Sieve {
    grid: Grid,
    polygon: Option<Polygon>,
    clips: Vec<Clip>,
    strip: Option<Strip>,
    test: Option<Test>,
}

impl Sieve {
    /// Whether the point of `record` is selected.
    #[inline]
    pub fn keeps(&self, record: &[u8]) -> bool {
        let position = self.grid.world(position_of(record));
        self.test
            .as_ref()
            .is_none_or(|test| test.holds(position, record))
            && self
                .polygon
                .as_ref()
                .is_none_or(|polygon| polygon.contains([position.x, position.y]))
            && self
                .strip
                .as_ref()
                .is_none_or(|strip| strip.contains([position.x, position.y]))
            && clip::keep(&self.clips, position)
    }

    /// Drops the points that are not selected.
    pub fn select(&self, mut points: Points) -> Points {
        points.retain_records(|record| self.keeps(record));
        points
    }

    /// Whether any point within `bounds` may be selected. If the metadata has exact ranges, they
    /// count too.
    pub fn may_match(&self, bounds: &Aabb) -> bool {
        // PotreeConverter leaves points up to a step outside their node.
        let reach = bounds.grown(self.grid.scale * 2.0);
        self.test
            .as_ref()
            .is_none_or(|test| test.may_be(true, &reach))
            && self
                .polygon
                .as_ref()
                .is_none_or(|polygon| polygon.may_touch(&reach))
            && self
                .strip
                .as_ref()
                .is_none_or(|strip| strip.may_touch(&reach))
            && clip::may_keep(&self.clips, &reach)
    }
}
