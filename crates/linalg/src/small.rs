//! Products in single precision with matrices that fit in cache, as those of a tile do.
//!
//! The vectors of many tiles stand as the rows of one matrix, so tiles that share a matrix share its loads.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use ndarray::ArrayView2;
use pulp::{Simd, WithSimd};

use crate::simd::{ARCH, CacheLine};
use crate::{LANES, Number};

/// Numbers in rows of one padded width. Each row starts a cache line.
#[derive(Clone, Default)]
pub struct Rows<T = f32> {
    lines: Vec<CacheLine>,
    numbers: PhantomData<T>,
    count: usize,
    columns: usize,
    width: usize,
}

impl<T: Number> Rows<T> {
    /// Makes room for so many rows. The entries are left as they were, or zero.
    #[inline(always)]
    pub fn reshape(&mut self, count: usize, columns: usize) {
        (self.count, self.columns, self.width) = (count, columns, columns.next_multiple_of(LANES));
        let lines = count * self.width * size_of::<T>() / size_of::<CacheLine>();
        if lines > self.lines.len() {
            self.lines.resize(lines, CacheLine::zeroed());
        }
    }

    /// The number of rows.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count
    }

    /// The number of entries in a row, with its padding.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.width
    }

    /// One row, with its padding.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[T] {
        &self[row * self.width..][..self.width]
    }

    /// The same to write to.
    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [T] {
        let width = self.width;
        &mut self[row * width..][..width]
    }

    /// The rows 2 `pair` and 2 `pair` + 1.
    #[inline(always)]
    pub fn two_rows_mut(&mut self, pair: usize) -> [&mut [T]; 2] {
        let width = self.width;
        let (first, rest) = self[2 * pair * width..].split_at_mut(width);
        [first, &mut rest[..width]]
    }
}

impl Rows {
    fn copy_of(matrix: ArrayView2<f64>) -> Self {
        let mut rows = Self::default();
        rows.reshape(matrix.nrows(), matrix.ncols());
        for (index, row) in matrix.outer_iter().enumerate() {
            rows.row_mut(index).iter_mut().zip(row).for_each(|(to, from)| *to = *from as f32);
        }
        rows
    }
}

impl<T: Number> Deref for Rows<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &cast_slice(&self.lines)[..self.count * self.width]
    }
}

impl<T: Number> DerefMut for Rows<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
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
        into.reshape(x.count, self.entries.columns);
        ARCH.dispatch(Product::<1> { x, a: &self.entries, into });
    }

    /// The same for an X whose rows hold pairs. Each gives two rows of the result, one for each half of the pairs.
    pub fn times_pairs(&self, x: &Rows, into: &mut Rows) {
        into.reshape(2 * x.count, self.entries.columns);
        ARCH.dispatch(Product::<2> { x, a: &self.entries, into });
    }

    /// `into` becomes X Aᵀ, with zeros for padding. The rows of X must be as wide as those of A, and finite.
    pub fn times_transposed(&self, x: &Rows, into: &mut Rows) {
        assert_eq!(x.width, self.entries.width);
        into.reshape(x.count, self.entries.count);
        match &self.transposed {
            Some(a) => ARCH.dispatch(Product::<1> { x, a, into }),
            None => ARCH.dispatch(Dots { x, a: &self.entries, into }),
        }
    }
}

/// X A, as sums of the rows of A. Each row of `x` holds `WOVEN` rows of X, which take turns.
struct Product<'a, const WOVEN: usize> {
    x: &'a Rows,
    a: &'a Rows,
    into: &'a mut Rows,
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
        if registers * S::F32_LANES < self.into.width {
            for row in first..first + ROWS {
                cast_slice_mut(self.into.row_mut(row))[registers] = simd.splat_f32s(0.0);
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
        let a: &[S::f32s] = &cast_slice(self.a)[start..];

        for k in 0..terms {
            let entries: &[S::f32s; REGISTERS] = a[k * registers..].first_chunk().expect("a whole block");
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
