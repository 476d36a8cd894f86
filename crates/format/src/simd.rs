//! Chooses vector instructions at run time.

/// Runs `work`, compiled for AVX2 if the processor has it.
///
/// Only inlined code gains, so mark the closure and what it calls `#[inline(always)]`. Fused
/// multiply-add is left off, so that results are the same on every processor.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2") {
        #[target_feature(enable = "avx2,bmi2")]
        fn avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        #[allow(unsafe_code)]
        // SAFETY: the processor has just reported both features.
        return unsafe { avx2(work) };
    }
    work()
}
