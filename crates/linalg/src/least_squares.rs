//! Least squares over more rows than memory holds.

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, s};

use crate::{Qr, assign, solve_upper, zeros};

/// The ridge, relative to a column's norm, that keeps a triangle of tanh features invertible.
///
/// At 1e-10 the finest rows of the 3D convergence table lose a digit.
pub const RIDGE: f64 = 1e-13;

/// The triangular factor of all the rows seen so far.
pub struct LeastSquares {
    r: Array2<f64>,
}

impl LeastSquares {
    /// No rows yet, of this many columns.
    pub fn new(columns: usize) -> Self {
        Self { r: zeros(columns, columns) }
    }

    /// Adds `rows` rows, which `fill` writes.
    pub fn add_rows(&mut self, rows: usize, fill: impl FnOnce(ArrayViewMut2<f64>)) {
        let columns = self.r.ncols();
        let mut stack = zeros(rows + columns, columns);
        let (new, old) = stack.view_mut().split_at(Axis(0), rows);
        fill(new);
        assign(old, 1.0, self.r());
        self.r = Qr::new(stack).into_r();
    }

    /// A triangle R with the same ‖R x‖ as the rows.
    pub fn r(&self) -> ArrayView2<'_, f64> {
        self.r.view()
    }

    /// The combination of the other columns that best fits the last, with the ridge [`RIDGE`].
    pub fn fit_last_column(&self) -> Array1<f64> {
        let unknowns = self.r.ncols() - 1;
        let mut ridge = zeros(unknowns, unknowns + 1);
        for (entry, column) in ridge.diag_mut().iter_mut().zip(self.r.columns()) {
            *entry = RIDGE * column.dot(&column).sqrt();
        }
        let r = Qr::stacked(&[self.r(), ridge.view()]).into_r();
        let mut solution = r.slice(s![..unknowns, unknowns..]).to_owned();
        solve_upper(r.slice(s![..unknowns, ..unknowns]), solution.view_mut());
        solution.remove_axis(Axis(1))
    }
}
