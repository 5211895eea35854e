//! Unpivoted Householder QR that skips the zeros below a staircase.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis, Zip, s};

use crate::dense::{copy, product, solve_upper, subtract_product, zeros};
use crate::householder::{factor_panel, move_out, reflect};

const PANEL: usize = 128;

/// The factorisation A = Q R of a matrix with at least as many rows as columns.
pub struct Qr {
    reflectors: Array2<f64>,
    panels: Vec<Panel>,
    r: Array2<f64>,
    /// For each row of `reflectors`, the row of A that it came from.
    order: Vec<usize>,
}

struct Panel {
    columns: Range<usize>,
    rows: Range<usize>,
    t: Array2<f64>,
}

impl Qr {
    /// Factorises a matrix in place. It must be stored by columns, as [`zeros`] makes it.
    pub fn new(matrix: Array2<f64>) -> Self {
        let order = (0..matrix.nrows()).collect();
        Self::factor(matrix, order)
    }

    /// Factorises blocks stacked on one another, with the rows sorted into a staircase.
    ///
    /// Two triangles cost a fifth of a full matrix of their size.
    pub fn stacked(blocks: &[ArrayView2<f64>]) -> Self {
        let columns = blocks[0].ncols();
        let mut leading_zeros = Vec::new();
        for block in blocks {
            let mut counts = Array1::from_elem(block.nrows(), columns);
            for (j, column) in block.axis_iter(Axis(1)).enumerate().rev() {
                Zip::from(&mut counts)
                    .and(column)
                    .for_each(|count, &entry| *count = if entry == 0.0 { *count } else { j });
            }
            leading_zeros.extend(counts);
        }
        let mut order: Vec<usize> = (0..leading_zeros.len()).collect();
        order.sort_by_key(|&row| leading_zeros[row]);

        let mut matrix = zeros(order.len(), columns);
        Zip::indexed(matrix.columns_mut()).par_for_each(|j, mut sorted| {
            let column = blocks.iter().map(|block| block.column(j).to_vec()).collect::<Vec<_>>().concat();
            let height = order.partition_point(|&row| leading_zeros[row] <= j);
            for (entry, &row) in sorted.iter_mut().zip(&order[..height]) {
                *entry = column[row];
            }
        });
        Self::factor(matrix, order)
    }

    fn factor(mut matrix: Array2<f64>, order: Vec<usize>) -> Self {
        let (height, width) = matrix.dim();
        assert!(height >= width, "QR needs a tall matrix, not {height} × {width}");
        let mut r = zeros(width, width);
        let mut panels = Vec::new();
        let mut bottom = 0;
        for start in (0..width).step_by(PANEL) {
            let end = width.min(start + PANEL);
            for column in matrix.slice(s![.., start..end]).columns() {
                bottom = bottom
                    .max(end)
                    .max(column.iter().rposition(|&entry| entry != 0.0).map_or(0, |row| row + 1));
            }
            let (mut v, mut rest) =
                matrix.slice_mut(s![start..bottom, start..]).split_at(Axis(1), end - start);
            let mut t = zeros(end - start, end - start);
            factor_panel(v.view_mut(), r.slice_mut(s![start..end, start..end]), t.view_mut());
            reflect(v.view(), t.t(), rest.view_mut());
            move_out(rest.slice_mut(s![..end - start, ..]), r.slice_mut(s![start..end, end..]));
            panels.push(Panel { columns: start..end, rows: start..bottom, t });
        }
        Self { reflectors: matrix, panels, r, order }
    }

    /// The upper triangular factor R.
    pub fn r(&self) -> ArrayView2<'_, f64> {
        self.r.view()
    }

    /// R alone, freeing the reflectors.
    pub fn into_r(self) -> Array2<f64> {
        self.r
    }

    fn v(&self, panel: &Panel) -> ArrayView2<'_, f64> {
        self.reflectors.slice(s![panel.rows.clone(), panel.columns.clone()])
    }

    /// QᵀB for the thin Q. Rows that B lacks at the bottom count as zero.
    pub fn project(&self, b: ArrayView2<f64>) -> Array2<f64> {
        let mut work = zeros(self.order.len(), b.ncols());
        Zip::from(work.columns_mut()).and(b.columns()).for_each(|mut sorted, column| {
            for (entry, &row) in sorted.iter_mut().zip(&self.order) {
                *entry = column.get(row).copied().unwrap_or(0.0);
            }
        });
        for panel in &self.panels {
            reflect(self.v(panel), panel.t.t(), work.slice_mut(s![panel.rows.clone(), ..]));
        }
        copy(work.slice(s![..self.r.nrows(), ..]))
    }

    /// The first `rows` rows of Q X, for the thin Q: the transpose of [`Qr::project`].
    pub fn expand(&self, x: ArrayView2<f64>, rows: usize) -> Array2<f64> {
        let mut work = zeros(self.order.len(), x.ncols());
        work.slice_mut(s![..x.nrows(), ..]).assign(&x);
        for panel in self.panels.iter().rev() {
            reflect(self.v(panel), panel.t.view(), work.slice_mut(s![panel.rows.clone(), ..]));
        }
        let mut expanded = zeros(rows, x.ncols());
        Zip::from(expanded.columns_mut()).and(work.columns()).par_for_each(|mut column, sorted| {
            for (&entry, &row) in sorted.iter().zip(&self.order).filter(|(_, row)| **row < rows) {
                column[row] = entry;
            }
        });
        expanded
    }

    /// The X that minimises ‖A X − B‖.
    pub fn solve(&self, b: ArrayView2<f64>) -> Array2<f64> {
        let mut x = self.project(b);
        solve_upper(self.r(), x.view_mut());
        x
    }

    /// The thin Q, formed where the matrix given to [`Qr::new`] was, and R.
    pub fn into_factors(self) -> (Array2<f64>, Array2<f64>) {
        assert!(self.order.is_sorted(), "the rows of a stacked factorisation are out of order");
        let mut q = self.reflectors;
        for Panel { columns, rows, t } in self.panels.iter().rev() {
            let (mut own, formed) =
                q.slice_mut(s![rows.clone(), columns.start..]).split_at(Axis(1), columns.len());
            reflect(own.view(), t.view(), formed);
            let mut v = zeros(rows.len(), columns.len());
            move_out(own.view_mut(), v.view_mut());
            own.diag_mut().fill(1.0);
            subtract_product(own, v.view(), product(t.view(), v.slice(s![..columns.len(), ..]).t()).view());
        }
        (q, self.r)
    }
}
