//! A number for each chunk, with operators.

use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Not, Shl, Shr, Sub};

use super::Lanes;
use crate::record::get;

/// 32 bits in each lane. Arithmetic wraps, comparisons are signed, and shifts are unsigned and by
/// less than 32. A mask is a vector whose lanes have all bits set or none.
#[derive(Clone, Copy)]
pub struct Vector<L>(L);

impl<L: Lanes> From<u32> for Vector<L> {
    #[inline(always)]
    fn from(value: u32) -> Self {
        Self(L::splat(value))
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $operation:ident),*) => {$(
        impl<L: Lanes, T: Into<Self>> $operator<T> for Vector<L> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                Self(self.0.$operation(other.into().0))
            }
        }
    )*};
}

operators!(Add add add, Sub sub sub, Mul mul mul, Shl shl shl, Shr shr shr);
operators!(BitAnd bitand and, BitOr bitor or, BitXor bitxor xor);

impl<L: Lanes> Not for Vector<L> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ u32::MAX
    }
}

impl<L: Lanes> Vector<L> {
    #[inline(always)]
    pub fn zero() -> Self {
        0.into()
    }

    /// The first lanes get `values`, and the others 0.
    #[inline(always)]
    pub fn of(values: impl IntoIterator<Item = u32>) -> Self {
        let mut vector = Self::zero();
        for (lane, value) in vector.0.as_mut_slice().iter_mut().zip(values) {
            *lane = value;
        }
        vector
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> u32 {
        self.0.as_slice()[lane % L::COUNT]
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: u32) {
        self.0.as_mut_slice()[lane % L::COUNT] = value;
    }

    #[inline(always)]
    pub fn min(self, other: impl Into<Self>) -> Self {
        Self(self.0.min(other.into().0))
    }

    #[inline(always)]
    pub fn max(self, other: impl Into<Self>) -> Self {
        Self(self.0.max(other.into().0))
    }

    #[inline(always)]
    pub fn equals(self, other: impl Into<Self>) -> Self {
        Self(self.0.equals(other.into().0))
    }

    #[inline(always)]
    pub fn exceeds(self, other: impl Into<Self>) -> Self {
        Self(self.0.exceeds(other.into().0))
    }

    #[inline(always)]
    pub fn is_below(self, other: impl Into<Self>) -> Self {
        other.into().exceeds(self)
    }

    /// The mask of the lanes that have all of `bits`.
    #[inline(always)]
    pub fn has(self, bits: u32) -> Self {
        (self & bits).equals(bits)
    }

    /// `chosen` in the lanes of this mask, and `otherwise` in the rest.
    #[inline(always)]
    pub fn select(self, chosen: impl Into<Self>, otherwise: impl Into<Self>) -> Self {
        Self(self.0.select(chosen.into().0, otherwise.into().0))
    }

    /// Whether this mask has any lane.
    #[inline(always)]
    pub fn any(self) -> bool {
        self.0.bitmask() != 0
    }

    /// The numbers of this mask's lanes.
    #[inline(always)]
    pub fn lanes(self) -> LaneNumbers {
        LaneNumbers(self.0.bitmask())
    }

    /// The unsigned quotient. It must be below 2²⁰, and the divisor from 32 to 2³¹.
    #[inline(always)]
    pub fn divide(self, divisor: Self) -> Self {
        Self(self.0.divide(divisor.0))
    }

    /// 8 for each zero byte at the top of a lane that is not 0.
    #[inline(always)]
    pub fn leading_zero_bytes_in_bits(self) -> Self {
        Self(self.0.leading_zero_bytes_in_bits())
    }

    /// The big-endian word at each of these offsets. Past the end of `bytes`, it is some number.
    #[inline(always)]
    pub fn fetch(mut self, bytes: &[u8]) -> Self {
        let Some(last) = bytes.len().checked_sub(4) else {
            return self;
        };
        // A gather instruction measures no faster.
        for word in self.0.as_mut_slice() {
            *word = u32::from_be_bytes(get(bytes, (*word as usize).min(last)));
        }
        self
    }
}

#[derive(Clone, Copy)]
pub struct LaneNumbers(u32);

impl Iterator for LaneNumbers {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.0 == 0 {
            return None;
        }
        let lane = self.0.trailing_zeros();
        self.0 &= self.0 - 1;
        Some(lane as usize)
    }
}
