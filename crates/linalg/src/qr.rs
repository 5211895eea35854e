//! Unpivoted Householder QR that skips the zeros below a staircase.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, Zip, s};
use rayon::prelude::*;

use crate::backend::THREADS_ITSELF;
use crate::dense::{copy, multiply, product, solve_upper, zeros};
use crate::householder::{factor_panel, move_out, reflect};

const PANEL: usize = 128;
const BAND: usize = 960;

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

impl Panel {
    fn v<'a>(&self, reflectors: ArrayView2<'a, f64>) -> ArrayView2<'a, f64> {
        reflectors.slice_move(s![self.rows.clone(), self.columns.clone()])
    }
}

impl Qr {
    /// Factorises a matrix in place. It must be stored by columns, as [`zeros`] makes it.
    pub fn new(matrix: Array2<f64>) -> Self {
        let used =
            |column: ArrayView1<f64>| column.iter().rposition(|&entry| entry != 0.0).map_or(0, |row| row + 1);
        let bottoms = Zip::from(matrix.columns()).par_map_collect(used).to_vec();
        let order = (0..matrix.nrows()).collect();
        Self::factor(matrix, order, &bottoms)
    }

    /// Factorises blocks stacked on one another, with the rows sorted into a staircase.
    ///
    /// Two triangles cost a fifth of a full matrix of their size.
    pub fn stacked(blocks: &[ArrayView2<f64>]) -> Self {
        let columns = blocks[0].ncols();
        let leading_zeros: Vec<usize> = blocks.iter().flat_map(|block| leading_zeros(*block)).collect();
        let mut order: Vec<usize> = (0..leading_zeros.len()).collect();
        order.sort_by_key(|&row| leading_zeros[row]);
        let bottoms: Vec<usize> =
            (0..columns).map(|j| order.partition_point(|&row| leading_zeros[row] <= j)).collect();

        let mut matrix = zeros(order.len(), columns);
        Zip::indexed(matrix.columns_mut()).par_for_each(|j, mut sorted| {
            let column = blocks.iter().map(|block| block.column(j).to_vec()).collect::<Vec<_>>().concat();
            for (entry, &row) in sorted.iter_mut().zip(&order[..bottoms[j]]) {
                *entry = column[row];
            }
        });
        Self::factor(matrix, order, &bottoms)
    }

    /// `bottoms` gives, for each column, the row from which on it is zero.
    fn factor(mut matrix: Array2<f64>, order: Vec<usize>, bottoms: &[usize]) -> Self {
        let (height, width) = matrix.dim();
        assert!(height >= width, "QR needs a tall matrix, not {height} × {width}");
        let mut r = zeros(width, width);
        let mut panels: Vec<Panel> = Vec::new();
        in_pool(|| {
            for start in (0..width).step_by(PANEL) {
                let end = width.min(start + PANEL);
                let mut panel = Panel {
                    columns: start..end,
                    rows: start..bottoms[..end].iter().copied().fold(end, usize::max),
                    t: zeros(end - start, end - start),
                };
                let (done, mut own, rest) =
                    matrix.multi_slice_mut((s![.., ..start], s![.., start..end], s![.., end..]));
                let (mut r_own, r_rest) = r.multi_slice_mut((s![.., start..end], s![.., end..]));
                let apply_last = |mut columns: ArrayViewMut2<f64>, mut r: ArrayViewMut2<f64>| {
                    let Some(last) = panels.last() else { return };
                    reflect(last.v(done.view()), last.t.t(), columns.slice_mut(s![last.rows.clone(), ..]));
                    let finished = s![last.columns.clone(), ..];
                    move_out(columns.slice_mut(finished), r.slice_mut(finished));
                };
                // A panel cannot keep the threads busy, so the last one's reflections of the rest go on beside it.
                side_by_side(
                    || {
                        apply_last(own.view_mut(), r_own.view_mut());
                        let (v, r) =
                            (own.slice_mut(s![panel.rows.clone(), ..]), r_own.slice_mut(s![start..end, ..]));
                        factor_panel(v, r, panel.t.view_mut());
                    },
                    || apply_last(rest, r_rest),
                );
                panels.push(panel);
            }
        });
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

    /// QᵀB for the thin Q. Rows that B lacks at the bottom count as zero.
    pub fn project(&self, b: ArrayView2<f64>) -> Array2<f64> {
        let mut work = zeros(self.order.len(), b.ncols());
        Zip::from(work.columns_mut()).and(b.columns()).for_each(|mut sorted, column| {
            for (entry, &row) in sorted.iter_mut().zip(&self.order) {
                *entry = column.get(row).copied().unwrap_or(0.0);
            }
        });
        for panel in &self.panels {
            reflect(panel.v(self.reflectors.view()), panel.t.t(), work.slice_mut(s![panel.rows.clone(), ..]));
        }
        copy(work.slice(s![..self.r.nrows(), ..]))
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
        in_pool(|| {
            for Panel { columns, rows, t } in self.panels.iter().rev() {
                let (mut own, formed) =
                    q.slice_mut(s![rows.clone(), columns.start..]).split_at(Axis(1), columns.len());
                reflect(own.view(), t.view(), formed);
                // The panel's own columns of I − V T Vᵀ take the place of V, a band of rows at a time.
                let amounts = product(t.view(), own.slice(s![..columns.len(), ..]).t());
                own.axis_chunks_iter_mut(Axis(0), BAND).into_par_iter().for_each(|band| {
                    let v = copy(band.view());
                    multiply(band, -1.0, v.view(), amounts.view());
                });
                own.diag_mut().mapv_inplace(|entry| entry + 1.0);
            }
        });
        (q, self.r)
    }
}

/// For each row, the number of zeros that it starts with.
fn leading_zeros(matrix: ArrayView2<f64>) -> Array1<usize> {
    let mut counts = Array1::from_elem(matrix.nrows(), matrix.ncols());
    for (j, column) in matrix.axis_iter(Axis(1)).enumerate().rev() {
        Zip::from(&mut counts)
            .and(column)
            .for_each(|count, &entry| *count = if entry == 0.0 { *count } else { j });
    }
    counts
}

/// Runs `work` on one of the threads that share it. From outside, each small product would put the caller to sleep.
fn in_pool(work: impl FnOnce() + Send) {
    rayon::scope(|_| work());
}

fn side_by_side(first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    if THREADS_ITSELF {
        first();
        second();
    } else {
        rayon::join(first, second);
    }
}
