//! The choice of vector instructions, made when the program runs.

use std::sync::LazyLock;

use pulp::Arch;

/// The widest set that the processor has, unless `GTRANSNET_SIMD` asks for `avx2` or `portable`.
pub(crate) static ARCH: LazyLock<Arch> = LazyLock::new(|| match std::env::var("GTRANSNET_SIMD").as_deref() {
    Ok("portable") => Arch::Scalar,
    #[cfg(target_arch = "x86_64")]
    Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
    _ => Arch::new(),
});

/// The name of the vector instructions that the kernels use.
pub fn instruction_set() -> &'static str {
    match *ARCH {
        Arch::Scalar => "portable",
        #[cfg(target_arch = "x86_64")]
        Arch::V3(_) => "avx2",
        #[cfg(target_arch = "x86_64")]
        Arch::V4(_) => "avx512",
        _ => "native",
    }
}

/// Runs `work` compiled for those instructions. It and its callees must be `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    ARCH.dispatch(work)
}
