//! The heights above the base, cell by cell, with the gaps closed.

use pc_format::{Error, Result};

use super::{
    cells::Cells,
    gaps::{close_gaps, open_gaps},
    outline::Outline,
    plane::Base,
};

/// With fewer, chance would leave cells of an even scan empty.
const POINTS_A_CELL: f64 = 8.0;
/// Heights that spread over more than this many sides of a cell are not those of a slope.
const THICKEST_SLOPE: f64 = 1.0;

#[derive(Default)]
pub(super) struct Surface {
    pub cell: f64,
    pub points: u64,
    pub above: f64,
    pub below: f64,
    pub empty_area: f64,
    /// The part of that which lies open to the rim, and adds no volume.
    pub uncounted_area: f64,
    /// The volume that cells with points at several heights leave in doubt.
    pub doubtful: f64,
}

impl Surface {
    pub fn new(outline: &Outline, fine: &Cells, cell: Option<f64>, base: &Base) -> Result<Self> {
        let cells = fine.merged(merging_factor(outline, fine, cell)?);
        let layout = &cells.layout;
        let areas = outline.coverage(layout)?;
        let means: Vec<_> = (0..layout.len()).map(|index| cells.mean(index)).collect();
        let known = means
            .iter()
            .map(|mean| Some(base.height_of(mean.as_ref()?.position)));
        let known: Vec<_> = known.collect();
        let is_open = open_gaps(&known, &areas, layout);
        let heights = close_gaps(known, |index| areas[index] > 0.0 && !is_open[index], layout);

        let mut surface = Self {
            cell: layout.side,
            points: cells.points(),
            ..Self::default()
        };
        for (index, area) in areas.iter().enumerate() {
            let volume = area * heights[index] * share_before_gap(index, &cells, &is_open);
            surface.above += volume.max(0.0);
            surface.below += (-volume).max(0.0);
            let has_points = |other: usize| means[other].is_some();
            // A sliver at the rim is empty by chance.
            let is_sliver = *area < layout.side.powi(2) / 2.0;
            match means[index] {
                Some(mean) if mean.spread > THICKEST_SLOPE * layout.side => {
                    surface.doubtful += area * mean.spread;
                }
                Some(_) => {}
                None if is_sliver && layout.neighbors(index).any(has_points) => {}
                None => {
                    surface.empty_area += area;
                    surface.uncounted_area += if is_open[index] { *area } else { 0.0 };
                }
            }
        }
        Ok(surface)
    }
}

/// The edge of an open gap runs through cells. How much of one lies on the near side shows in its
/// number of points, beside that of the cells behind it.
fn share_before_gap(index: usize, cells: &Cells, is_open: &[bool]) -> f64 {
    let is_at_gap = |index: usize| cells.layout.neighbors(index).any(|other| is_open[other]);
    if !is_at_gap(index) {
        return 1.0;
    }
    let behind = cells
        .layout
        .neighbors(index)
        .filter(|&other| !is_at_gap(other));
    let counts: Vec<u64> = behind.map(|other| cells.points_in(other)).collect();
    match counts.iter().sum::<u64>() {
        0 => 1.0,
        sum => (cells.points_in(index) as f64 * counts.len() as f64 / sum as f64).min(1.0),
    }
}

/// How many fine cells lie along one of the surface.
fn merging_factor(outline: &Outline, fine: &Cells, cell: Option<f64>) -> Result<usize> {
    let side = fine.layout.side;
    let longest = outline.bounds().size().truncate().max_element();
    match cell {
        None => Ok(
            ((POINTS_A_CELL * outline.area / fine.points() as f64).sqrt() / side).ceil() as usize,
        ),
        Some(cell) if (side..=longest).contains(&cell) => Ok((cell / side).round() as usize),
        Some(cell) => Err(Error::request(
            &outline.name,
            format_args!("a cell of {cell} does not suit its size"),
            format_args!("Give one from {:.3e} to {longest:.3}.", side * 1.001),
        )),
    }
}
