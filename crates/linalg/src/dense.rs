//! Products and triangular solves, divided among the threads by shape.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder, Zip, s};
use rayon::prelude::*;

use crate::backend::{self, Triangle};

/// Below this many multiplications, waking a thread costs more than it saves.
const WORTH_SHARING: usize = 1 << 19;
/// Every tile packs its operands afresh, so after the first cut only sides this long are halved.
const LONG_SIDE: usize = 1024;
const MOST_CUTS: u32 = 4;

/// A matrix of zeros stored by columns, the layout that the factorisations need.
pub fn zeros(rows: usize, columns: usize) -> Array2<f64> {
    Array2::zeros((rows, columns).f())
}

/// A copy stored by columns. ndarray's own copy of a slice is stored by rows.
pub fn copy(matrix: ArrayView2<f64>) -> Array2<f64> {
    let mut copy = zeros(matrix.nrows(), matrix.ncols());
    assign(copy.view_mut(), 1.0, matrix);
    copy
}

/// Overwrites `to` with a multiple of `from`. ndarray's own `assign` goes along the rows of a slice, against
/// the layout.
pub fn assign(mut to: ArrayViewMut2<f64>, factor: f64, from: ArrayView2<f64>) {
    assert_eq!(to.dim(), from.dim());
    let columns = Zip::from(to.columns_mut()).and(from.columns());
    let scale = |to, from| Zip::from(to).and(from).for_each(|to: &mut f64, from: &f64| *to = factor * from);
    if from.len() >= WORTH_SHARING {
        columns.par_for_each(scale);
    } else {
        columns.for_each(scale);
    }
}

/// The product A B.
pub fn product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let mut result = zeros(a.nrows(), b.ncols());
    multiply(result.view_mut(), 1.0, a, b);
    result
}

/// Overwrites `into` with a multiple of A B.
pub fn multiply(into: ArrayViewMut2<f64>, factor: f64, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    multiply_in_tiles(into, false, factor, a, b, 0);
}

/// Subtracts A B from `from`.
pub(crate) fn subtract_product(from: ArrayViewMut2<f64>, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    multiply_in_tiles(from, true, -1.0, a, b, 0);
}

fn should_cut(side: usize, work: usize, cuts: u32) -> bool {
    !backend::THREADS_ITSELF
        && work >= WORTH_SHARING
        && (cuts == 0 || (cuts < MOST_CUTS && side >= LONG_SIDE))
}

/// Half of a side, rounded to whole vector registers where it is long enough.
fn half(side: usize) -> usize {
    if side >= 64 { (side / 2).next_multiple_of(8) } else { side / 2 }
}

fn multiply_in_tiles(
    mut into: ArrayViewMut2<f64>,
    add: bool,
    scale: f64,
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
    cuts: u32,
) {
    let (rows, columns, inner) = (into.nrows(), into.ncols(), a.ncols());
    let side = rows.max(columns).max(inner / 4);
    let tile = |into: ArrayViewMut2<f64>, add, a: ArrayView2<f64>, b: ArrayView2<f64>| {
        multiply_in_tiles(into, add, scale, a, b, cuts + 1);
    };
    if !should_cut(side, rows * columns * inner, cuts) {
        backend::multiply(into, add, scale, a, b);
    } else if side > rows.max(columns) {
        // A small result of long sums: share the sums.
        let ((a0, a1), (b0, b1)) = (a.split_at(Axis(1), half(inner)), b.split_at(Axis(0), half(inner)));
        let mut rest = zeros(rows, columns);
        rayon::join(|| tile(into.view_mut(), add, a0, b0), || tile(rest.view_mut(), false, a1, b1));
        into += &rest;
    } else if rows >= columns {
        let ((top, bottom), (a0, a1)) = (into.split_at(Axis(0), half(rows)), a.split_at(Axis(0), half(rows)));
        rayon::join(|| tile(top, add, a0, b), || tile(bottom, add, a1, b));
    } else {
        let ((left, right), (b0, b1)) =
            (into.split_at(Axis(1), half(columns)), b.split_at(Axis(1), half(columns)));
        rayon::join(|| tile(left, add, a, b0), || tile(right, add, a, b1));
    }
}

/// The symmetric product AᵀA, at little over half the cost of a general one.
pub fn gram(a: ArrayView2<f64>) -> Array2<f64> {
    fn fill(mut into: ArrayViewMut2<f64>, a: ArrayView2<f64>) {
        let order = a.ncols();
        if order <= 256 {
            return multiply(into, 1.0, a.t(), a);
        }
        let cut = half(order);
        let (left, right) = a.split_at(Axis(1), cut);
        let (first, above, mut below, second) =
            into.multi_slice_mut((s![..cut, ..cut], s![..cut, cut..], s![cut.., ..cut], s![cut.., cut..]));
        multiply(below.view_mut(), 1.0, right.t(), left);
        assign(above, 1.0, below.t());
        fill(first, left);
        fill(second, right);
    }
    let mut result = zeros(a.ncols(), a.ncols());
    fill(result.view_mut(), a);
    result
}

/// Overwrites B with R⁻¹B, for an upper triangular R.
pub fn solve_upper(r: ArrayView2<f64>, b: ArrayViewMut2<f64>) {
    solve_in_tiles(Triangle::Upper, r, b, 0);
}

/// Overwrites B with R⁻ᵀB, for an upper triangular R.
pub fn solve_upper_transposed(r: ArrayView2<f64>, b: ArrayViewMut2<f64>) {
    solve_in_tiles(Triangle::Lower, r.t(), b, 0);
}

/// Overwrites B with B R⁻¹, for an upper triangular R.
pub fn divide_by_upper(b: ArrayViewMut2<f64>, r: ArrayView2<f64>) {
    solve_upper_transposed(r, b.reversed_axes());
}

/// The leading columns of (RᵀR)⁻¹, for an upper triangular R.
pub fn inverse_gram(r: ArrayView2<f64>, columns: usize) -> Array2<f64> {
    const BAND: usize = 256;
    let mut inverse = zeros(r.ncols(), columns);
    inverse.axis_chunks_iter_mut(Axis(1), BAND).into_par_iter().enumerate().for_each(|(index, mut band)| {
        // A fresh page that is read before it is written faults twice.
        band.fill(0.0);
        // R⁻ᵀ is zero above its diagonal.
        let first = index * BAND;
        let mut lower = band.slice_mut(s![first.., ..]);
        lower.diag_mut().fill(1.0);
        solve_upper_transposed(r.slice(s![first.., first..]), lower);
    });
    solve_upper(r, inverse.view_mut());
    inverse
}

fn solve_in_tiles(triangle: Triangle, matrix: ArrayView2<f64>, sides: ArrayViewMut2<f64>, cuts: u32) {
    let count = sides.ncols();
    if count > 1 && should_cut(count, matrix.len() * count, cuts) {
        let (left, right) = sides.split_at(Axis(1), half(count));
        rayon::join(
            || solve_in_tiles(triangle, matrix, left, cuts + 1),
            || solve_in_tiles(triangle, matrix, right, cuts + 1),
        );
    } else if !sides.is_empty() {
        backend::solve_triangular(triangle, matrix, sides);
    }
}
