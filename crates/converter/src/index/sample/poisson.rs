//! Poisson-disk sampling by dart throwing: a candidate is taken unless a taken point is too near.
//!
//! Most candidates are rejected, so testing is made cheap at the cost of inserting. A taken point
//! is entered in every cell that its disk touches; a candidate then looks at its own cell alone,
//! and tests 32 points at once in 16-bit lanes.

use pc_core::simd::vectorized;

use super::{SPACING_BITS, choice::Choice, table::Table};

/// Cells are four spacings wide. On a surface one then knows about 30 points: one block.
const CELL_BITS: u32 = SPACING_BITS + 2;
const LANES: usize = 32;
/// The spacing, plus the most that rounding to units can hide.
const REACH: u32 = (1 << SPACING_BITS) + 2;
/// The square of the spacing, over 2¹⁶. Rounding errs toward rejecting, by at most 1%.
const LIMIT: i16 = 1 << (2 * SPACING_BITS - 16);

/// Coordinates modulo 2¹⁶. That spans 16 spacings, and no difference within a cell's reach exceeds
/// 5. Unused lanes repeat the first point.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Block([[i16; LANES]; 3]);

impl Block {
    #[inline(always)]
    fn is_near(&self, point: [i16; 3]) -> bool {
        let mut is_near = false;
        for lane in 0..LANES {
            let square = |axis: usize| {
                let difference = i32::from(self.0[axis][lane].wrapping_sub(point[axis]));
                ((difference * difference) >> 16) as i16
            };
            is_near |= square(0).wrapping_add(square(1)).wrapping_add(square(2)) <= LIMIT;
        }
        is_near
    }
}

pub(super) struct Poisson {
    /// For each cell, 1 + the number of the last lane filled, counted over all blocks.
    cells: Table,
    blocks: Vec<Block>,
    /// For each block, what its cell's entry was before it.
    earlier: Vec<u32>,
}

impl Poisson {
    pub fn new(spacings: f64) -> Self {
        Self {
            cells: Table::new((spacings / 4.0) as usize + 3),
            blocks: Vec::new(),
            earlier: Vec::new(),
        }
    }

    /// Considers `points`, the first of which is candidate number `first`.
    ///
    /// They go in rounds of up to 64 that lie far apart in the list, and so in space. A round is
    /// first tested without branches, which lets the processor overlap the tests. The few that pass
    /// seldom conflict with each other, so their second test is easy to predict.
    pub fn offer(&mut self, first: usize, points: &[[u32; 3]], choice: &mut Choice) {
        let stride = points.len().div_ceil(64) | 1;
        vectorized(
            #[inline(always)]
            || {
                for start in 0..stride.min(points.len()) {
                    let mut passed = 0u64;
                    for (bit, &[x, y, z]) in points[start..].iter().step_by(stride).enumerate() {
                        let entry =
                            self.cells
                                .get([x >> CELL_BITS, y >> CELL_BITS, z >> CELL_BITS]);
                        let newest = self.blocks.get(entry.saturating_sub(1) as usize / LANES);
                        let is_near = newest
                            .is_some_and(|block| block.is_near([x as i16, y as i16, z as i16]));
                        passed |= u64::from(!is_near | (entry == 0)) << bit;
                    }
                    while passed != 0 {
                        let index = start + passed.trailing_zeros() as usize * stride;
                        passed &= passed - 1;
                        if !self.is_near(points[index]) {
                            choice.take(first + index);
                            self.insert(points[index]);
                        }
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn is_near(&self, [x, y, z]: [u32; 3]) -> bool {
        let mut entry = self
            .cells
            .get([x >> CELL_BITS, y >> CELL_BITS, z >> CELL_BITS]);
        while entry != 0 {
            let block = (entry as usize - 1) / LANES;
            if self.blocks[block].is_near([x as i16, y as i16, z as i16]) {
                return true;
            }
            entry = self.earlier[block];
        }
        false
    }

    #[inline(always)]
    fn insert(&mut self, point: [u32; 3]) {
        // By the octants that it reaches into: the 2 x 2 x 2 cells from the lowest.
        const REACHED: [u8; 8] = [0x01, 0x03, 0x05, 0x0F, 0x11, 0x33, 0x55, 0xFF];
        let low = [0, 1, 2].map(|axis| (point[axis] - REACH) >> CELL_BITS);
        let crosses = |axis: usize| (((point[axis] + REACH) >> CELL_BITS) - low[axis]) as usize;
        let short = [point[0] as i16, point[1] as i16, point[2] as i16];
        let mut reached = REACHED[(crosses(0) | crosses(1) << 1 | crosses(2) << 2) & 7];
        while reached != 0 {
            let corner = reached.trailing_zeros();
            reached &= reached - 1;
            let entry = self.cells.entry([
                low[0] + (corner & 1),
                low[1] + (corner >> 1 & 1),
                low[2] + (corner >> 2),
            ]);
            let block = *entry as usize / LANES;
            let lane = *entry as usize % LANES;
            if lane == 0 {
                self.earlier.push(*entry);
                *entry = (self.blocks.len() * LANES + 1) as u32;
                self.blocks.push(Block([
                    [short[0]; LANES],
                    [short[1]; LANES],
                    [short[2]; LANES],
                ]));
            } else {
                *entry += 1;
                let Block([x, y, z]) = &mut self.blocks[block];
                [x[lane], y[lane], z[lane]] = short;
            }
        }
    }

    pub fn clear(&mut self) {
        self.cells.clear();
        self.blocks.clear();
        self.earlier.clear();
    }
}
