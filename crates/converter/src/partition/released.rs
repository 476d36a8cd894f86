//! The stretches of a file that are no longer needed.

use std::{collections::BTreeMap, ops::Range};

/// Space is given back in whole blocks: a partial one would have to be rewritten.
const BLOCK: u64 = 64 << 10;

/// Where each stretch starts and ends. Neighbours are joined, so that the block on their border is
/// given back too.
#[derive(Default)]
pub(super) struct Released(BTreeMap<u64, u64>);

impl Released {
    /// Adds `new`, and returns the whole blocks that this completes.
    pub fn add(&mut self, new: Range<u64>) -> Range<u64> {
        let start = match self.0.range(..new.start).next_back() {
            Some((&start, &end)) if end == new.start => start,
            _ => new.start,
        };
        let end = self.0.remove(&new.end).unwrap_or(new.end);
        self.0.insert(start, end);
        let first = start.div_ceil(BLOCK).max(new.start / BLOCK);
        let last = (end / BLOCK).min(new.end.div_ceil(BLOCK));
        first * BLOCK..last * BLOCK
    }
}

#[cfg(test)]
mod tests {
    use pc_core::random::Random;

    use super::*;

    #[test]
    fn each_block_is_given_back_once_and_only_when_all_of_it_is_released() {
        let mut random = Random::new(2);
        let mut needed = Vec::new();
        let mut size = 0;
        for _ in 0..300 {
            let start = size;
            size += 1 + random.below(3 * BLOCK);
            needed.push(start..size);
        }
        let mut released = Released::default();
        let mut given_back = 0;
        while !needed.is_empty() {
            let blocks =
                released.add(needed.swap_remove(random.below(needed.len() as u64) as usize));
            if !blocks.is_empty() {
                let is_apart =
                    |kept: &Range<u64>| kept.end <= blocks.start || blocks.end <= kept.start;
                assert!(needed.iter().all(is_apart));
                given_back += blocks.end - blocks.start;
            }
        }
        assert_eq!(given_back, size / BLOCK * BLOCK);
    }
}
