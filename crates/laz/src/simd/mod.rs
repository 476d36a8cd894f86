//! Vectors with one lane for each chunk, on whatever instructions the processor has.

mod portable;
mod scalar;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use portable::Portable;
pub(crate) use scalar::Scalar;
pub(crate) use vector::{LaneNumbers, Vector};

/// The lanes of a wide vector.
pub(crate) const WIDE_LANES: usize = 16;

/// A set of processor instructions that this machine has. Every set gives the same bytes.
///
/// ```
/// let all = pc_laz::Instructions::available();
/// assert_eq!(all[0].name(), "portable");
/// assert_eq!(all.last(), Some(&pc_laz::Instructions::default()));
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Instructions(Set);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Set {
    Portable,
    #[cfg(target_arch = "x86_64")]
    X86(x86::Level),
}

impl Instructions {
    /// All that run here, from the portable set to the fastest.
    pub fn available() -> Vec<Self> {
        let sets = [Set::Portable].into_iter();
        #[cfg(target_arch = "x86_64")]
        let sets = sets.chain(x86::Level::detect().map(Set::X86));
        sets.map(Self).collect()
    }

    /// `portable`, `AVX2` or `AVX-512`. The portable set uses NEON on ARM, and SSE2 on x86.
    pub fn name(self) -> &'static str {
        match self.0 {
            Set::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Set::X86(level) => level.name(),
        }
    }

    /// A step of all lanes costs about as much as this many points of a chunk that goes alone.
    pub(crate) fn least_busy_lanes(self) -> u64 {
        if self.0 == Set::Portable { 14 } else { 5 }
    }

    /// Runs `kernel` on one lane.
    pub(crate) fn run_scalar<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            Set::Portable => kernel.run::<Scalar<Portable>>(),
            #[cfg(target_arch = "x86_64")]
            Set::X86(level) => level.run_scalar(kernel),
        }
    }

    /// Runs `kernel` on [`WIDE_LANES`] lanes.
    pub(crate) fn run_wide<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            Set::Portable => kernel.run::<Portable>(),
            #[cfg(target_arch = "x86_64")]
            Set::X86(level) => level.run_wide(kernel),
        }
    }
}

/// The fastest set.
impl Default for Instructions {
    fn default() -> Self {
        Self::available().pop().unwrap_or(Self(Set::Portable))
    }
}

/// Work that is compiled once for each kind of lanes. Only inlined code gets their instructions, so
/// `run` and all that it calls for each point are `#[inline(always)]`.
pub(crate) trait Kernel {
    type Output;

    fn run<L: Lanes>(self) -> Self::Output;
}

/// Finds a place in a rising list of numbers that are not negative.
pub(crate) trait Search {
    fn count_shorts_below(list: &[i16; 32], value: i16) -> usize;
    fn count_words_below(list: &[u32; 16], value: u32) -> usize;

    /// Starts to load a cache line, if there is a way to.
    #[inline(always)]
    fn prefetch(_word: &u32) {}
}

/// The operations behind [`Vector`], which documents them.
pub(crate) trait Lanes: Copy + Search {
    const COUNT: usize;

    /// Runs `work` with the instructions of these lanes, from a function that is not inlined.
    #[inline(always)]
    fn with_features<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    fn splat(value: u32) -> Self;
    fn as_slice(&self) -> &[u32];
    fn as_mut_slice(&mut self) -> &mut [u32];
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn shl(self, bits: Self) -> Self;
    fn shr(self, bits: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn equals(self, other: Self) -> Self;
    fn exceeds(self, other: Self) -> Self;
    fn select(self, chosen: Self, otherwise: Self) -> Self;
    fn bitmask(self) -> u32;
    fn divide(self, divisor: Self) -> Self;

    #[inline(always)]
    fn leading_zero_bytes_in_bits(self) -> Self {
        let mut bits = Self::splat(0);
        for rest in [24, 16, 8] {
            let is_zero = self.shr(Self::splat(rest)).equals(Self::splat(0));
            bits = bits.add(is_zero.and(Self::splat(8)));
        }
        bits
    }
}

/// Vectors divide as floats. They halve the dividend, so that it converts as a signed number, and
/// multiply by this. It falls short of 2 by more than rounding adds, so that the estimate is the
/// quotient or one less.
const ALMOST_TWO: f32 = 2.0 - 1.0 / (1 << 20) as f32;

/// The exact quotient, from an `estimate` that may be one too low.
#[inline(always)]
fn correct_quotient<L: Lanes>(estimate: L, dividend: L, divisor: L) -> L {
    let next = estimate.add(L::splat(1));
    let is_too_high = L::splat(0).exceeds(dividend.sub(next.mul(divisor)));
    is_too_high.select(estimate, next)
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Divisions;

    impl Kernel for Divisions {
        type Output = ();

        #[inline(always)]
        fn run<L: Lanes>(self) {
            for divisor in (32u32..1 << 31).step_by(1_048_573).chain(32..9000) {
                let most = (u32::MAX / divisor).min((1 << 19) + (1 << 14));
                for quotient in [0, 1, most / 3, most - 1, most] {
                    for rest in [0, 1, divisor - 1] {
                        let dividend = (quotient * divisor).saturating_add(rest);
                        let found = L::splat(dividend).divide(L::splat(divisor));
                        assert_eq!(found.as_slice()[0], quotient, "{dividend} / {divisor}");
                    }
                }
            }
        }
    }

    #[test]
    fn division_by_floats_is_exact_on_both_sides_of_each_multiple() {
        for instructions in Instructions::available() {
            instructions.run_wide(Divisions);
        }
    }
}
