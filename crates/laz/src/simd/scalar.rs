//! One lane, for a chunk that has none to keep it company.

use std::marker::PhantomData;

use super::{Lanes, Search};

/// It searches models as `S` does.
#[derive(Clone, Copy)]
pub struct Scalar<S>(u32, PhantomData<S>);

impl<S: Search> Search for Scalar<S> {
    #[inline(always)]
    fn count_shorts_below(list: &[i16; 32], value: i16) -> usize {
        S::count_shorts_below(list, value)
    }

    #[inline(always)]
    fn count_words_below(list: &[u32; 16], value: u32) -> usize {
        S::count_words_below(list, value)
    }
}

macro_rules! binary {
    ($($name:ident: |$a:ident, $b:ident| $result:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            let $a = self.0;
            let $b = other.0;
            Self::splat($result)
        }
    )*};
}

impl<S: Search + Copy> Lanes for Scalar<S> {
    const COUNT: usize = 1;

    binary! {
        add: |a, b| a.wrapping_add(b);
        sub: |a, b| a.wrapping_sub(b);
        mul: |a, b| a.wrapping_mul(b);
        and: |a, b| a & b;
        or: |a, b| a | b;
        xor: |a, b| a ^ b;
        shl: |a, b| a.wrapping_shl(b);
        shr: |a, b| a.wrapping_shr(b);
        min: |a, b| (a as i32).min(b as i32) as u32;
        max: |a, b| (a as i32).max(b as i32) as u32;
        equals: |a, b| u32::from(a == b).wrapping_neg();
        exceeds: |a, b| u32::from(a as i32 > b as i32).wrapping_neg();
        divide: |a, b| a.checked_div(b).unwrap_or(0);
    }

    #[inline(always)]
    fn splat(value: u32) -> Self {
        Self(value, PhantomData)
    }

    #[inline(always)]
    fn as_slice(&self) -> &[u32] {
        std::slice::from_ref(&self.0)
    }

    #[inline(always)]
    fn as_mut_slice(&mut self) -> &mut [u32] {
        std::slice::from_mut(&mut self.0)
    }

    #[inline(always)]
    fn select(self, chosen: Self, otherwise: Self) -> Self {
        Self::splat(std::hint::select_unpredictable(
            self.0 != 0,
            chosen.0,
            otherwise.0,
        ))
    }

    #[inline(always)]
    fn bitmask(self) -> u32 {
        u32::from(self.0 != 0)
    }

    #[inline(always)]
    fn leading_zero_bytes_in_bits(self) -> Self {
        Self::splat(self.0.leading_zeros() & 24)
    }
}
