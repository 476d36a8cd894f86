//! Which levels of which scans the atlas should hold.
//!
//! Every scan keeps its coarsest level. Then, step by step, the scan whose texels look largest gets
//! a finer one. The levels in between only calm distant detail, so they take what room is left.

use std::collections::BTreeSet;

use super::pyramid::{level_count, tile_count};

pub(super) type Levels = BTreeSet<u32>;

/// What a scan could use.
pub(super) struct Demand {
    /// Texels along a square of its finest level.
    pub side: u32,
    /// How many pixels a texel of that level may span at most, roughly.
    pub texel_pixels: f64,
}

/// A level that a scan could take in place of the next coarser.
struct Step {
    scan: usize,
    level: u32,
    /// How large the texels of that coarser level look.
    urgency: f64,
}

fn steps_of(scan: usize, demand: &Demand) -> impl Iterator<Item = Step> {
    let coarsest = level_count(demand.side) - 1;
    let steps = (0..=coarsest).map(move |level| Step {
        scan,
        level,
        urgency: if level == coarsest {
            f64::INFINITY
        } else {
            demand.texel_pixels * f64::from(2 << level)
        },
    });
    steps.filter(|step| step.urgency > 1.0)
}

/// The levels of each scan, within `room` tiles. A scan without a demand gets none.
pub(super) fn plan(demands: &[Option<Demand>], mut room: usize) -> Vec<Levels> {
    let usable = demands.iter().enumerate();
    let usable = usable.filter_map(|(scan, demand)| Some(steps_of(scan, demand.as_ref()?)));
    let mut steps: Vec<_> = usable.flatten().collect();
    steps.sort_by(|a, b| b.urgency.total_cmp(&a.urgency));
    let tiles = |step: &Step| {
        demands[step.scan]
            .as_ref()
            .map_or(0, |demand| tile_count(demand.side, step.level))
    };

    let mut planned = vec![Levels::new(); demands.len()];
    let mut passed_over = Vec::new();
    for step in &steps {
        let levels = &mut planned[step.scan];
        let coarser = Step {
            level: step.level + 1,
            ..*step
        };
        let is_next = step.urgency.is_infinite() || levels.contains(&coarser.level);
        let replaces = levels.len() > 1;
        let freed = if replaces { tiles(&coarser) } else { 0 };
        if let Some(left) = (room + freed).checked_sub(tiles(step)).filter(|_| is_next) {
            room = left;
            levels.insert(step.level);
            if replaces {
                levels.remove(&coarser.level);
                passed_over.push(coarser);
            }
        }
    }
    for step in &passed_over {
        if let Some(left) = room.checked_sub(tiles(step)) {
            room = left;
            planned[step.scan].insert(step.level);
        }
    }
    planned
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_coarsest_level_comes_first_then_the_finest_and_then_those_between() {
        // The levels have 54, 24 and 6 tiles.
        let demands = [Some(9.0), None, Some(5.0), Some(0.1)].map(|texel_pixels| {
            texel_pixels.map(|texel_pixels| Demand {
                side: 176,
                texel_pixels,
            })
        });
        let planned = |room| -> Vec<Vec<u32>> {
            plan(&demands, room)
                .into_iter()
                .map(Vec::from_iter)
                .collect()
        };
        assert_eq!(planned(18), [vec![2], vec![], vec![2], vec![2]]);
        assert_eq!(planned(96), [vec![0, 2], vec![], vec![1, 2], vec![2]]);
        assert_eq!(planned(126), [vec![0, 2], vec![], vec![0, 2], vec![2]]);
        assert_eq!(
            planned(999),
            [vec![0, 1, 2], vec![], vec![0, 1, 2], vec![2]]
        );
    }
}
