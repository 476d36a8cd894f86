//! Which candidates a node takes.

use std::ops::Range;

/// What became of a candidate.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    /// It moves up into the node that was sampled.
    Taken,
    /// It stays in the child.
    Left,
}

/// One bit for each candidate: whether it was taken.
#[derive(Default)]
pub(crate) struct Choice {
    pub(super) words: Vec<u64>,
    pub(super) offered: usize,
}

impl Choice {
    /// Visits `range` a word at a time: with the first candidate, and a bit for each one on `side`.
    #[inline(always)]
    fn for_each_word(&self, range: Range<usize>, side: Side, mut visit: impl FnMut(usize, u64)) {
        let mut first = range.start;
        while first < range.end {
            let word = self.words[first / 64];
            let count = (64 - first % 64).min(range.end - first);
            let bits = if side == Side::Taken { word } else { !word };
            visit(first, bits >> (first % 64) & u64::MAX >> (64 - count));
            first += count;
        }
    }

    /// Visits, in order, the candidates in `range` that are on `side`.
    #[inline(always)]
    pub fn for_each(&self, range: Range<usize>, side: Side, mut visit: impl FnMut(usize)) {
        self.for_each_word(range, side, |first, mut bits| {
            while bits != 0 {
                visit(first + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        });
    }

    /// How many of the candidates in `range` are on `side`.
    pub fn count(&self, range: Range<usize>, side: Side) -> usize {
        let mut count = 0;
        self.for_each_word(range, side, |_, bits| count += bits.count_ones() as usize);
        count
    }

    #[inline(always)]
    pub(super) fn take(&mut self, candidate: usize) {
        self.words[candidate / 64] |= 1 << (candidate % 64);
    }
}
