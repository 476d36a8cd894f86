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

/// The factor and the addend that take steps of `from` to steps of `to` exactly, if there are any.
/// Each grid is the scale and the offset along one axis.
pub(super) fn embedding(from: (f64, f64), to: (f64, f64)) -> Option<(i64, i64)> {
    let factor = from.0 / to.0;
    // An error in the factor is multiplied by up to 2³¹.
    let factor =
        whole(factor, factor).filter(|&f| f > 0 && f < 1 << 31 && (factor / f as f64 - 1.0).abs() < 1e-13)?;
    Some((factor, whole((from.1 - to.1) / to.0, from.1.abs().max(to.1.abs()) / to.0)?))
}

/// The coarsest grid that holds all of `grids` and spans `bounds`. Failing that, the finest of them
/// that spans the bounds.
pub(super) fn common_grid(grids: &[Grid], bounds: &Aabb) -> Grid {
    if grids.iter().all(|grid| *grid == grids[0]) {
        return grids[0];
    }
    let axes = [0, 1, 2].map(|axis| {
        let grids = || grids.iter().map(|grid| (grid.scale[axis], grid.offset[axis]));
        let (finest, offset) =
            grids().fold((f64::INFINITY, 0.0), |best, grid| if grid.0 < best.0 { grid } else { best });
        let (low, high) = (bounds.min[axis], bounds.max[axis]);
        let spans = |scale: &f64| (high - low) / scale < SPAN;
        let divisors = (0..9).flat_map(|power| [1.0, 2.0, 4.0, 5.0, 8.0].map(|d| d * 10f64.powi(power)));
        let scale = divisors
            .map(|divisor| finest / divisor)
            .take_while(spans)
            .find(|&scale| grids().all(|grid| embedding(grid, (scale, offset)).is_some()))
            .or_else(|| (0..80).map(|power| finest * 10f64.powi(power)).find(spans))
            .unwrap_or(finest);
        let reaches = [low, high].iter().all(|end| ((end - offset) / scale).abs() < SPAN / 2.0);
        (
            scale,
            if reaches { offset } else { offset + (((low + high) / 2.0 - offset) / scale).round() * scale },
        )
    });
    Grid::new(axes.map(|axis| axis.0), axes.map(|axis| axis.1))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn merged(a: (f64, f64), b: (f64, f64), extent: f64) -> (f64, bool) {
        let grids = [a, b].map(|(scale, offset)| Grid::new([scale; 3], [offset; 3]));
        let grid = common_grid(&grids, &Aabb::new([a.1; 3], [a.1 + extent; 3]));
        assert!(grid.nearest([a.1; 3].into()).is_some() && grid.nearest([a.1 + extent; 3].into()).is_some());
        (grid.scale.x, [a, b].iter().all(|&from| embedding(from, (grid.scale.x, grid.offset.x)).is_some()))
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
        assert_eq!(merged((0.01, 0.0), (0.01, std::f64::consts::PI), 1e3), (0.01, false));
        let (scale, exact) = merged((1e-7, 0.0), (0.01, 0.0), 1e4);
        assert!((scale - 1e-5).abs() < 1e-12 && !exact);
    }
}
