//! A sparse LDLᵀ of a matrix whose entries act on pairs.
//!
//! The back ends factorise Hermitian matrices only. These are complex symmetric, or made of small blocks.

use gtransnet_geometry::cut::Place;

use super::pair::{Pair, inverse, minus, plus, scaled, times};

/// An entry of a matrix.
pub(super) trait Entry: Copy + Default {
    fn plus(self, other: Self) -> Self;
    fn scaled(self, factor: f64) -> Self;
    fn times(self, other: Self) -> Self;
    fn inverse(self) -> Self;
    /// The entry across the diagonal from this one.
    fn mirrored(self) -> Self;
    fn apply(self, pair: Pair) -> Pair;
    /// What another rank is told of it.
    fn numbers(self) -> impl Iterator<Item = f64>;
    fn from_numbers(next: &mut impl FnMut() -> f64) -> Self;
}

/// A pair as an entry of a symmetric matrix.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(super) struct Scalar<const COMPLEX: bool>(pub Pair);

impl<const COMPLEX: bool> Entry for Scalar<COMPLEX> {
    fn plus(self, other: Self) -> Self {
        Self(plus(self.0, other.0))
    }

    fn scaled(self, factor: f64) -> Self {
        Self(scaled(self.0, factor))
    }

    fn times(self, other: Self) -> Self {
        Self(self.apply(other.0))
    }

    fn inverse(self) -> Self {
        Self(inverse::<COMPLEX>(self.0))
    }

    fn mirrored(self) -> Self {
        self
    }

    fn apply(self, pair: Pair) -> Pair {
        times::<COMPLEX, _>(self.0, pair)
    }

    fn numbers(self) -> impl Iterator<Item = f64> {
        self.0.into_iter()
    }

    fn from_numbers(next: &mut impl FnMut() -> f64) -> Self {
        Self([next(), next()])
    }
}

/// The entries of each row, with their columns. A column may appear more than once.
pub(super) type Matrix<T> = Vec<Vec<(usize, T)>>;

pub(super) struct Factor<T> {
    /// The unknowns in the order of their elimination, and then those that are kept. The rest is numbered by this.
    order: Vec<usize>,
    /// The entries of each column of L below its diagonal.
    columns: Vec<Vec<(u32, T)>>,
    inverse_pivots: Vec<T>,
}

impl<T: Entry> Factor<T> {
    /// Factorises row by row, without eliminating the unknowns that are `kept`. Also returns the matrix that is
    /// left on those. `places` says where in space each unknown lies.
    pub fn without(matrix: &Matrix<T>, places: &[Place], kept: &[usize]) -> (Self, Matrix<T>) {
        let (count, inner) = (matrix.len(), matrix.len() - kept.len());
        let (mut order, mut position) = (Vec::with_capacity(count), vec![0; count]);
        let eliminated = (0..count).filter(|unknown| kept.binary_search(unknown).is_err()).collect();
        dissect(eliminated, matrix, places, &mut vec![false; count], &mut order);
        order.extend(kept);
        order.iter().enumerate().for_each(|(k, &unknown)| position[unknown] = k);

        let mut factor = Self { columns: vec![Vec::new(); inner], inverse_pivots: Vec::new(), order };
        let mut remainder: Matrix<T> = vec![Vec::new(); kept.len()];
        // The elimination tree, the last row that reached each column, and the row in hand.
        let (mut parent, mut seen, mut row) =
            (vec![usize::MAX; count], vec![usize::MAX; count], vec![T::default(); count]);
        let mut pattern = Vec::new();
        for k in 0..count {
            seen[k] = k;
            for &(column, entry) in matrix[factor.order[k]].iter().filter(|entry| position[entry.0] <= k) {
                let (mut i, start) = (position[column], pattern.len());
                row[i] = row[i].plus(entry);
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
                if i >= inner {
                    if entry.numbers().any(|number| number != 0.0) {
                        remainder[k - inner].push((i - inner, entry));
                        remainder[i - inner].push((k - inner, entry.mirrored()));
                    }
                    continue;
                }
                let negative = entry.scaled(-1.0);
                for &(below, l) in &factor.columns[i] {
                    row[below as usize] = row[below as usize].plus(negative.times(l.mirrored()));
                }
                let l = entry.times(factor.inverse_pivots[i]);
                pivot = pivot.plus(negative.times(l.mirrored()));
                factor.columns[i].push((k as u32, l));
            }
            match k.checked_sub(inner) {
                None => factor.inverse_pivots.push(pivot.inverse()),
                Some(own) => remainder[own].push((own, pivot)),
            }
        }
        (factor, remainder)
    }

    /// Overwrites a right-hand side with the solution. `solve_kept` does that for the matrix that was left.
    pub fn solve_around(&self, side: &mut [Pair], solve_kept: impl FnOnce(&mut [Pair])) {
        let mut x: Vec<Pair> = self.order.iter().map(|&unknown| side[unknown]).collect();
        for (k, column) in self.columns.iter().enumerate() {
            let known = x[k];
            column.iter().for_each(|&(i, l)| x[i as usize] = minus(x[i as usize], l.apply(known)));
        }
        solve_kept(&mut x[self.columns.len()..]);
        for (k, column) in self.columns.iter().enumerate().rev() {
            let start = self.inverse_pivots[k].apply(x[k]);
            x[k] = column.iter().fold(start, |sum, &(i, l)| minus(sum, l.mirrored().apply(x[i as usize])));
        }
        self.order.iter().zip(x).for_each(|(&unknown, value)| side[unknown] = value);
    }
}

/// Nested dissection: each half of the unknowns in turn, and last those that separate the two.
fn dissect<T>(
    mut unknowns: Vec<usize>,
    matrix: &Matrix<T>,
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
