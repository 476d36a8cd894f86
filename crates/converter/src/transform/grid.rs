//! Finds one grid for the points of several.

use pc_format::{Aabb, Grid};

/// Steps that 32 bits span, less a margin for rounding.
const SPAN: f64 = 4_294_967_000.0;

/// `value` as a whole number, if it is one but for the rounding of numbers as large as `magnitude`.
fn whole(value: f64, magnitude: f64) -> Option<i64> {
    let rounded = value.round();
    let tolerance = (4.0 * f64::EPSILON * magnitude).clamp(1e-9, 0.01);
    ((value - rounded).abs() <= tolerance && rounded.abs() < 1e15).then_some(rounded as i64)
}

/// A grid along one axis.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    scale: f64,
    offset: f64,
}

/// Takes steps of one grid to steps of another exactly.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Embedding {
    pub factor: i64,
    pub addend: i64,
}

impl Embedding {
    pub const IDENTITY: Self = Self {
        factor: 1,
        addend: 0,
    };
}

impl Axis {
    pub fn of(grid: &Grid, axis: usize) -> Self {
        Self {
            scale: grid.scale[axis],
            offset: grid.offset[axis],
        }
    }

    /// `None` unless each of its points is one of `other` too.
    pub fn embedding_in(self, other: Self) -> Option<Embedding> {
        let ratio = self.scale / other.scale;
        // An error in the factor is multiplied by up to 2³¹.
        let is_exact = |&factor: &i64| {
            factor > 0 && factor < 1 << 31 && (ratio / factor as f64 - 1.0).abs() < 1e-13
        };
        let magnitude = self.offset.abs().max(other.offset.abs()) / other.scale;
        Some(Embedding {
            factor: whole(ratio, ratio).filter(is_exact)?,
            addend: whole((self.offset - other.offset) / other.scale, magnitude)?,
        })
    }
}

/// The coarsest grid that holds all of `grids` and spans `bounds`. Failing that, the finest of them
/// that spans the bounds.
pub(super) fn common_grid(grids: &[Grid], bounds: &Aabb) -> Grid {
    if grids.iter().all(|grid| *grid == grids[0]) {
        return grids[0];
    }
    let axes = [0, 1, 2].map(|axis| {
        let all: Vec<Axis> = grids.iter().map(|grid| Axis::of(grid, axis)).collect();
        common_axis(&all, bounds.min[axis], bounds.max[axis])
    });
    Grid::new(axes.map(|axis| axis.scale), axes.map(|axis| axis.offset))
}

fn common_axis(all: &[Axis], low: f64, high: f64) -> Axis {
    let finest = all.iter().fold(
        all[0],
        |best, &axis| if axis.scale < best.scale { axis } else { best },
    );
    let mut offset = finest.offset;
    let spans = |scale: &f64| (high - low) / scale < SPAN;
    let divisors =
        (0..9).flat_map(|power| [1.0, 2.0, 4.0, 5.0, 8.0].map(|d| d * 10f64.powi(power)));
    let scale = divisors
        .map(|divisor| finest.scale / divisor)
        .take_while(spans)
        .find(|&scale| {
            all.iter()
                .all(|axis| axis.embedding_in(Axis { scale, offset }).is_some())
        })
        .or_else(|| {
            (0..80)
                .map(|power| finest.scale * 10f64.powi(power))
                .find(spans)
        })
        .unwrap_or(finest.scale);
    if ![low, high]
        .iter()
        .all(|end| ((end - offset) / scale).abs() < SPAN / 2.0)
    {
        offset += (((low + high) / 2.0 - offset) / scale).round() * scale;
    }
    Axis { scale, offset }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn merged(a: (f64, f64), b: (f64, f64), extent: f64) -> (f64, bool) {
        let grids = [a, b].map(|(scale, offset)| Grid::new([scale; 3], [offset; 3]));
        let bounds = Aabb::new(grids[0].offset, grids[0].offset + extent);
        let grid = common_grid(&grids, &bounds);
        assert!(grid.nearest(bounds.min).is_some() && grid.nearest(bounds.max).is_some());
        (
            grid.scale.x,
            grids
                .iter()
                .all(|from| Axis::of(from, 0).embedding_in(Axis::of(&grid, 0)).is_some()),
        )
    }

    #[test]
    fn grids_merge_exactly_where_one_can_hold_them() {
        assert_eq!(merged((0.01, 5e6), (0.001, 5e6 + 70.0), 1e3), (0.001, true));
        assert_eq!(merged((0.01, 5e6), (0.01, 5e6 + 0.005), 1e3), (0.005, true));
        assert_eq!(merged((0.01, 0.0), (0.025, 0.0), 1e3), (0.005, true));
        assert_eq!(merged((0.01, 5e6), (0.001, 0.0), 1e3), (0.001, true));
    }

    #[test]
    fn otherwise_the_finest_that_spans_the_points_is_taken() {
        assert_eq!(
            merged((0.01, 0.0), (0.01, std::f64::consts::PI), 1e3),
            (0.01, false)
        );
        let (scale, exact) = merged((1e-7, 0.0), (0.01, 0.0), 1e4);
        assert!((scale - 1e-5).abs() < 1e-12 && !exact);
    }
}
