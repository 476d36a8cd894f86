//! A point's Voronoi cell: the part of its plane that is nearer to it than to its neighbours.

use glam::{Vec2, Vec3};

use super::patch::Patch;

/// A cell has six corners on average. One that would need more than this stays too large.
const MOST_CORNERS: usize = 16;

/// The faces of a node's cube, relative to a point. Beyond them, other nodes cover the surface.
pub(super) struct Faces {
    pub low: Vec3,
    pub high: Vec3,
}

/// A convex polygon around the point, in the axes of its patch.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    corners: [Vec2; MOST_CORNERS],
    count: usize,
    /// Past this, it counts as open.
    pub limit: f32,
}

/// An ellipse around the point.
pub(super) struct Ellipse {
    /// The long half axis.
    pub along: Vec3,
    pub half_width: f32,
}

impl Cell {
    /// The cell of the point that has neighbours at `offsets`.
    pub fn new(patch: &Patch, offsets: &[Vec3], faces: &Faces, limit: f32) -> Self {
        let mut cell = Self::square(limit);
        for &offset in offsets {
            let offset = patch.in_plane(offset);
            cell.cut(offset, 0.5 * offset.length_squared());
        }
        // The slack keeps a face from cutting a plane that lies in it.
        let slack = 0.1 * patch.spread;
        for axis in 0..3 {
            let outward = patch.in_plane(Vec3::AXES[axis]);
            cell.cut(outward, faces.high[axis].max(0.0) + slack);
            cell.cut(-outward, slack - faces.low[axis].min(0.0));
        }
        cell
    }

    fn square(limit: f32) -> Self {
        let mut corners = [Vec2::ZERO; MOST_CORNERS];
        let corner = Vec2::splat(1.01 * limit);
        corners[..4].copy_from_slice(&[corner, corner.perp(), -corner, -corner.perp()]);
        Self {
            corners,
            count: 4,
            limit,
        }
    }

    fn corners(&self) -> &[Vec2] {
        &self.corners[..self.count]
    }

    /// Keeps the part whose dot product with `outward` is at most `bound`.
    fn cut(&mut self, outward: Vec2, bound: f32) {
        let excess = |corner: Vec2| corner.dot(outward) - bound;
        if !self.corners().iter().any(|&corner| excess(corner) > 0.0) {
            return;
        }
        let whole = *self;
        self.count = 0;
        let mut last = whole.corners[whole.count - 1];
        for &corner in whole.corners() {
            let crosses = (excess(last) > 0.0) != (excess(corner) > 0.0);
            let crossing =
                crosses.then(|| last.lerp(corner, excess(last) / (excess(last) - excess(corner))));
            for kept in crossing
                .into_iter()
                .chain((excess(corner) <= 0.0).then_some(corner))
            {
                if self.count == MOST_CORNERS {
                    *self = whole;
                    return;
                }
                self.corners[self.count] = kept;
                self.count += 1;
            }
            last = corner;
        }
    }

    fn farthest_corner(&self) -> Vec2 {
        let by_length = |a: &Vec2, b: &Vec2| a.length_squared().total_cmp(&b.length_squared());
        self.corners()
            .iter()
            .copied()
            .max_by(by_length)
            .unwrap_or_default()
    }

    pub fn reach(&self) -> f32 {
        self.farthest_corner().length()
    }

    /// Whether it goes on in some direction, as it does at the edge of a surface or of a gap.
    pub fn is_open(&self) -> bool {
        self.reach() > self.limit
    }

    /// A narrow ellipse that holds the cell, and points to its farthest corner.
    pub fn ellipse(&self, patch: &Patch) -> Ellipse {
        // Just reaching that corner would leave no room for those beside it.
        let along = 1.05 * self.farthest_corner();
        let length_squared = along.length_squared().max(f32::MIN_POSITIVE);
        let widths_squared = self.corners().iter().map(|&corner| {
            let share = corner.dot(along) / length_squared;
            corner.perp_dot(along).powi(2) / length_squared / (1.0 - share * share)
        });
        Ellipse {
            along: patch.along * along.x + patch.across() * along.y,
            half_width: widths_squared.fold(0.0, f32::max).sqrt(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FAR: Faces = Faces {
        low: Vec3::splat(-99.0),
        high: Vec3::splat(99.0),
    };

    /// The neighbours on scan lines that run at `angle`, with steps of 1 along them and 5 between.
    fn lattice(angle: f32, lines: std::ops::RangeInclusive<i32>) -> Vec<Vec3> {
        let steps = lines
            .flat_map(|line| (-3..=3).map(move |step| Vec2::new(step as f32, 5.0 * line as f32)));
        let others = steps.filter(|&step| step != Vec2::ZERO);
        others
            .map(|step| Vec2::from_angle(angle).rotate(step).extend(0.0))
            .collect()
    }

    #[test]
    fn a_thin_cell_is_measured_exactly_however_it_lies() {
        for angle in [0.0, 0.1, 0.7, 2.0] {
            let offsets = lattice(angle, -1..=1);
            let patch = Patch::of(&offsets);
            let cell = Cell::new(&patch, &offsets, &FAR, 3.0);
            assert!((cell.reach() - 0.5f32.hypot(2.5)).abs() < 1e-3 && !cell.is_open());
            let Ellipse { along, half_width } = cell.ellipse(&patch);
            assert!(
                along.dot(Vec2::from_angle(angle).extend(0.0)).abs() < 0.6 && half_width < 2.2,
                "{half_width}"
            );
        }
    }

    #[test]
    fn the_last_scan_line_is_open_unless_its_node_ends_there() {
        let offsets = lattice(0.0, -1..=0);
        let patch = Patch::of(&offsets);
        assert!(Cell::new(&patch, &offsets, &FAR, 3.0).is_open());
        let faces = Faces {
            high: Vec3::new(99.0, 1.0, 0.0),
            ..FAR
        };
        assert!(!Cell::new(&patch, &offsets, &faces, 3.0).is_open());
    }
}
