//! Notices a few points that lie far from all others.

use pc_format::{Aabb, DVec3};

use super::{
    cells::{CellCount, merge_counts},
    runs::ROOT_DEPTH,
};
use crate::{Monitor, WarningCode};

struct Cell {
    place: DVec3,
    points: u64,
}

/// Warns if all but a thousandth of the points lie within a sixteenth of the cube's side.
pub(crate) fn warn_of_strays(subject: &str, counts: &[CellCount], monitor: &Monitor) {
    if counts.iter().any(|count| count.key.level() < ROOT_DEPTH) {
        return;
    }
    let in_root_grid = |count: &CellCount| CellCount {
        key: count.key.ancestor(ROOT_DEPTH),
        ..*count
    };
    let cells: Vec<Cell> = merge_counts(counts.iter().map(in_root_grid).collect())
        .into_iter()
        .map(|CellCount { key, points }| Cell {
            place: key.cell().map(|along| along as f64).into(),
            points,
        })
        .collect();
    let total: u64 = cells.iter().map(|cell| cell.points).sum();
    let Some(densest) = cells.iter().max_by_key(|cell| cell.points) else {
        return;
    };
    let beyond = |reach: f64| -> u64 {
        let near = Aabb::new(densest.place - reach, densest.place + reach);
        cells
            .iter()
            .filter(|cell| !near.contains(cell.place))
            .map(|cell| cell.points)
            .sum()
    };
    let strays = beyond(4.0);
    if strays > 0 && strays <= total / 1000 && beyond(16.0) > 0 {
        let what = if strays == 1 {
            "1 stray point lies".into()
        } else {
            format!("{strays} stray points lie")
        };
        let message =
            format!("{what} far from the rest; all points are kept, at the cost of a deeper tree");
        monitor
            .about(subject)
            .warn(WarningCode::StrayPoints, message);
    }
}
