//! The two inner loops, over a block of rows in either precision.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use pulp::Simd;

use super::{BLOCK, RowMatrix};
use crate::simd::{CacheLine, prefetch_far};

/// A row length rounded up to whole cache lines, and so to whole registers.
pub fn padded(columns: usize) -> usize {
    columns.max(1).next_multiple_of(16)
}

/// A floating-point type with its vector register.
pub trait Element: Pod + Send + Sync {
    type Lanes<S: Simd>: Pod;
    fn narrow(value: f64) -> Self;
    fn widen(self) -> f64;
    fn splat<S: Simd>(self, simd: S) -> Self::Lanes<S>;
    fn mul_add<S: Simd>(simd: S, a: Self::Lanes<S>, b: Self::Lanes<S>, c: Self::Lanes<S>) -> Self::Lanes<S>;
    fn total<S: Simd>(simd: S, lanes: Self::Lanes<S>) -> Self;
}

macro_rules! element {
    ($scalar:ty, $lanes:ident, $splat:ident, $mul_add:ident, $total:ident, $negligible:expr) => {
        impl Element for $scalar {
            type Lanes<S: Simd> = S::$lanes;

            /// Values whose products would be subnormal, and a hundred times slower, become zero.
            #[inline(always)]
            fn narrow(value: f64) -> Self {
                if value.abs() < $negligible { 0.0 } else { value as Self }
            }
            #[inline(always)]
            fn widen(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn splat<S: Simd>(self, simd: S) -> S::$lanes {
                simd.$splat(self)
            }
            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, a: S::$lanes, b: S::$lanes, c: S::$lanes) -> S::$lanes {
                simd.$mul_add(a, b, c)
            }
            #[inline(always)]
            fn total<S: Simd>(simd: S, lanes: S::$lanes) -> Self {
                simd.$total(lanes)
            }
        }
    };
}

element!(f32, f32s, splat_f32s, mul_add_e_f32s, reduce_sum_f32s, 1e-28);
element!(f64, f64s, splat_f64s, mul_add_e_f64s, reduce_sum_f64s, 1e-200);

/// A block of rows, each `stride` entries after the last.
#[derive(Clone, Copy)]
pub struct Rows<'a, T> {
    entries: &'a [T],
    stride: usize,
}

impl<'a, T: Element> Rows<'a, T> {
    /// The block that starts at row `first`.
    #[inline(always)]
    pub fn new(matrix: &'a RowMatrix, first: usize) -> Self {
        Self { entries: matrix.entries(first), stride: padded(matrix.columns) }
    }

    /// `R` rows from `first` on, each cut to `length` registers.
    #[inline(always)]
    fn lanes<S: Simd, const R: usize>(self, first: usize, length: usize) -> [&'a [T::Lanes<S>]; R] {
        let mut rows: [&[T::Lanes<S>]; R] = [&[]; R];
        for (r, row) in rows.iter_mut().enumerate() {
            *row = &cast_slice(&self.entries[(first + r) * self.stride..][..self.stride])[..length];
        }
        rows
    }
}

/// Asks for register `j` of these rows, one block further down, to be brought into cache.
///
/// This keeps memory busy while a block in cache is multiplied back. While a block is first read, the
/// processor's own prefetcher is faster without such help.
#[inline(always)]
fn fetch_next_block<Lanes>(rows: &[&[Lanes]], j: usize, row_bytes: usize) {
    if (j * size_of::<Lanes>()).is_multiple_of(size_of::<CacheLine>()) {
        for row in rows {
            prefetch_far(row.as_ptr().wrapping_add(j).wrapping_byte_add(BLOCK * row_bytes));
        }
    }
}

/// `results[v][r]` = row r · `vectors[v]`, in register tiles of `R` rows by `V` vectors.
#[inline(always)]
pub fn dot_rows<T: Element, S: Simd, const R: usize, const V: usize>(
    simd: S,
    block: Rows<T>,
    vectors: [&[T]; V],
    results: &mut [[f64; BLOCK]],
) {
    let length = cast_slice::<T, T::Lanes<S>>(vectors[0]).len();
    let vectors = vectors.map(|vector| &cast_slice::<T, T::Lanes<S>>(vector)[..length]);
    for first in (0..BLOCK).step_by(R) {
        let rows = block.lanes::<S, R>(first, length);
        let mut sums = [[T::zeroed().splat(simd); R]; V];
        for j in 0..length {
            for r in 0..R {
                for v in 0..V {
                    sums[v][r] = T::mul_add(simd, rows[r][j], vectors[v][j], sums[v][r]);
                }
            }
        }
        for v in 0..V {
            for r in 0..R {
                results[v][first + r] = T::total(simd, sums[v][r]).widen();
            }
        }
    }
}

/// `sums[v]` += Σᵣ `factors[v][r]` · row r, in register tiles of `R` rows by `V` sums.
#[inline(always)]
pub fn add_rows<T: Element, S: Simd, const R: usize, const V: usize>(
    simd: S,
    block: Rows<T>,
    factors: &[[f64; BLOCK]],
    sums: [&mut [T]; V],
) {
    let length = cast_slice::<T, T::Lanes<S>>(sums[0]).len();
    let sums = sums.map(|sum| &mut cast_slice_mut::<T, T::Lanes<S>>(sum)[..length]);
    for first in (0..BLOCK).step_by(R) {
        let rows = block.lanes::<S, R>(first, length);
        let mut splats = [[T::zeroed().splat(simd); R]; V];
        for v in 0..V {
            for r in 0..R {
                splats[v][r] = T::narrow(factors[v][first + r]).splat(simd);
            }
        }
        for j in 0..length {
            fetch_next_block(&rows[..R / 2], j, block.stride * size_of::<T>());
            for v in 0..V {
                let mut sum = sums[v][j];
                for r in 0..R {
                    sum = T::mul_add(simd, rows[r][j], splats[v][r], sum);
                }
                sums[v][j] = sum;
            }
        }
    }
}
