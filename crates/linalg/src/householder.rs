//! Householder reflections of one panel, gathered as I − V T Vᵀ.
//!
//! faer's own QR drops a column whose remainder falls under 16·m·ε of its norm. The small directions of
//! tanh features carry the last digits of the convergence tables, so these reflections keep every column.

use ndarray::{ArrayView2, ArrayViewMut2, Axis, s};

use crate::dense::{assign, multiply, product, subtract_product};
use crate::vectorized;

/// Panels this narrow are reflected one column at a time.
const NARROW: usize = 8;

/// Overwrites `panel` with V, and fills the upper triangles of `r` and `t`.
pub fn factor_panel(mut panel: ArrayViewMut2<f64>, mut r: ArrayViewMut2<f64>, mut t: ArrayViewMut2<f64>) {
    let width = panel.ncols();
    if width <= NARROW {
        return vectorized(
            #[inline(always)]
            || factor_by_columns(panel, r, t),
        );
    }
    let cut = (width / 2).next_multiple_of(NARROW);
    let (mut left, mut right) = panel.view_mut().split_at(Axis(1), cut);
    let (mut t_left, t_corner, mut t_right) =
        t.multi_slice_mut((s![..cut, ..cut], s![..cut, cut..], s![cut.., cut..]));

    factor_panel(left.view_mut(), r.slice_mut(s![..cut, ..cut]), t_left.view_mut());
    reflect(left.view(), t_left.t(), right.view_mut());
    let (above, mut below) = right.split_at(Axis(0), cut);
    move_out(above, r.slice_mut(s![..cut, cut..]));
    factor_panel(below.view_mut(), r.slice_mut(s![cut.., cut..]), t_right.view_mut());

    let overlap = product(left.slice(s![cut.., ..]).t(), below.view());
    multiply(t_corner, -1.0, product(t_left.view(), overlap.view()).view(), t_right.view());
}

/// Overwrites B with (I − V T Vᵀ) B.
pub fn reflect(v: ArrayView2<f64>, t: ArrayView2<f64>, b: ArrayViewMut2<f64>) {
    if !b.is_empty() {
        let amounts = product(t, product(v.t(), b.view()).view());
        subtract_product(b, v, amounts.view());
    }
}

/// Moves finished rows of R out of the work matrix, leaving the zeros that V has there.
pub fn move_out(mut from: ArrayViewMut2<f64>, to: ArrayViewMut2<f64>) {
    assign(to, 1.0, from.view());
    from.fill(0.0);
}

#[inline(always)]
fn factor_by_columns(mut panel: ArrayViewMut2<f64>, mut r: ArrayViewMut2<f64>, mut t: ArrayViewMut2<f64>) {
    let mut columns: Vec<&mut [f64]> =
        panel.axis_iter_mut(Axis(1)).map(|column| column.into_slice().expect("stored by columns")).collect();
    for j in 0..columns.len() {
        let (earlier, rest) = columns.split_at_mut(j);
        let (current, later) = rest.split_at_mut(1);
        let v = &mut current[0][j..];

        let norm = dot(v, v).sqrt();
        let diagonal = -norm.copysign(v[0]);
        let (tau, scale) =
            if norm > 0.0 { (1.0 - v[0] / diagonal, 1.0 / (v[0] - diagonal)) } else { (0.0, 0.0) };
        for entry in v.iter_mut() {
            *entry *= scale;
        }
        v[0] = 1.0;
        r[[j, j]] = diagonal;

        for (k, column) in (j + 1..).zip(later) {
            let amount = tau * dot(v, &column[j..]);
            for (entry, direction) in column[j..].iter_mut().zip(v.iter()) {
                *entry -= amount * direction;
            }
            r[[j, k]] = std::mem::take(&mut column[j]);
        }
        t[[j, j]] = tau;
        for (k, column) in earlier.iter().enumerate() {
            let overlap = tau * dot(v, &column[j..]);
            for i in 0..=k {
                t[[i, j]] -= t[[i, k]] * overlap;
            }
        }
    }
}

/// An inner product in independent lanes, which the compiler may keep in vector registers.
#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<32>(), b.as_chunks::<32>());
    let mut lanes = [0.0; 32];
    for (a, b) in a.iter().zip(b) {
        for i in 0..32 {
            lanes[i] += a[i] * b[i];
        }
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
