//! The heights above the base, cell by cell, with the gaps closed.

use pc_format::{Error, Result};

use super::{
    cells::{Cells, Layout},
    outline::Outline,
    plane::Base,
};

/// With fewer, chance would leave cells of an even scan empty.
const POINTS_A_CELL: f64 = 8.0;
/// Heights that spread over more than this many sides of a cell are not those of a slope.
const THICKEST_SLOPE: f64 = 1.0;
/// How often the heights of a gap are evened out.
const SMOOTHING_ROUNDS: usize = 30;

#[derive(Default)]
pub(super) struct Surface {
    pub cell: f64,
    pub points: u64,
    pub above: f64,
    pub below: f64,
    pub empty_area: f64,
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
        let heights = close_gaps(known.collect(), &areas, layout);

        let mut surface = Self {
            cell: layout.side,
            points: cells.points(),
            ..Self::default()
        };
        for (index, area) in areas.iter().enumerate() {
            surface.above += area * heights[index].max(0.0);
            surface.below += area * (-heights[index]).max(0.0);
            let has_points = |other: usize| means[other].is_some();
            // A sliver at the rim is empty by chance.
            let is_sliver = *area < layout.side.powi(2) / 2.0;
            match means[index] {
                Some(mean) if mean.spread > THICKEST_SLOPE * layout.side => {
                    surface.doubtful += area * mean.spread;
                }
                Some(_) => {}
                None if is_sliver && layout.neighbors(index).any(has_points) => {}
                None => surface.empty_area += area,
            }
        }
        Ok(surface)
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

/// Gives the empty cells of the polygon heights between those around them.
fn close_gaps(mut heights: Vec<Option<f64>>, areas: &[f64], layout: &Layout) -> Vec<f64> {
    let mean_around = |heights: &[Option<f64>], index: usize| {
        let known = || layout.neighbors(index).filter_map(|other| heights[other]);
        let count = known().count();
        (count > 0).then(|| known().sum::<f64>() / count as f64)
    };
    let mut closed = Vec::new();
    let mut front: Vec<usize> = (0..heights.len()).collect();
    while !front.is_empty() {
        front.retain(|&index| heights[index].is_none() && areas[index] > 0.0);
        front.sort_unstable();
        front.dedup();
        let estimate = |&index: &usize| Some((index, mean_around(&heights, index)?));
        let ring: Vec<_> = front.iter().filter_map(estimate).collect();
        front.clear();
        for (index, height) in ring {
            heights[index] = Some(height);
            closed.push(index);
            front.extend(layout.neighbors(index));
        }
    }
    for _ in 0..SMOOTHING_ROUNDS {
        for &index in &closed {
            heights[index] = mean_around(&heights, index);
        }
    }
    heights.into_iter().map(Option::unwrap_or_default).collect()
}
