//! Notices a few points that lie far from all others.

use pc_format::{Aabb, DVec3};

use super::runs::{DEPTH, Runs};
use crate::{Monitor, WarningCode};

struct Cell {
    place: DVec3,
    points: u64,
}

/// The coordinates of the cell that comes at `code` in depth-first order.
fn place_of(code: usize) -> DVec3 {
    let along = |axis: u8| {
        (0..DEPTH).fold(0, |sum, bit| sum | (code >> (3 * bit + axis) & 1) << bit) as f64
    };
    DVec3::new(along(2), along(1), along(0))
}

/// Warns if all but a thousandth of the points lie within a sixteenth of the cube's side.
pub(super) fn warn_of_strays(subject: &str, runs: &Runs, monitor: &Monitor) {
    if runs.depth < DEPTH {
        return;
    }
    let counts = runs.cumulative_counts();
    let cells: Vec<Cell> = (0..counts.len() - 1)
        .filter(|&code| counts[code + 1] > counts[code])
        .map(|code| Cell {
            place: place_of(code),
            points: counts[code + 1] - counts[code],
        })
        .collect();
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
    if strays > 0 && strays <= counts[counts.len() - 1] / 1000 && beyond(16.0) > 0 {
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
