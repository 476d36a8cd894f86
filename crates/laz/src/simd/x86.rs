//! Lanes on AVX2 and AVX-512. All of the crate's `unsafe` is here.
//!
//! The two types of lanes are private. Other code meets them only as the parameter of a kernel,
//! which a [`Level`] runs, and a level exists only once the processor has reported its features.

#![allow(unsafe_code)]

use std::{arch::x86_64::*, mem::transmute};

use super::{ALMOST_TWO, Kernel, Lanes, Scalar, Search, WIDE_LANES, correct_quotient};

/// Proof that the processor has AVX2, and perhaps AVX-512.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Level {
    has_avx512: bool,
}

/// Defines the test for some features, and a function that runs work with them.
macro_rules! features {
    ($detect:ident, $run:ident: $($feature:tt),+) => {
        fn $detect() -> bool {
            $(is_x86_feature_detected!($feature))&&+
        }

        $(#[target_feature(enable = $feature)])+
        fn $run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
    };
}

features!(has_avx2, with_avx2: "avx2", "bmi1", "bmi2", "lzcnt", "movbe", "popcnt");
// VBMI2 marks the generations that keep their clock speed under wide instructions.
features!(has_avx512, with_avx512: "avx512bw", "avx512cd", "avx512dq", "avx512vl", "avx512vbmi2",
    "bmi1", "bmi2", "lzcnt", "movbe", "popcnt");

impl Level {
    /// The levels that this processor has, in rising order.
    pub fn detect() -> impl Iterator<Item = Self> {
        let levels = usize::from(has_avx2()) + usize::from(has_avx2() && has_avx512());
        [false, true]
            .map(|has_avx512| Self { has_avx512 })
            .into_iter()
            .take(levels)
    }

    pub fn name(self) -> &'static str {
        if self.has_avx512 { "AVX-512" } else { "AVX2" }
    }

    pub fn run_scalar<K: Kernel>(self, kernel: K) -> K::Output {
        Avx2::with_features(
            #[inline(always)]
            || kernel.run::<Scalar<Avx2>>(),
        )
    }

    pub fn run_wide<K: Kernel>(self, kernel: K) -> K::Output {
        if self.has_avx512 {
            Avx512::with_features(
                #[inline(always)]
                || kernel.run::<Avx512>(),
            )
        } else {
            Avx2::with_features(
                #[inline(always)]
                || kernel.run::<Avx2>(),
            )
        }
    }
}

/// Defines functions that consist of intrinsics, and so need nothing but the processor's features.
/// Their transmutes are between integers and vectors of one size.
macro_rules! intrinsics {
    ($(fn $name:ident($($parameter:tt)*) -> $result:ty { $($body:tt)* })*) => {$(
        #[inline(always)]
        fn $name($($parameter)*) -> $result {
            // SAFETY: see the module's header.
            unsafe { $($body)* }
        }
    )*};
}

/// Defines what both types do alike.
macro_rules! basics {
    ($run:ident) => {
        const COUNT: usize = WIDE_LANES;

        #[inline(always)]
        fn with_features<R>(work: impl FnOnce() -> R) -> R {
            // SAFETY: see the module's header.
            unsafe { $run(work) }
        }

        #[inline(always)]
        fn as_slice(&self) -> &[u32] {
            // SAFETY: the type is 64 bytes of integers, and more strictly aligned than they are.
            unsafe { &*std::ptr::from_ref(self).cast::<[u32; WIDE_LANES]>() }
        }

        #[inline(always)]
        fn as_mut_slice(&mut self) -> &mut [u32] {
            // SAFETY: as above, and any bits make a valid vector.
            unsafe { &mut *std::ptr::from_mut(self).cast::<[u32; WIDE_LANES]>() }
        }
    };
}

#[derive(Clone, Copy)]
#[repr(transparent)]
struct Avx2([__m256i; 2]);

/// Applies an intrinsic to both halves.
macro_rules! halves {
    ($intrinsic:ident($($vector:expr),*)) => {
        Avx2([$intrinsic($($vector.0[0]),*), $intrinsic($($vector.0[1]),*)])
    };
}

impl Search for Avx2 {
    intrinsics! {
        fn count_shorts_below(list: &[i16; 32], value: i16) -> usize {
            let list = transmute::<[i16; 32], Self>(*list);
            let value = Self([_mm256_set1_epi16(value); 2]);
            let Self([low, high]) = halves!(_mm256_cmpgt_epi16(value, list));
            _mm256_movemask_epi8(_mm256_packs_epi16(low, high)).count_ones() as usize
        }
        fn prefetch(word: &u32) -> () { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(word).cast()) }
        fn count_words_below(list: &[u32; 16], value: u32) -> usize {
            let Self([low, high]) = Self::splat(value).exceeds(transmute::<[u32; 16], Self>(*list));
            _mm256_movemask_epi8(_mm256_packs_epi32(low, high)).count_ones() as usize / 2
        }
    }
}

impl Avx2 {
    intrinsics! {
        fn estimate_quotient(dividend: __m256i, divisor: __m256i) -> __m256i {
            let half = _mm256_cvtepi32_ps(_mm256_srli_epi32::<1>(dividend));
            let whole = _mm256_mul_ps(half, _mm256_set1_ps(ALMOST_TWO));
            _mm256_cvttps_epi32(_mm256_div_ps(whole, _mm256_cvtepi32_ps(divisor)))
        }
    }
}

