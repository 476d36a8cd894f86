//! Lanes on the vectors that every processor of its kind has: NEON on ARM, and SSE2 on x86.

use bytemuck::cast;
use wide::{i16x32, i32x16, u32x16};

use super::{ALMOST_TWO, Lanes, Search, WIDE_LANES, correct_quotient};

#[derive(Clone, Copy)]
pub struct Portable(u32x16);

impl Portable {
    #[inline(always)]
    fn signed(self) -> i32x16 {
        cast(self.0)
    }
}

/// The list rises, so the first entry that is not below tells. SSE2 cannot count bits.
impl Search for Portable {
    #[inline(always)]
    fn count_shorts_below(list: &[i16; 32], value: i16) -> usize {
        let below = i16x32::splat(value).simd_gt(i16x32::from_array(*list));
        below.to_bitmask().trailing_ones() as usize
    }

    #[inline(always)]
    fn count_words_below(list: &[u32; 16], value: u32) -> usize {
        let below = Self::splat(value).exceeds(Self(u32x16::from_array(*list)));
        below.bitmask().trailing_ones() as usize
    }
}

macro_rules! binary {
    ($($name:ident: |$a:ident, $b:ident| $result:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            let $a = self;
            let $b = other;
            Self(cast($result))
        }
    )*};
}

impl Lanes for Portable {
    const COUNT: usize = WIDE_LANES;

    binary! {
        add: |a, b| a.0 + b.0;
        sub: |a, b| a.0 - b.0;
        mul: |a, b| a.0 * b.0;
        and: |a, b| a.0 & b.0;
        or: |a, b| a.0 | b.0;
        xor: |a, b| a.0 ^ b.0;
        shl: |a, b| a.0 << b.0;
        shr: |a, b| a.0 >> b.0;
        min: |a, b| a.signed().min(b.signed());
        max: |a, b| a.signed().max(b.signed());
        equals: |a, b| a.signed().simd_eq(b.signed());
        exceeds: |a, b| a.signed().simd_gt(b.signed());
    }

    #[inline(always)]
    fn splat(value: u32) -> Self {
        Self(u32x16::splat(value))
    }

    #[inline(always)]
    fn as_slice(&self) -> &[u32] {
        self.0.as_array()
    }

    #[inline(always)]
    fn as_mut_slice(&mut self) -> &mut [u32] {
        self.0.as_mut_array()
    }

    #[inline(always)]
    fn select(self, chosen: Self, otherwise: Self) -> Self {
        Self(self.0.bitselect(chosen.0, otherwise.0))
    }

    #[inline(always)]
    fn bitmask(self) -> u32 {
        self.signed().to_bitmask() & 0xFFFF
    }

    #[inline(always)]
    fn divide(self, divisor: Self) -> Self {
        let half = self.shr(Self::splat(1)).signed().round_float();
        let estimate = (half * ALMOST_TWO / divisor.signed().round_float()).fast_trunc_int();
        correct_quotient(Self(cast(estimate)), self, divisor)
    }
}
