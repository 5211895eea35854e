//! The product of a network's layer, on matrices that stay in the layout that its kernel reads.
//!
//! A back end packs both factors afresh for each product. Here the weights are packed once, and the result of one
//! layer is already packed for the next, so a block of points can be small enough for the cache.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use ndarray::{ArrayView2, ArrayViewMut2, Axis, aview1};
use pulp::{Simd, WithSimd};

use crate::simd::{ARCH, CacheLine, prefetch_far, prefetch_near};

/// The height of a strip, in vector registers.
const REGISTERS: usize = 3;
/// The height of a strip of weights.
const NEURONS: usize = 8;
/// The most terms that are summed in one go. This many columns of a block are meant to stay in cache.
const DEPTH: usize = 512;
/// How many columns ahead of the kernel a strip is fetched.
const AHEAD: usize = 8;

/// The right factor of [`Strips::multiply`]: one row a neuron, in strips that are padded with zeros.
#[derive(Debug, Clone)]
pub struct Weights {
    columns: Vec<[f64; NEURONS]>,
    inputs: usize,
    outputs: usize,
}

impl Weights {
    /// A copy of `matrix`.
    pub fn new(matrix: ArrayView2<f64>) -> Self {
        let (outputs, inputs) = matrix.dim();
        let mut columns = vec![[0.0; NEURONS]; outputs.div_ceil(NEURONS) * inputs];
        pack(columns.as_flattened_mut(), NEURONS, matrix);
        Self { columns, inputs, outputs }
    }

    /// The number of columns.
    pub fn inputs(&self) -> usize {
        self.inputs
    }
}

/// A matrix cut into strips of a few rows, each stored by columns.
#[derive(Default)]
pub struct Strips {
    lines: Vec<CacheLine>,
    rows: usize,
    columns: usize,
}

impl Strips {
    /// The number of rows must be a multiple of this, which is whole strips on any processor.
    pub const ROWS: usize = 8 * REGISTERS;

    /// Becomes a copy of `matrix`.
    pub fn assign(&mut self, matrix: ArrayView2<f64>) {
        self.reshape(matrix.nrows(), matrix.ncols());
        pack(self.entries_mut(), ARCH.dispatch(Height), matrix);
    }

    /// Becomes A Wᵀ.
    pub fn multiply(&mut self, a: &Self, weights: &Weights) {
        assert_eq!(a.columns, weights.inputs);
        self.reshape(a.rows, weights.outputs);
        ARCH.dispatch(Product { into: self, a, weights });
    }

    /// All entries. Runs of [`Strips::ROWS`] rows follow one another, and are ordered alike within.
    pub fn entries_mut(&mut self) -> &mut [f64] {
        &mut cast_slice_mut(&mut self.lines)[..self.rows * self.columns]
    }

    /// Fills `into` with the rows from `first` on, which is a multiple of [`Strips::ROWS`].
    pub fn copy_rows(&self, first: usize, mut into: ArrayViewMut2<f64>) {
        assert!(first.is_multiple_of(Self::ROWS) && into.ncols() == self.columns);
        let (height, entries) = (ARCH.dispatch(Height), &self.entries()[first * self.columns..]);
        for (j, mut column) in into.columns_mut().into_iter().enumerate() {
            for (strip, mut part) in column.axis_chunks_iter_mut(Axis(0), height).enumerate() {
                let source = &entries[(strip * self.columns + j) * height..][..part.len()];
                part.assign(&aview1(source));
            }
        }
    }

    fn entries(&self) -> &[f64] {
        &cast_slice(&self.lines)[..self.rows * self.columns]
    }

    /// Leaves the entries arbitrary.
    fn reshape(&mut self, rows: usize, columns: usize) {
        assert!(rows.is_multiple_of(Self::ROWS));
        let lines = rows * columns * size_of::<f64>() / size_of::<CacheLine>();
        self.lines.resize(lines.max(self.lines.len()), CacheLine::zeroed());
        (self.rows, self.columns) = (rows, columns);
    }
}

fn pack(entries: &mut [f64], height: usize, matrix: ArrayView2<f64>) {
    let strips = entries.chunks_exact_mut(height * matrix.ncols());
    for (strip, rows) in strips.zip(matrix.axis_chunks_iter(Axis(0), height)) {
        for (to, from) in strip.chunks_exact_mut(height).zip(rows.columns()) {
            to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
        }
    }
}

/// The number of rows in a strip.
struct Height;

impl WithSimd for Height {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        REGISTERS * S::F64_LANES
    }
}

/// One column of a strip.
type Column<S> = [<S as Simd>::f64s; REGISTERS];

struct Product<'a> {
    into: &'a mut Strips,
    a: &'a Strips,
    weights: &'a Weights,
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // The sums of a tile take three quarters of the registers.
        if S::REGISTER_COUNT >= 32 { self.in_tiles::<S, 8>(simd) } else { self.in_tiles::<S, 4>(simd) }
    }
}

impl Product<'_> {
    /// A tile is `WIDTH` columns of one strip of the result.
    #[inline(always)]
    fn in_tiles<S: Simd, const WIDTH: usize>(self, simd: S) {
        let Weights { ref columns, inputs, outputs } = *self.weights;
        let a: &[Column<S>] = cast_slice(self.a.entries());
        let into: &mut [Column<S>] = cast_slice_mut(self.into.entries_mut());
        let depth = inputs.div_ceil(inputs.div_ceil(DEPTH));
        for start in (0..inputs).step_by(depth) {
            let terms = start..inputs.min(start + depth);
            for first in (0..outputs).step_by(WIDTH) {
                let weights = &columns[first / NEURONS * inputs..][terms.clone()];
                let strips = a.chunks_exact(inputs).zip(into.chunks_exact_mut(outputs));
                for (index, (strip, into)) in strips.enumerate() {
                    let tile = into[first..outputs.min(first + WIDTH)].as_flattened_mut();
                    tile.iter().for_each(|entry| prefetch_far(entry));
                    // Each strip fetches a share of the next neurons' weights.
                    let share = weights.as_ptr().wrapping_add(inputs + index % NEURONS * depth / NEURONS);
                    let sums = sum_tile::<S, WIDTH>(
                        simd,
                        &strip[terms.clone()],
                        weights,
                        first % NEURONS,
                        share.cast(),
                    );
                    for (entry, &sum) in tile.iter_mut().zip(sums.as_flattened()) {
                        *entry = if start == 0 { sum } else { simd.add_f64s(*entry, sum) };
                    }
                }
            }
        }
    }
}

/// Σₖ wₖ times column k of the strip, for `WIDTH` neurons from `first` on.
#[inline(always)]
fn sum_tile<S: Simd, const WIDTH: usize>(
    simd: S,
    strip: &[Column<S>],
    weights: &[[f64; NEURONS]],
    first: usize,
    upcoming: *const f64,
) -> [Column<S>; WIDTH] {
    let mut sums = [[simd.splat_f64s(0.0); REGISTERS]; WIDTH];
    for (k, (column, weights)) in strip.iter().zip(weights).enumerate() {
        prefetch_far(upcoming.wrapping_add(k));
        for offset in (0..size_of_val(column)).step_by(size_of::<CacheLine>()) {
            prefetch_near(std::ptr::from_ref(column).wrapping_add(AHEAD).wrapping_byte_add(offset));
        }
        for (sums, &weight) in sums.iter_mut().zip(&weights[first..][..WIDTH]) {
            for (sum, &entries) in sums.iter_mut().zip(column) {
                *sum = simd.mul_add_e_f64s(entries, simd.splat_f64s(weight), *sum);
            }
        }
    }
    sums
}
