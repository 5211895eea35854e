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

/// The vector instructions that the kernels use.
#[inline(always)]
pub fn instructions() -> Arch {
    *ARCH
}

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

/// The unit of memory that vector loads must not straddle.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(crate) struct CacheLine([u64; 8]);

/// Asks for the line at any address, valid or not, to be brought into the first cache.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(crate) fn prefetch_near<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
}

/// The same for the second cache.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(crate) fn prefetch_far<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
}

/// Fetches ahead for a pass that reads several arrays in short bursts, which the processor's own prefetcher does not
/// follow.
#[derive(Clone, Copy)]
pub struct Prefetcher {
    /// Whether the passes go beyond the cache.
    pub is_needed: bool,
}

impl Prefetcher {
    /// For passes over so many bytes. While those stay in cache it would only cost time, and so does nothing.
    pub fn new(bytes: usize) -> Self {
        Self { is_needed: bytes > 16 << 20 }
    }

    /// Asks for the memory that lies a page after these numbers.
    #[inline(always)]
    pub fn ahead_of<T>(self, numbers: &[T]) {
        self.ahead_of_each(numbers.iter().step_by(size_of::<CacheLine>() / size_of::<T>()));
    }

    /// Asks for the line that lies a page after each entry.
    #[inline(always)]
    pub fn ahead_of_each<'a, T: 'a>(self, entries: impl Iterator<Item = &'a T>) {
        const PAGE: usize = 4096;
        if self.is_needed {
            entries.for_each(|entry| prefetch_near(std::ptr::from_ref(entry).wrapping_byte_add(PAGE)));
        }
    }
}
