//! Finds what repeats in a column.
//!
//! A general compressor spends its time searching. In a column, nearly all that repeats is either
//! some bytes of the value before, or a whole earlier value, so only those are looked for.

use wide::u8x16;

use super::command::Commands;
use crate::model::{bytes::get, schema::MAX_RECORD_SIZE};

pub(super) const WINDOW_BITS: u32 = 18;
/// How far back a copy can reach.
const WINDOW: usize = (1 << WINDOW_BITS) - 16;
const _: () = assert!(
    MAX_RECORD_SIZE <= WINDOW,
    "a copy must reach the value before"
);
const HASH_BITS: u32 = 13;

/// A bit for each byte of a block, set if it equals the byte one value before.
#[derive(Default)]
struct Repeats(Vec<u64>);

impl Repeats {
    #[inline(always)]
    fn find(&mut self, block: &[u8], width: usize) {
        let repeats = |at: usize| at >= width && block[at] == block[at - width];
        self.0.clear();
        for start in (0..block.len()).step_by(64) {
            let mut word = 0;
            if start >= width && start + 64 <= block.len() {
                for part in [0, 16, 32, 48] {
                    let same = get::<u8x16>(block, start + part)
                        .simd_eq(get::<u8x16>(block, start + part - width));
                    word |= u64::from(same.to_bitmask()) << part;
                }
            } else {
                (start..block.len().min(start + 64))
                    .for_each(|at| word |= u64::from(repeats(at)) << (at % 64));
            }
            self.0.push(word);
        }
        self.0.push(0);
    }

    /// Calls `visit` with the start and the end of each run of at least `least` repeated bytes.
    #[inline(always)]
    fn for_each_run(&self, least: usize, mut visit: impl FnMut(usize, usize)) {
        let mut start = 0;
        let mut bit_before = 0;
        for (number, &word) in self.0.iter().enumerate() {
            let before = word << 1 | bit_before;
            let starts = word & !before;
            let mut ends = !word & before;
            // Where the last run that begins below this bit does.
            let start_below = |mask: u64, earlier| {
                (starts & mask)
                    .checked_ilog2()
                    .map_or(earlier, |bit| 64 * number + bit as usize)
            };
            while ends != 0 {
                let end = 64 * number + ends.trailing_zeros() as usize;
                let start = start_below(ends ^ (ends - 1), start);
                if end - start >= least {
                    visit(start, end);
                }
                ends &= ends - 1;
            }
            start = start_below(u64::MAX, start);
            bit_before = word >> 63;
        }
    }
}

/// Its buffers are kept from one block to the next.
#[derive(Default)]
pub(super) struct Matcher {
    repeats: Repeats,
    from_neighbours: Commands,
    from_earlier: Commands,
}

impl Matcher {
    /// The commands for a `block` of values that are `width` bytes wide.
    #[inline(always)]
    pub fn commands(&mut self, block: &[u8], width: usize) -> &Commands {
        self.copy_from_neighbours(block, width);
        // A copy from afar costs about as much as two bytes that are inserted.
        let cost = block.len() - self.from_neighbours.copied;
        if matches!(width, 4 | 8) && cost > 2 * block.len() / width {
            self.copy_earlier_values(block, width);
            let Commands { copied, .. } = self.from_earlier;
            if (block.len() - copied) * 3 / 4 + 2 * copied / width < cost {
                return &self.from_earlier;
            }
        }
        &self.from_neighbours
    }

    #[inline(always)]
    fn copy_from_neighbours(&mut self, block: &[u8], width: usize) {
        // In narrow values, a short run is chance, and its command would cost more than its bytes.
        let least_copy = if width >= 8 { 2 } else { 6 };
        let commands = &mut self.from_neighbours;
        commands.clear();
        self.repeats.find(block, width);
        self.repeats.for_each_run(
            least_copy,
            #[inline(always)]
            |start, end| commands.copy(start..end, width),
        );
        commands.finish(block.len());
    }

    /// For a column with few different values, such as scaled intensities.
    #[inline(always)]
    fn copy_earlier_values(&mut self, block: &[u8], width: usize) {
        let value_at = |at| {
            if width == 4 {
                get::<u32>(block, at).into()
            } else {
                get::<u64>(block, at)
            }
        };
        let commands = &mut self.from_earlier;
        commands.clear();
        let mut last_places = [0; 1 << HASH_BITS];
        for at in (0..block.len() / width).map(|number| number * width) {
            let hash = value_at(at).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - HASH_BITS);
            let earlier = std::mem::replace(&mut last_places[hash as usize], at as u32) as usize;
            if (1..=WINDOW).contains(&(at - earlier)) && value_at(earlier) == value_at(at) {
                commands.copy(at..at + width, at - earlier);
            }
        }
        commands.finish(block.len());
    }
}
