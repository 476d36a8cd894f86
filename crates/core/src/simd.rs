//! Chooses vector instructions at run time.

/// Runs `work`, compiled for AVX-512 or AVX2 if the processor has it.
///
/// Only inlined code gains, so mark the closure and what it calls `#[inline(always)]`. Rust never
/// fuses or reorders floating-point operations, so results are the same on every processor.
///
/// ```
/// let values = [3u32; 1000];
/// let sum: u32 = pc_core::simd::vectorized(#[inline(always)] || values.iter().sum());
/// assert_eq!(sum, 3000);
/// ```
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    macro_rules! try_with {
        ($($feature:tt),+) => {
            if $(is_x86_feature_detected!($feature))&&+ {
                $(#[target_feature(enable = $feature)])+
                fn widened<R>(work: impl FnOnce() -> R) -> R {
                    work()
                }
                #[allow(unsafe_code)]
                // SAFETY: the processor has just reported these features.
                return unsafe { widened(work) };
            }
        };
    }
    // VBMI2 marks the generations that keep their clock speed under wide instructions.
    #[cfg(target_arch = "x86_64")]
    try_with!("avx512bw", "avx512dq", "avx512vl", "avx512vbmi2", "bmi2");
    #[cfg(target_arch = "x86_64")]
    try_with!("avx2", "bmi2");
    work()
}

/// Asks the processor to fetch `value` into its cache, as it will soon be read.
///
/// ```
/// let values = [3u32; 1000];
/// pc_core::simd::prefetch(&values[500]);
/// ```
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    // SAFETY: every x86-64 processor has this instruction, and it cannot fault.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}
