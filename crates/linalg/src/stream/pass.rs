//! One pass over the rows: read, apply the pointwise function, write.

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::Zeroable;
use ndarray::{Array1, ArrayView1};
use pulp::{Simd, WithSimd};

use super::kernels::{Element, Rows, add_rows, dot_rows, padded};
use super::{BLOCK, Precision, RowMatrix};
use crate::share::share_each;
use crate::simd::{ARCH, CacheLine, vectorized};

/// A pass is cut into parts of at least this many bytes, each summed apart, and at most `MOST_PARTS`.
const PART_BYTES: usize = 1 << 19;
const MOST_PARTS: usize = 48;

/// A product A x to hand to the pointwise function.
#[derive(Clone, Copy)]
pub struct Read<'a> {
    matrix: &'a RowMatrix,
    vector: ArrayView1<'a, f64>,
}

impl<'a> Read<'a> {
    /// A short `vector` multiplies the leading columns alone.
    pub fn new<'v: 'a>(matrix: &'a RowMatrix, vector: ArrayView1<'v, f64>) -> Self {
        assert!(vector.len() <= matrix.columns);
        Self { matrix, vector: vector.reborrow() }
    }
}

/// A product Aᵀb to accumulate from what the pointwise function gives.
#[derive(Clone, Copy)]
pub struct Write<'a> {
    matrix: &'a RowMatrix,
}

impl<'a> Write<'a> {
    /// The product with the transpose of `matrix`.
    pub fn new(matrix: &'a RowMatrix) -> Self {
        Self { matrix }
    }
}

/// What the pointwise function sees of up to [`BLOCK`] rows.
pub struct Block<'a> {
    /// The rows.
    pub rows: Range<usize>,
    /// For each read, A x at these rows.
    pub inputs: &'a [[f64; BLOCK]],
    /// For each write, b at these rows, to be filled in. Values should be of order one, or within 1e±20 of it.
    pub outputs: &'a mut [[f64; BLOCK]],
}

/// Streams matrices of one height and precision once.
///
/// Returns Aᵀb for each write, and the tally that `pointwise` kept for each part, in the order of the rows.
/// Neighbours in `reads` or `writes` with the same matrix share its loads. The result for one vector
/// does not depend on which others go with it.
pub fn fused_pass<Tally: Default + Send + Sync>(
    reads: &[Read],
    writes: &[Write],
    pointwise: impl Fn(Block, &mut Tally) + Sync,
) -> (Vec<Array1<f64>>, Vec<Tally>) {
    let mut matrices = reads.iter().map(|read| read.matrix).chain(writes.iter().map(|write| write.matrix));
    let Some(first) = matrices.next() else { return (Vec::new(), Vec::new()) };
    assert!(matrices.all(|matrix| matrix.rows == first.rows && matrix.precision == first.precision));
    match first.precision {
        Precision::Single => run::<f32, Tally>(first, reads, writes, pointwise),
        Precision::Double => run::<f64, Tally>(first, reads, writes, pointwise),
    }
}

fn run<T: Element, Tally: Default + Send + Sync>(
    first: &RowMatrix,
    reads: &[Read],
    writes: &[Write],
    pointwise: impl Fn(Block, &mut Tally) + Sync,
) -> (Vec<Array1<f64>>, Vec<Tally>) {
    let vectors: Vec<_> = reads.iter().map(|read| Aligned::<T>::normalised(read.vector)).collect();
    let parts = (first.as_bytes().len() / PART_BYTES).clamp(1, MOST_PARTS);
    let height = first.rows.div_ceil(parts).next_multiple_of(BLOCK).max(BLOCK);
    let results = share_each(0..first.rows.div_ceil(height), |part| {
        let mut tally = Tally::default();
        let rows = part * height..first.rows.min((part + 1) * height);
        let pointwise = &mut |block: Block| pointwise(block, &mut tally);
        let sums = Part { rows, reads, vectors: &vectors, writes, pointwise }.stream();
        (sums, tally)
    });
    let totals = writes.iter().enumerate().map(|(k, write)| {
        let mut total = vec![0.0; write.matrix.columns];
        for (sums, _) in &results {
            vectorized(
                #[inline(always)]
                || total.iter_mut().zip(sums[k].as_slice()).for_each(|(total, sum)| *total += sum.widen()),
            );
        }
        total.into()
    });
    (totals.collect(), results.into_iter().map(|(_, tally)| tally).collect())
}

/// A vector that starts on a cache line and is padded like a row. Its value is `scale` times its entries.
struct Aligned<T> {
    lines: Vec<CacheLine>,
    scale: f64,
    element: PhantomData<T>,
}

impl<T: Element> Aligned<T> {
    fn zeros(length: usize) -> Self {
        let lines = vec![CacheLine::zeroed(); padded(length) * size_of::<T>() / size_of::<CacheLine>()];
        Self { lines, scale: 1.0, element: PhantomData }
    }

