//! How a model lies in memory. The models of sixteen chunks do not fit the first-level cache, so
//! the layouts let a symbol touch only two of its lines.
//!
//! A boundary is the last unit of a symbol. Those from the last symbol on are all [`LAST_UNIT`], and
//! so is the one before the first, which wraps around to 0. Spare slots cover whatever a search
//! could return, so no index needs a check.

use super::LAST_UNIT;
use crate::simd::Search;

/// The boundaries before and after a symbol, each in the high half of its word.
#[derive(Clone, Copy)]
pub struct Span {
    pub before: u32,
    pub after: u32,
}

pub trait Table: Clone {
    /// Every count is 1, and no share is set.
    const NEW: Self;
    /// Without groups, all symbols are in group 0, and the low half of a span's `after` is the
    /// boundary before.
    const HAS_GROUPS: bool;

    /// The group of symbols that owns the unit in the high half of `key`. Its line starts to load.
    fn find_group<S: Search>(&self, key: u32) -> usize;
    /// The symbol of that group which owns the unit.
    fn find<S: Search>(&self, group: usize, key: u32) -> usize;
    fn span(&self, symbol: usize) -> Span;
    fn count(&mut self, symbol: usize);
    /// The symbols until the next update.
    fn countdown(&mut self) -> &mut u16;
    /// Halves the counts of the first `symbols`, rounding up.
    fn halve(&mut self, symbols: usize);
    /// Of the counts of the first `symbols`.
    fn sum(&self, symbols: usize) -> u32;
    /// Sets the boundaries. `units_of` turns a sum of counts into units.
    fn share(&mut self, symbols: usize, units_of: impl Fn(u32) -> u32);
}

/// Up to 33 symbols, which one comparison searches.
#[derive(Clone)]
#[repr(C)]
pub struct Small {
    countdown: u16,
    boundaries: [i16; 34],
    counts: [u16; 33],
}

impl Table for Small {
    const NEW: Self = Self {
        countdown: 0,
        boundaries: [LAST_UNIT as i16; 34],
        counts: [1; 33],
    };
    const HAS_GROUPS: bool = false;

    #[inline(always)]
    fn find_group<S: Search>(&self, _key: u32) -> usize {
        0
    }

    #[inline(always)]
    fn find<S: Search>(&self, _group: usize, key: u32) -> usize {
        let [_, inner @ .., _] = &self.boundaries;
        S::count_shorts_below(inner, (key >> 16) as i16)
    }

    #[inline(always)]
    fn count(&mut self, symbol: usize) {
        self.counts[symbol] += 1;
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Span {
        let pair: u32 = bytemuck::cast([self.boundaries[symbol], self.boundaries[symbol + 1]]);
        Span {
            before: pair << 16,
            after: pair,
        }
    }

    #[inline(always)]
    fn countdown(&mut self) -> &mut u16 {
        &mut self.countdown
    }

    fn halve(&mut self, symbols: usize) {
        self.counts[..symbols]
            .iter_mut()
            .for_each(|count| *count = count.div_ceil(2));
    }

    fn sum(&self, symbols: usize) -> u32 {
        self.counts[..symbols]
            .iter()
            .map(|&count| u32::from(count))
            .sum()
    }

    fn share(&mut self, symbols: usize, units_of: impl Fn(u32) -> u32) {
        let mut sum = 0;
        for (boundary, &count) in self.boundaries[1..symbols].iter_mut().zip(&self.counts) {
            sum += u32::from(count);
            *boundary = units_of(sum) as i16 - 1;
        }
    }
}

const _: () = assert!(
    cfg!(target_endian = "little"),
    "words are read as pairs of halves"
);

/// The words of a cache line.
const GROUP: usize = 16;

/// Groups of symbols. One search finds the group, and another the symbol.
///
/// Each word has a boundary in its high half. The `HEAD` has the one after each group, and its last
/// word has the countdown in its low half. The symbols follow, each with its count.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct Grouped<const HEAD: usize, const WORDS: usize>([u32; WORDS]);

/// Up to 256 symbols.
pub type Byte = Grouped<GROUP, { 18 * GROUP + 1 }>;
/// Up to 528 symbols.
pub type Large = Grouped<{ 3 * GROUP }, { 36 * GROUP + 1 }>;

const COUNT_BITS: u32 = 0xFFFF;

impl<const HEAD: usize, const WORDS: usize> Grouped<HEAD, WORDS> {
    #[inline(always)]
    fn count_below<S: Search>(&self, first: usize, key: u32) -> usize {
        match self.0[first..].first_chunk() {
            Some(line) => S::count_words_below(line, key),
            None => 0,
        }
    }
}

impl<const HEAD: usize, const WORDS: usize> Table for Grouped<HEAD, WORDS> {
    const NEW: Self = Self([LAST_UNIT << 16 | 1; WORDS]);
    const HAS_GROUPS: bool = true;

    #[inline(always)]
    fn find_group<S: Search>(&self, key: u32) -> usize {
        let mut group = self.count_below::<S>(0, key);
        if HEAD > GROUP {
            group += self.count_below::<S>(GROUP, key);
        }
        S::prefetch(&self.0[HEAD + group * GROUP]);
        group
    }

    #[inline(always)]
    fn find<S: Search>(&self, group: usize, key: u32) -> usize {
        let group = group.min((WORDS - HEAD) / GROUP - 1);
        group * GROUP + self.count_below::<S>(HEAD + group * GROUP, key)
    }

    #[inline(always)]
    fn count(&mut self, symbol: usize) {
        self.0[HEAD + symbol] += 1;
    }

    #[inline(always)]
    fn span(&self, symbol: usize) -> Span {
        Span {
            before: self.0[HEAD - 1 + symbol],
            after: self.0[HEAD + symbol],
        }
    }

    #[inline(always)]
    fn countdown(&mut self) -> &mut u16 {
        &mut bytemuck::cast_mut::<u32, [u16; 2]>(&mut self.0[HEAD - 1])[0]
    }

    fn halve(&mut self, symbols: usize) {
        self.0[HEAD..][..symbols]
            .iter_mut()
            .for_each(|word| *word -= (*word & COUNT_BITS) / 2);
    }

    fn sum(&self, symbols: usize) -> u32 {
        self.0[HEAD..][..symbols]
            .iter()
            .map(|word| word & COUNT_BITS)
            .sum()
    }

    fn share(&mut self, symbols: usize, units_of: impl Fn(u32) -> u32) {
        let (head, words) = self.0.split_at_mut(HEAD);
        let words = &mut words[..symbols - 1];
        let mut sum = 0;
        for word in words.iter_mut() {
            let count = *word & COUNT_BITS;
            sum += count;
            *word = (units_of(sum) - 1) << 16 | count;
        }
        for (end, group) in head.iter_mut().zip(words.chunks_exact(GROUP)) {
            *end = group[GROUP - 1];
        }
    }
}
