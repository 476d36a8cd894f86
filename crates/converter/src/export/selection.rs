//! Which points to export.

use glam::{DVec2, Vec3Swizzles};
use pc_format::{Aabb, DVec3, Dataset, Node, Points, Query};

use crate::Result;

/// The strip along a level line, at every height: what a profile shows.
#[derive(Debug, Clone, Copy, PartialEq)]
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

    /// How far along the line `point` lies, and how far to its left.
    #[doc(hidden)]
    pub fn place(&self, point: DVec3) -> [f64; 2] {
        let (along, offset) = (
            (DVec2::from(self.to) - DVec2::from(self.from)).normalize_or(DVec2::X),
            point.xy() - DVec2::from(self.from),
        );
        [along.dot(offset), along.perp_dot(offset)]
    }

    fn reaches(&self, point: DVec3, margin: f64) -> bool {
        let [along, aside] = self.place(point);
        (-margin..=self.length() + margin).contains(&along) && aside.abs() <= self.width / 2.0 + margin
    }
}

/// Which points to export. Start from `Selection::default()`, which is all of them.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Selection {
    /// Only those inside this box or on its faces.
    pub bounds: Option<Aabb>,
    /// Only the levels from the root (0) down to this one.
    pub max_level: Option<u8>,
    /// Only those inside this strip. A CSV file then gets a column for the distance along it.
    pub corridor: Option<Corridor>,
}

impl Selection {
    fn query(&self) -> Query {
        let strip = self.corridor.map(|corridor| {
            let ends = Aabb::around([corridor.from, corridor.to].map(|end| DVec2::from(end).extend(0.0)));
            ends.grown(DVec3::new(corridor.width, corridor.width, 1e30))
        });
        let bounds = [self.bounds, strip].into_iter().flatten().reduce(|a, b| a.intersection(&b));
        let query = bounds.map_or(Query::all(), |bounds| Query::all().within(bounds));
        self.max_level.map_or(query, |level| query.to_level(level))
    }

    /// The nodes that may hold selected points, parents first.
    #[doc(hidden)]
    pub fn nodes(&self, dataset: &Dataset) -> impl Iterator<Item = Result<Node>> {
        dataset.nodes(self.query()).filter(|node| {
            let (Ok(node), Some(corridor)) = (node, self.corridor) else { return true };
            let bounds = dataset.node_bounds(node).grown(dataset.metadata().grid.scale * 2.0);
            corridor.reaches(bounds.center(), bounds.size().xy().length() / 2.0)
        })
    }

    /// Drops the points that are not selected.
    #[doc(hidden)]
    pub fn filter(&self, points: Points) -> Points {
        let mut points = self.query().select(points);
        if let Some(corridor) = self.corridor {
            // Its ends are often points themselves, which rounding must not drop.
            let margin = points.metadata().grid.scale.x * 1e-4;
            points.retain(|position| corridor.reaches(position, margin));
        }
        points
    }
}