impl Lanes for Avx2 {
    basics!(with_avx2);

    intrinsics! {
        fn splat(value: u32) -> Self { Self([_mm256_set1_epi32(value as i32); 2]) }
        fn add(self, other: Self) -> Self { halves!(_mm256_add_epi32(self, other)) }
        fn sub(self, other: Self) -> Self { halves!(_mm256_sub_epi32(self, other)) }
        fn mul(self, other: Self) -> Self { halves!(_mm256_mullo_epi32(self, other)) }
        fn and(self, other: Self) -> Self { halves!(_mm256_and_si256(self, other)) }
        fn or(self, other: Self) -> Self { halves!(_mm256_or_si256(self, other)) }
        fn xor(self, other: Self) -> Self { halves!(_mm256_xor_si256(self, other)) }
        fn shl(self, bits: Self) -> Self { halves!(_mm256_sllv_epi32(self, bits)) }
        fn shr(self, bits: Self) -> Self { halves!(_mm256_srlv_epi32(self, bits)) }
        fn min(self, other: Self) -> Self { halves!(_mm256_min_epi32(self, other)) }
        fn max(self, other: Self) -> Self { halves!(_mm256_max_epi32(self, other)) }
        fn equals(self, other: Self) -> Self { halves!(_mm256_cmpeq_epi32(self, other)) }
        fn exceeds(self, other: Self) -> Self { halves!(_mm256_cmpgt_epi32(self, other)) }
        fn select(self, chosen: Self, otherwise: Self) -> Self {
            halves!(_mm256_blendv_epi8(otherwise, chosen, self))
        }
        fn bitmask(self) -> u32 {
            let low = _mm256_movemask_ps(_mm256_castsi256_ps(self.0[0]));
            let high = _mm256_movemask_ps(_mm256_castsi256_ps(self.0[1]));
            (low | high << 8) as u32
        }
    }

    #[inline(always)]
    fn divide(self, divisor: Self) -> Self {
        let low = Self::estimate_quotient(self.0[0], divisor.0[0]);
        let high = Self::estimate_quotient(self.0[1], divisor.0[1]);
        correct_quotient(Self([low, high]), self, divisor)
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
struct Avx512(__m512i);

impl Search for Avx512 {
    intrinsics! {
        fn count_shorts_below(list: &[i16; 32], value: i16) -> usize {
            let list = transmute::<[i16; 32], __m512i>(*list);
            _mm512_cmpgt_epi16_mask(_mm512_set1_epi16(value), list).count_ones() as usize
        }
        fn prefetch(word: &u32) -> () { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(word).cast()) }
        fn count_words_below(list: &[u32; 16], value: u32) -> usize {
            let list = transmute::<[u32; 16], __m512i>(*list);
            _mm512_cmpgt_epi32_mask(Self::splat(value).0, list).count_ones() as usize
        }
    }
}

impl Lanes for Avx512 {
    basics!(with_avx512);

    intrinsics! {
        fn splat(value: u32) -> Self { Self(_mm512_set1_epi32(value as i32)) }
        fn add(self, other: Self) -> Self { Self(_mm512_add_epi32(self.0, other.0)) }
        fn sub(self, other: Self) -> Self { Self(_mm512_sub_epi32(self.0, other.0)) }
        fn mul(self, other: Self) -> Self { Self(_mm512_mullo_epi32(self.0, other.0)) }
        fn and(self, other: Self) -> Self { Self(_mm512_and_si512(self.0, other.0)) }
        fn or(self, other: Self) -> Self { Self(_mm512_or_si512(self.0, other.0)) }
        fn xor(self, other: Self) -> Self { Self(_mm512_xor_si512(self.0, other.0)) }
        fn shl(self, bits: Self) -> Self { Self(_mm512_sllv_epi32(self.0, bits.0)) }
        fn shr(self, bits: Self) -> Self { Self(_mm512_srlv_epi32(self.0, bits.0)) }
        fn min(self, other: Self) -> Self { Self(_mm512_min_epi32(self.0, other.0)) }
        fn max(self, other: Self) -> Self { Self(_mm512_max_epi32(self.0, other.0)) }
        fn equals(self, other: Self) -> Self {
            Self(_mm512_movm_epi32(_mm512_cmpeq_epi32_mask(self.0, other.0)))
        }
        fn exceeds(self, other: Self) -> Self {
            Self(_mm512_movm_epi32(_mm512_cmpgt_epi32_mask(self.0, other.0)))
        }
        fn select(self, chosen: Self, otherwise: Self) -> Self {
            Self(_mm512_mask_blend_epi32(_mm512_movepi32_mask(self.0), otherwise.0, chosen.0))
        }
        fn bitmask(self) -> u32 { _mm512_movepi32_mask(self.0).into() }
        fn leading_zero_bytes_in_bits(self) -> Self {
            Self(_mm512_lzcnt_epi32(self.0)).and(Self::splat(24))
        }
        fn divide(self, divisor: Self) -> Self {
            let whole = _mm512_mul_ps(_mm512_cvtepu32_ps(self.0), _mm512_set1_ps(ALMOST_TWO / 2.0));
            let estimate = _mm512_cvttps_epi32(_mm512_div_ps(whole, _mm512_cvtepi32_ps(divisor.0)));
            correct_quotient(Self(estimate), self, divisor)
        }
    }
}
