//! A random sample of the positions that a pass reads. The same pieces always give the same one.

use pc_core::random::mix;
use pc_format::{DVec3, Grid, record::position_of};
use serde::{Deserialize, Serialize};

/// One point is drawn from each stretch of so many.
const STRETCH: u64 = 512;
/// So many of those are kept.
const KEPT: usize = 4096;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Pick {
    /// The lowest are kept.
    lot: u64,
    position: DVec3,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct PositionSample {
    /// How many points it was drawn from.
    points: u64,
    picks: Vec<Pick>,
}

impl PositionSample {
    /// Draws from the next `records` of `piece`, of which alone this is the sample so far.
    pub(super) fn draw(&mut self, piece: usize, records: &[u8], stride: usize, grid: &Grid) {
        let numbers = self.points..self.points + (records.len() / stride) as u64;
        for stretch in numbers.start / STRETCH..numbers.end.div_ceil(STRETCH) {
            let lot = mix(mix(piece as u64) ^ stretch);
            let number = stretch * STRETCH + lot % STRETCH;
            if numbers.contains(&number) {
                let record = &records[(number - numbers.start) as usize * stride..];
                let position = grid.world(position_of(record));
                self.picks.push(Pick { lot, position });
            }
        }
        self.points = numbers.end;
    }

    pub(super) fn merge(&mut self, other: Self) {
        self.points += other.points;
        self.picks.extend(other.picks);
        if self.picks.len() > 2 * KEPT {
            self.thin();
        }
    }

    pub(super) fn thin(&mut self) {
        self.picks.sort_unstable_by_key(|pick| pick.lot);
        self.picks.truncate(KEPT);
    }

    /// How many points each position stands for.
    pub fn weight(&self) -> f64 {
        self.points as f64 / self.picks.len().max(1) as f64
    }

    pub fn positions(&self) -> impl Iterator<Item = DVec3> {
        self.picks.iter().map(|pick| pick.position)
    }
}
