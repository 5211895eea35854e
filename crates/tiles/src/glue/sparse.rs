//! A sparse LDLᵀ of a symmetric matrix of pairs.
//!
//! The back ends factorise Hermitian matrices only, and these are complex symmetric.

use gtransnet_geometry::cut::Place;

use super::pair::{Pair, inverse, minus, times};

/// The entries of each row, with their columns. A column may appear more than once.
pub(super) type Matrix = Vec<Vec<(usize, Pair)>>;

#[derive(Default)]
pub(super) struct Factor {
    /// The unknowns in the order of their elimination, by which the rest is numbered.
    order: Vec<usize>,
    /// The entries of each column of L below its diagonal.
    columns: Vec<Vec<(u32, Pair)>>,
    inverse_pivots: Vec<Pair>,
}

impl Factor {
    /// Factorises row by row. `places` says where in space each unknown lies.
    pub fn new<const COMPLEX: bool>(matrix: &Matrix, places: &[Place]) -> Self {
        let count = matrix.len();
        let (mut order, mut position) = (Vec::with_capacity(count), vec![0; count]);
        dissect((0..count).collect(), matrix, places, &mut vec![false; count], &mut order);
        order.iter().enumerate().for_each(|(k, &unknown)| position[unknown] = k);

        let mut factor = Self { columns: vec![Vec::new(); count], inverse_pivots: Vec::new(), order };
        // The elimination tree, the last row that reached each column, and the row in hand.
        let (mut parent, mut seen, mut row) =
            (vec![usize::MAX; count], vec![usize::MAX; count], vec![[0.0; 2]; count]);
        let mut pattern = Vec::new();
        for k in 0..count {
            seen[k] = k;
            for &(column, entry) in matrix[factor.order[k]].iter().filter(|entry| position[entry.0] <= k) {
                let (mut i, start) = (position[column], pattern.len());
                row[i] = super::pair::plus(row[i], entry);
                while std::mem::replace(&mut seen[i], k) != k {
                    parent[i] = parent[i].min(k);
                    pattern.push(i);
                    i = parent[i];
                }
                pattern[start..].reverse();
            }
            let mut pivot = std::mem::take(&mut row[k]);
            while let Some(i) = pattern.pop() {
                let entry = std::mem::take(&mut row[i]);
                for &(below, l) in &factor.columns[i] {
                    row[below as usize] = minus(row[below as usize], times::<COMPLEX, _>(l, entry));
                }
                let l = times::<COMPLEX, _>(entry, factor.inverse_pivots[i]);
                pivot = minus(pivot, times::<COMPLEX, _>(l, entry));
                factor.columns[i].push((k as u32, l));
            }
            factor.inverse_pivots.push(inverse::<COMPLEX>(pivot));
        }
        factor
    }

    /// Overwrites a right-hand side with the solution.
    pub fn solve<const COMPLEX: bool>(&self, side: &mut [Pair]) {
        let mut x: Vec<Pair> = self.order.iter().map(|&unknown| side[unknown]).collect();
        for (k, column) in self.columns.iter().enumerate() {
            let known = x[k];
            column
                .iter()
                .for_each(|&(i, l)| x[i as usize] = minus(x[i as usize], times::<COMPLEX, _>(l, known)));
        }
        for (k, column) in self.columns.iter().enumerate().rev() {
            let start = times::<COMPLEX, _>(x[k], self.inverse_pivots[k]);
            x[k] =
                column.iter().fold(start, |sum, &(i, l)| minus(sum, times::<COMPLEX, _>(l, x[i as usize])));
            side[self.order[k]] = x[k];
        }
    }
}

/// Nested dissection: each half of the unknowns in turn, and last those that separate the two.
fn dissect(
    mut unknowns: Vec<usize>,
    matrix: &Matrix,
    places: &[Place],
    is_upper: &mut [bool],
    order: &mut Vec<usize>,
) {
    if unknowns.len() <= 8 {
        return order.extend(unknowns);
    }
    let extent = |axis: usize| {
        let along = || unknowns.iter().map(|&unknown| places[unknown][axis]);
        along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
    };
    let axis = (0..3).max_by(|&a, &b| extent(a).total_cmp(&extent(b))).unwrap_or(0);
    unknowns.sort_by(|&a, &b| places[a][axis].total_cmp(&places[b][axis]));
    let upper = unknowns.split_off(unknowns.len() / 2);
    upper.iter().for_each(|&unknown| is_upper[unknown] = true);
    let (separator, lower): (Vec<usize>, _) =
        unknowns.into_iter().partition(|&unknown| matrix[unknown].iter().any(|entry| is_upper[entry.0]));
    upper.iter().for_each(|&unknown| is_upper[unknown] = false);
    dissect(lower, matrix, places, is_upper, order);
    dissect(upper, matrix, places, is_upper, order);
    order.extend(separator);
}
