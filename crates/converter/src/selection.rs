//! Which points to take.

use glam::{DVec2, Vec3Swizzles};
use pc_format::{Aabb, DVec3, Dataset, Grid, Node, Points, Query};
use serde::{Deserialize, Serialize};

use crate::Result;

/// The strip along one straight, level line, at every height: what a profile shows. For a line
/// with corners, use [`pc_format::Strip`].
///
/// ```
/// let corridor = pcconv::Corridor::new([0.0, 0.0], [30.0, 40.0], 2.0);
/// assert_eq!(corridor.length(), 50.0);
/// assert!((corridor.distance_along([3.0, 4.0, 99.0].into()) - 5.0).abs() < 1e-12);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Corridor {
    /// Where the line starts, as x and y.
    pub from: [f64; 2],
    /// Where it ends.
    pub to: [f64; 2],
    /// The strip's whole width.
    pub width: f64,
}

impl Corridor {
    /// The strip of `width` along the line from `from` to `to`.
    pub fn new(from: [f64; 2], to: [f64; 2], width: f64) -> Self {
        Self { from, to, width }
    }

    /// The length of the line.
    pub fn length(&self) -> f64 {
        DVec2::from(self.from).distance(self.to.into())
    }

    /// How far along the line `point` lies.
    pub fn distance_along(&self, point: DVec3) -> f64 {
        self.direction().dot(point.xy() - DVec2::from(self.from))
    }

    fn direction(&self) -> DVec2 {
        (DVec2::from(self.to) - DVec2::from(self.from)).normalize_or(DVec2::X)
    }

    fn reaches(&self, point: DVec3, margin: f64) -> bool {
        let aside = self
            .direction()
            .perp_dot(point.xy() - DVec2::from(self.from));
        (-margin..=self.length() + margin).contains(&self.distance_along(point))
            && aside.abs() <= self.width / 2.0 + margin
    }
}

/// Which points to take. Start from `Selection::default()`, which is all of them.
///
/// ```
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let dataset = pcconv::Dataset::open(folder)?;
/// let mut selection = pcconv::Selection::default();
/// selection.bounds = Some(dataset.metadata().cube.octant(0));
/// let mut selected = 0;
/// for node in selection.nodes(&dataset) {
///     selected += selection.filter(dataset.read(&node?)?).len() as u64;
/// }
/// assert!(selected > 0 && selected < dataset.metadata().points);
/// # Ok::<(), pcconv::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Selection {
    /// Only those inside this box or on its faces.
    pub bounds: Option<Aabb>,
    /// Only the levels from the root (0) down to this one. The input must be an octree.
    pub max_level: Option<u8>,
    /// Only those inside this strip. A CSV file then gets a column for the distance along it.
    pub corridor: Option<Corridor>,
}

impl Selection {
    fn query(&self) -> Query {
        let strip = self.corridor.map(|corridor| {
            let ends =
                Aabb::around([corridor.from, corridor.to].map(|end| DVec2::from(end).extend(0.0)));
            ends.grown(DVec3::new(corridor.width, corridor.width, 1e30))
        });
        let bounds = [self.bounds, strip]
            .into_iter()
            .flatten()
            .reduce(|a, b| a.intersection(&b));
        let query = bounds.map_or(Query::all(), |bounds| Query::all().within(bounds));
        self.max_level.map_or(query, |level| query.to_level(level))
    }

    /// The nodes that may hold selected points, parents first.
    pub fn nodes(&self, dataset: &Dataset) -> impl Iterator<Item = Result<Node>> {
        let reach = |node: &Node| {
            dataset
                .node_bounds(node)
                .grown(dataset.metadata().grid.scale * 2.0)
        };
        let nodes = dataset.nodes(self.query());
        nodes.filter(move |node| {
            node.as_ref()
                .map_or(true, |node| self.may_touch(&reach(node)))
        })
    }

    /// Whether any point within `bounds` may be selected.
    pub(crate) fn may_touch(&self, bounds: &Aabb) -> bool {
        let radius = bounds.size().xy().length() / 2.0;
        self.bounds
            .is_none_or(|own| !own.intersection(bounds).is_empty())
            && self
                .corridor
                .is_none_or(|corridor| corridor.reaches(bounds.center(), radius))
    }

    /// Drops the points that are not selected.
    pub fn filter(&self, mut points: Points) -> Points {
        points.retain(self.test(&points.metadata().grid));
        points
    }

    /// Whether a position on `grid` is selected.
    pub(crate) fn test(&self, grid: &Grid) -> impl Fn(DVec3) -> bool + use<> {
        // Faces and ends are often typed as a point's coordinates, which rounding must not drop.
        let margin = grid.scale * 1e-4;
        let bounds = self.bounds.map(|bounds| bounds.grown(margin));
        let corridor = self.corridor;
        move |position| {
            bounds.is_none_or(|bounds| bounds.contains(position))
                && corridor.is_none_or(|corridor| corridor.reaches(position, margin.x))
        }
    }

    pub(crate) fn is_everything(&self) -> bool {
        self.bounds.is_none() && self.corridor.is_none() && self.max_level.is_none()
    }
}
