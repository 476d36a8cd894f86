//! Takes one point at random from each cell of the spacing's size.

use pc_core::random::mix;

use super::{MARGIN, SPACING_BITS, choice::Choice, table::Table};

pub(super) struct OnePerCell {
    /// For each cell, 1 + its place in `winners`.
    cells: Table,
    /// The lowest lot drawn in a cell, and the candidate that drew it.
    winners: Vec<(u64, usize)>,
}

impl OnePerCell {
    pub fn new(spacings: f64) -> Self {
        Self {
            cells: Table::new(spacings as usize + (MARGIN >> SPACING_BITS) as usize + 2),
            winners: Vec::new(),
        }
    }

    pub fn offer(&mut self, candidates: impl Iterator<Item = (usize, [u32; 3])>) {
        for (candidate, point) in candidates {
            let entry = self.cells.entry(point.map(|c| c >> SPACING_BITS));
            let drawn = (mix(candidate as u64), candidate);
            if *entry == 0 {
                self.winners.push(drawn);
                *entry = self.winners.len() as u32;
            }
            let winner = &mut self.winners[*entry as usize - 1];
            *winner = drawn.min(*winner);
        }
    }

    pub fn finish(&mut self, choice: &mut Choice) {
        self.winners
            .drain(..)
            .for_each(|(_, candidate)| choice.take(candidate));
        self.cells.clear();
    }
}
