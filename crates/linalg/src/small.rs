//! Products in single precision with matrices that fit in cache, as those of a tile do.
//!
//! The vectors of many tiles stand as the rows of one matrix, so tiles that share a matrix share its loads.

use std::ops::{Deref, DerefMut};

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use ndarray::ArrayView2;
use pulp::{Simd, WithSimd};

use crate::simd::{ARCH, CacheLine};

/// Rows are padded to a multiple of this many numbers, which is whole registers on any processor.
pub const LANES: usize = 16;

/// Copies of the blocks of a padded row.
///
/// A loop over the lanes of such copies becomes plain vector instructions. One over a short slice spends most of
/// its time on checks for overlap, and on a remainder that is never there.
#[inline(always)]
pub fn blocks<T: Copy>(row: &[T]) -> impl Iterator<Item = [T; LANES]> {
    // The barrier keeps the compiler from taking one lane of eight blocks at a time, by gathers.
    row.as_chunks().0.iter().copied().inspect(|_| std::hint::black_box(()))
}

/// The blocks of a padded row, to write to.
#[inline(always)]
pub fn blocks_mut<T>(row: &mut [T]) -> impl Iterator<Item = &mut [T; LANES]> {
    row.as_chunks_mut().0.iter_mut()
}

/// Numbers in rows of one padded width. Each row starts a cache line.
#[derive(Clone, Default)]
pub struct Rows {
    lines: Vec<CacheLine>,
    count: usize,
    width: usize,
}

impl Rows {
    /// Makes room for so many rows. The entries are left as they were, or zero.
    pub fn reshape(&mut self, count: usize, columns: usize) {
        (self.count, self.width) = (count, columns.next_multiple_of(LANES));
        let lines = count * self.width / LANES;
        if lines > self.lines.len() {
            self.lines.resize(lines, CacheLine::zeroed());
        }
    }

    /// The number of entries in a row, with its padding.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.width
    }

    /// One row, with its padding.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        &self[row * self.width..][..self.width]
    }

    /// The same to write to.
    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        let width = self.width;
        &mut self[row * width..][..width]
    }

    fn copy_of(matrix: ArrayView2<f64>) -> Self {
        let mut rows = Self::default();
        rows.reshape(matrix.nrows(), matrix.ncols());
        for (index, row) in matrix.outer_iter().enumerate() {
            rows.row_mut(index).iter_mut().zip(row).for_each(|(to, from)| *to = *from as f32);
        }
        rows
    }
}

impl Deref for Rows {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &cast_slice(&self.lines)[..self.count * self.width]
    }
}

impl DerefMut for Rows {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut cast_slice_mut(&mut self.lines)[..self.count * self.width]
    }
}

/// A matrix A that rows are multiplied by.
#[derive(Clone)]
pub struct SmallMatrix {
    entries: Rows,
    transposed: Option<Rows>,
}

impl From<Rows> for SmallMatrix {
    fn from(entries: Rows) -> Self {
        Self { entries, transposed: None }
    }
}

impl SmallMatrix {
    /// A copy. One that `is_shared` stays in cache, and also keeps Aᵀ, which makes products with it faster.
    pub fn new(matrix: ArrayView2<f64>, is_shared: bool) -> Self {
        Self { entries: Rows::copy_of(matrix), transposed: is_shared.then(|| Rows::copy_of(matrix.t())) }
    }

    /// A row of A, with its padding.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        self.entries.row(row)
    }

    /// `into` becomes X A. Columns of X beyond the rows of A are ignored.
    pub fn times(&self, x: &Rows, into: &mut Rows) {
        into.reshape(x.count, self.entries.width);
        ARCH.dispatch(Product { x, a: &self.entries, into });
    }

    /// `into` becomes X Aᵀ, with zeros for padding. The rows of X must be as wide as those of A, and finite.
    pub fn times_transposed(&self, x: &Rows, into: &mut Rows) {
        assert_eq!(x.width, self.entries.width);
        into.reshape(x.count, self.entries.count);
        match &self.transposed {
            Some(a) => ARCH.dispatch(Product { x, a, into }),
            None => ARCH.dispatch(Dots { x, a: &self.entries, into }),
        }
    }
}

/// X A, as sums of the rows of A.
struct Product<'a> {
    x: &'a Rows,
    a: &'a Rows,
    into: &'a mut Rows,
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let mut first = 0;
        while first < self.x.count {
            // The sums of a block take three quarters of the registers.
            first += match self.x.count - first {
                8.. if S::REGISTER_COUNT >= 32 => self.rows::<S, 8>(simd, first),
                4.. => self.rows::<S, 4>(simd, first),
                2.. => self.rows::<S, 2>(simd, first),
                _ => self.rows::<S, 1>(simd, first),
            };
        }
    }
}

impl Product<'_> {
    #[inline(always)]
    fn rows<S: Simd, const ROWS: usize>(&mut self, simd: S, first: usize) -> usize {
        let (registers, mut start) = (self.a.width / S::F32_LANES, 0);
        while start < registers {
            start += match registers - start {
                1 => self.block::<S, ROWS, 1>(simd, first, start),
                2 | 4 => self.block::<S, ROWS, 2>(simd, first, start),
                _ => self.block::<S, ROWS, 3>(simd, first, start),
            };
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
        let mut x: [&[f32]; ROWS] = [&[]; ROWS];
        for (row, x) in x.iter_mut().enumerate() {
            *x = &self.x.row(first + row)[..terms];
        }
        let mut sums = [[simd.splat_f32s(0.0); REGISTERS]; ROWS];
        for (k, row) in (0..terms).zip(cast_slice::<_, S::f32s>(self.a).chunks_exact(registers)) {
            let entries = &row[start..start + REGISTERS];
            for (sums, x) in sums.iter_mut().zip(x) {
                let factor = simd.splat_f32s(x[k]);
                for (sum, &entry) in sums.iter_mut().zip(entries) {
                    *sum = simd.mul_add_e_f32s(entry, factor, *sum);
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
struct Dots<'a> {
    x: &'a Rows,
    a: &'a Rows,
    into: &'a mut Rows,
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

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

    #[test]
    fn products_of_any_shape_match_those_in_double() {
        let matrix =
            |rows, columns| Array2::from_shape_fn((rows, columns), |(i, j)| ((7 * i + j * j) as f64).sin());
        for (rows, inner, columns) in [(1, 1, 1), (3, 20, 45), (15, 48, 100), (8, 84, 343)] {
            let (x, a, mut result) = (matrix(rows, inner), matrix(inner, columns), Rows::default());
            let check = |result: &Rows, exact: Array2<f64>| {
                let exact = Rows::copy_of(exact.view());
                assert!(
                    result.len() == exact.len()
                        && result.iter().zip(&*exact).all(|(a, b)| (a - b).abs() < 1e-3)
                );
            };
            for is_shared in [false, true] {
                let small = SmallMatrix::new(a.view(), is_shared);
                small.times(&Rows::copy_of(x.view()), &mut result);
                check(&result, x.dot(&a));
                let y = matrix(rows, columns);
                small.times_transposed(&Rows::copy_of(y.view()), &mut result);
                check(&result, y.dot(&a.t()));
            }
        }
    }
}
