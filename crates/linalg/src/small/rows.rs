//! The storage of small matrices.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use ndarray::ArrayView2;

use crate::simd::CacheLine;
use crate::{LANES, Number};

/// Numbers in rows of one padded width. Each row starts a cache line.
#[derive(Clone, Default)]
pub struct Rows<T = f32> {
    lines: Vec<CacheLine>,
    numbers: PhantomData<T>,
    pub(super) count: usize,
    pub(super) columns: usize,
    pub(super) width: usize,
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
    pub(super) fn copy_of(matrix: ArrayView2<f64>) -> Self {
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
