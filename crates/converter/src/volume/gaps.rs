//! The cells without points: which of them can be bridged, and how.

use super::cells::Layout;

/// A gap is bridged in any case if no place in it is farther from points than this share of the
/// polygon's width. So are the far, sparse parts of a terrestrial scan.
const SURE_REACH: f64 = 0.05;
/// How often the heights of a gap are evened out.
const SMOOTHING_ROUNDS: usize = 30;

/// Which cells lie in a wide gap that reaches the rim, as past a clip or the edge of a scan. With
/// points on one side only, nothing tells its heights.
pub(super) fn open_gaps(heights: &[Option<f64>], areas: &[f64], layout: &Layout) -> Vec<bool> {
    let width = areas.iter().sum::<f64>().sqrt();
    let reach = (SURE_REACH * width / layout.side).ceil() as usize;
    let is_near_points = spread(
        heights.iter().map(Option::is_some).collect(),
        reach,
        |_| true,
        layout,
    );
    let is_deep = |index: usize| areas[index] > 0.0 && !is_near_points[index];
    let is_at_rim = |index: usize| {
        layout
            .neighbors(index)
            .filter(|&other| areas[other] > 0.0)
            .count()
            < 8
    };
    let mouths = (0..layout.len()).map(|index| is_deep(index) && is_at_rim(index));
    let depths = spread(mouths.collect(), usize::MAX, is_deep, layout);
    spread(depths, reach, |_| true, layout)
}

/// Grows the marked cells by so many `rings`, through those that `is_passable`.
fn spread(
    mut is_marked: Vec<bool>,
    rings: usize,
    is_passable: impl Fn(usize) -> bool,
    layout: &Layout,
) -> Vec<bool> {
    let mut front: Vec<usize> = (0..layout.len())
        .filter(|&index| is_marked[index])
        .collect();
    for _ in 0..rings {
        let around = front.iter().flat_map(|&index| layout.neighbors(index));
        let is_new =
            |&index: &usize| is_passable(index) && !std::mem::replace(&mut is_marked[index], true);
        front = around.filter(is_new).collect();
        if front.is_empty() {
            break;
        }
    }
    is_marked
}

/// Gives the empty cells that are wanted heights between those around them. All others get 0.
pub(super) fn close_gaps(
    mut heights: Vec<Option<f64>>,
    is_wanted: impl Fn(usize) -> bool,
    layout: &Layout,
) -> Vec<f64> {
    let mean_around = |heights: &[Option<f64>], index: usize| {
        let known = || layout.neighbors(index).filter_map(|other| heights[other]);
        let count = known().count();
        (count > 0).then(|| known().sum::<f64>() / count as f64)
    };
    let mut closed = Vec::new();
    let mut front: Vec<usize> = (0..heights.len()).collect();
    while !front.is_empty() {
        front.retain(|&index| heights[index].is_none() && is_wanted(index));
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
