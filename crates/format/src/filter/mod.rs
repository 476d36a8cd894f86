//! Selecting points by polygons, and by a condition on their attributes.

mod condition;
mod geojson;
mod operands;
mod parser;
mod polygon;
mod tokens;

use pc_core::Aabb;
pub use polygon::Polygon;
use serde::{Deserialize, Serialize};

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
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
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
}

impl Filter {
    /// Whether it takes every point.
    pub fn is_everything(&self) -> bool {
        self.polygon.is_none() && self.condition.is_none()
    }

    /// Makes it ready for points that `metadata` describes. It fails if the condition is wrong.
    pub fn sieve(&self, metadata: &Metadata) -> Result<Sieve> {
        let parse = |text| parser::parse(text, metadata);
        Ok(Sieve {
            grid: metadata.grid,
            polygon: self.polygon.clone(),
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
    }
}
