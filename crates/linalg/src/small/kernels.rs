//! The inner loops of products with a small matrix.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::Rows;

/// X A, as sums of the rows of A. Each row of `x` holds `WOVEN` rows of X, which take turns.
pub(super) struct Product<'a, const WOVEN: usize> {
    pub x: &'a Rows,
    pub a: &'a Rows,
    pub into: &'a mut Rows,
}

impl<const WOVEN: usize> WithSimd for Product<'_, WOVEN> {
    type Output = ();

    /// A block of the result stays in registers. It needs eight of them to keep two multipliers busy, and may
    /// take three quarters. So the fewer rows there are, the wider it is.
    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let mut first = 0;
        while first < self.into.count {
            first += match self.into.count - first {
                8.. if S::REGISTER_COUNT >= 32 => self.rows::<S, 8, 3>(simd, first),
                4.. => self.rows::<S, 4, 3>(simd, first),
                2.. => self.rows::<S, 2, 6>(simd, first),
                _ => self.rows::<S, 1, 8>(simd, first),
            };
        }
    }
}

impl<const WOVEN: usize> Product<'_, WOVEN> {
    /// Finds so many rows of the result, in blocks of at most `WIDEST` registers.
    #[inline(always)]
    fn rows<S: Simd, const ROWS: usize, const WIDEST: usize>(&mut self, simd: S, first: usize) -> usize {
        let (registers, mut start) = (self.a.columns.div_ceil(S::F32_LANES), 0);
        while start < registers {
            let left = registers - start;
            // Two blocks of middling width are faster than a wide one and a narrow one.
            start += match if left <= WIDEST { left } else { left.div_ceil(2).min(WIDEST) } {
                8 if WIDEST >= 8 => self.block::<S, ROWS, 8>(simd, first, start),
                6.. if WIDEST >= 6 => self.block::<S, ROWS, 6>(simd, first, start),
                5 if WIDEST >= 5 => self.block::<S, ROWS, 5>(simd, first, start),
                4 if WIDEST >= 4 => self.block::<S, ROWS, 4>(simd, first, start),
                1 => self.block::<S, ROWS, 1>(simd, first, start),
                2 => self.block::<S, ROWS, 2>(simd, first, start),
                _ => self.block::<S, ROWS, 3>(simd, first, start),
            };
        }
        for register in registers..self.into.width / S::F32_LANES {
            for row in first..first + ROWS {
                cast_slice_mut(self.into.row_mut(row))[register] = simd.splat_f32s(0.0);
            }
        }
        ROWS
    }

    /// The block of the result that starts at row `first` and register `start`.
    #[inline(always)]
    fn block<S: Simd, const ROWS: usize, const REGISTERS: usize>(
        &mut self,
        simd: S,
        first: usize,
        start: usize,
    ) -> usize {
        let (terms, registers) = (self.a.count, self.a.width / S::F32_LANES);
        let mut x: [&[[f32; WOVEN]]; ROWS] = [&[]; ROWS];
        for (row, x) in x.iter_mut().enumerate() {
            *x = &self.x.row(first / WOVEN + row / WOVEN).as_chunks().0[..terms];
        }
        let mut sums = [[simd.splat_f32s(0.0); REGISTERS]; ROWS];
        let rows_of_a = cast_slice::<_, S::f32s>(self.a).chunks_exact(registers);
        assert!(start < registers && REGISTERS <= registers - start);

        for (k, row) in (0..terms).zip(rows_of_a) {
            let entries: &[S::f32s; REGISTERS] = row[start..].first_chunk().expect("a whole block");
            // The fewer of the two factors wait in registers. The barriers keep the others from being loaded
            // ahead of their turn, which would push a sum out to memory and halve the rate.
            if ROWS < REGISTERS {
                let mut factors = [simd.splat_f32s(0.0); ROWS];
                for (row, factor) in factors.iter_mut().enumerate() {
                    *factor = simd.splat_f32s(x[row][k][row % WOVEN]);
                }
                for (register, &entry) in entries.iter().enumerate() {
                    for (sums, factor) in sums.iter_mut().zip(factors) {
                        sums[register] = simd.mul_add_e_f32s(entry, factor, sums[register]);
                    }
                    std::hint::black_box(());
                }
            } else {
                let entries = *entries;
                for (row, sums) in sums.iter_mut().enumerate() {
                    let factor = simd.splat_f32s(x[row][k][row % WOVEN]);
                    for (sum, entry) in sums.iter_mut().zip(entries) {
                        *sum = simd.mul_add_e_f32s(entry, factor, *sum);
                    }
                    std::hint::black_box(());
                }
            }
        }
        for (row, sums) in sums.iter().enumerate() {
            cast_slice_mut(self.into.row_mut(first + row))[start..][..REGISTERS].copy_from_slice(sums);
        }
        REGISTERS
    }
}

/// X Aᵀ, as dot products with the rows of A.
pub(super) struct Dots<'a> {
    pub x: &'a Rows,
    pub a: &'a Rows,
    pub into: &'a mut Rows,
}

impl WithSimd for Dots<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        /// So many sums run side by side, to hide the latency of each.
        const ABREAST: usize = 4;
        let count = self.a.count;
        for row in 0..self.x.count {
            let (x, into): (&[S::f32s], _) = (cast_slice(self.x.row(row)), self.into.row_mut(row));
            for first in (0..count).step_by(ABREAST) {
                let mut a = [x; ABREAST];
                for (i, a) in a.iter_mut().enumerate() {
                    *a = &cast_slice(self.a.row((first + i).min(count - 1)))[..x.len()];
                }
                let mut sums = [simd.splat_f32s(0.0); ABREAST];
                for (k, &factor) in x.iter().enumerate() {
                    for (sum, a) in sums.iter_mut().zip(a) {
                        *sum = simd.mul_add_e_f32s(a[k], factor, *sum);
                    }
                }
                for (entry, sum) in into[first..][..ABREAST].iter_mut().zip(sums) {
                    *entry = simd.reduce_sum_f32s(sum);
                }
            }
            into[count..].fill(0.0);
        }
    }
}
