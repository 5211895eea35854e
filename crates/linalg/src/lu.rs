//! Dense LU with partial pivoting, on the calling thread. Both back ends take faer's, since its callers are many
//! threads with a small matrix each.

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::triangular_solve::{solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer_ext::IntoFaer;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use crate::zeros;

/// A factorised square matrix. If it is singular, solutions are not finite.
pub struct Lu {
    factors: Array2<f64>,
    /// Each row is first scaled to a largest entry of one, or the pivots would follow the units of the equations.
    scales: Array1<f64>,
    /// The row of the matrix that each row of the factors came from.
    rows: Vec<usize>,
}

impl Lu {
    /// Factorises a copy.
    pub fn new(matrix: ArrayView2<f64>) -> Self {
        let order = matrix.nrows();
        let (mut factors, mut scales) = (zeros(order, order), Array1::<f64>::zeros(order));
        for (mut column, given) in factors.columns_mut().into_iter().zip(matrix.columns()) {
            column.assign(&given);
            scales.zip_mut_with(&column, |most, x| *most = if x.abs() > *most { x.abs() } else { *most });
        }
        scales.mapv_inplace(f64::recip);
        factors.columns_mut().into_iter().for_each(|mut column| column *= &scales);
        let (mut rows, mut inverse) = (vec![0; order], vec![0; order]);
        let mut scratch =
            MemBuffer::new(lu_in_place_scratch::<usize, f64>(order, order, Par::Seq, Default::default()));
        lu_in_place(
            factors.view_mut().into_faer(),
            &mut rows,
            &mut inverse,
            Par::Seq,
            MemStack::new(&mut scratch),
            Default::default(),
        );
        Self { factors, scales, rows }
    }

    /// A⁻¹B.
    pub fn solve(&self, sides: ArrayView2<f64>) -> Array2<f64> {
        let mut x = zeros(sides.nrows(), sides.ncols());
        for (column, side) in x.columns_mut().into_iter().zip(sides.columns()) {
            column.into_iter().zip(&self.rows).for_each(|(x, &row)| *x = self.scales[row] * side[row]);
        }
        solve_unit_lower_triangular_in_place(
            self.factors.view().into_faer(),
            x.view_mut().into_faer(),
            Par::Seq,
        );
        solve_upper_triangular_in_place(self.factors.view().into_faer(), x.view_mut().into_faer(), Par::Seq);
        x
    }

    /// A⁻¹b.
    pub fn solve_one(&self, side: ArrayView1<f64>) -> Array1<f64> {
        self.solve(side.insert_axis(Axis(1))).remove_axis(Axis(1))
    }
}

#[test]
fn a_badly_scaled_system_that_needs_pivots_is_solved() {
    let matrix = ndarray::array![[0.0, 2e-30, 1e-30], [1e20, 1e20, 0.0], [3.0, 0.0, 1.0]];
    let x = ndarray::array![1.0, -2.0, 5.0];
    let found = Lu::new(matrix.view()).solve_one(matrix.dot(&x).view());
    assert!((found - x).iter().all(|error| error.abs() < 1e-14));
}