    /// Entries of order one, so that any physical units fit single precision.
    fn normalised(vector: ArrayView1<f64>) -> Self {
        let largest = vector.fold(1e-300, |largest: f64, entry| largest.max(entry.abs()));
        let mut aligned = Self { scale: largest, ..Self::zeros(vector.len()) };
        let inverse = 1.0 / largest;
        aligned.as_mut_slice().iter_mut().zip(vector).for_each(|(to, from)| *to = T::narrow(from * inverse));
        aligned
    }

    fn as_slice(&self) -> &[T] {
        bytemuck::cast_slice(&self.lines)
    }

    fn as_mut_slice(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.lines)
    }
}

/// Cuts a list into groups of at most `widest` alike neighbours, which share their loads.
fn groups<Item>(items: &[Item], widest: usize, alike: impl Fn(&Item, &Item) -> bool) -> Vec<Range<usize>> {
    let (mut groups, mut first) = (Vec::new(), 0);
    while let Some(item) = items.get(first) {
        let count = items[first..].iter().take(widest).take_while(|other| alike(item, other)).count();
        groups.push(first..first + count);
        first += count;
    }
    groups
}

/// One thread's share of a pass.
struct Part<'a, 'b, T> {
    rows: Range<usize>,
    reads: &'a [Read<'b>],
    vectors: &'a [Aligned<T>],
    writes: &'a [Write<'a>],
    pointwise: &'a mut dyn FnMut(Block),
}

impl<T: Element> Part<'_, '_, T> {
    fn stream(self) -> Vec<Aligned<T>> {
        ARCH.dispatch(self)
    }
}

impl<T: Element> WithSimd for Part<'_, '_, T> {
    type Output = Vec<Aligned<T>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { rows, reads, vectors, writes, pointwise } = self;
        let mut sums: Vec<Aligned<T>> =
            writes.iter().map(|write| Aligned::zeros(write.matrix.columns)).collect();
        let mut inputs = vec![[0.0; BLOCK]; reads.len()];
        let mut outputs = vec![[0.0; BLOCK]; writes.len()];
        // The shape of a tile changes no bit of the result.
        let wide = S::REGISTER_COUNT >= 32;
        let widest = if wide { 4 } else { 2 };
        let read_groups = groups(reads, widest, |a, b| {
            std::ptr::eq(a.matrix, b.matrix) && a.vector.len() == b.vector.len()
        });
        let write_groups = groups(writes, widest, |a, b| std::ptr::eq(a.matrix, b.matrix));
        for first in rows.clone().step_by(BLOCK) {
            for group in &read_groups {
                let (block, results) =
                    (Rows::new(reads[group.start].matrix, first), &mut inputs[group.clone()]);
                match &vectors[group.clone()] {
                    [a] => dot_rows::<T, S, 8, 1>(simd, block, [a.as_slice()], results),
                    [a, b] if wide => {
                        dot_rows::<T, S, 8, 2>(simd, block, [a, b].map(Aligned::as_slice), results)
                    }
                    [a, b] => dot_rows::<T, S, 4, 2>(simd, block, [a, b].map(Aligned::as_slice), results),
                    [a, b, c] if wide => {
                        dot_rows::<T, S, 4, 3>(simd, block, [a, b, c].map(Aligned::as_slice), results)
                    }
                    [a, b, c, d] if wide => {
                        dot_rows::<T, S, 4, 4>(simd, block, [a, b, c, d].map(Aligned::as_slice), results)
                    }
                    _ => unreachable!("a group has as many vectors as a tile"),
                }
            }
            for (input, vector) in inputs.iter_mut().zip(vectors) {
                *input = input.map(|value| value * vector.scale);
            }

            outputs.fill([0.0; BLOCK]);
            pointwise(Block {
                rows: first..rows.end.min(first + BLOCK),
                inputs: &inputs,
                outputs: &mut outputs,
            });

            for group in &write_groups {
                let (block, factors) =
                    (Rows::new(writes[group.start].matrix, first), &outputs[group.clone()]);
                match &mut sums[group.clone()] {
                    [a] => add_rows::<T, S, 8, 1>(simd, block, factors, [a.as_mut_slice()]),
                    [a, b] if wide => {
                        add_rows::<T, S, 8, 2>(simd, block, factors, [a, b].map(Aligned::as_mut_slice))
                    }
                    [a, b] => add_rows::<T, S, 4, 2>(simd, block, factors, [a, b].map(Aligned::as_mut_slice)),
                    [a, b, c] if wide => {
                        add_rows::<T, S, 8, 3>(simd, block, factors, [a, b, c].map(Aligned::as_mut_slice))
                    }
                    [a, b, c, d] if wide => {
                        add_rows::<T, S, 8, 4>(simd, block, factors, [a, b, c, d].map(Aligned::as_mut_slice))
                    }
                    _ => unreachable!("a group has as many vectors as a tile"),
                }
            }
        }
        sums
    }
}
