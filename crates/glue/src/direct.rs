//! A direct solve for several multipliers on each moment, for steps whose pieces each have a matrix of their own.
//!
//! The pieces are halved again and again. Going back up, the matrices of two halves are added, and the
//! multipliers between them are eliminated. This is nested dissection, with dense fronts. Each rank does this for its
//! own pieces, and then every rank joins the fronts that are left of all.

use std::collections::BTreeMap;

use gtransnet_linalg::{Lu, product};
use gtransnet_tiles::Kind;
use ndarray::{Array1, Array2, Axis, s};

use crate::GluedSpace;
use crate::bisection::Part;

/// The factorised sum of the pieces' matrices. With n unknowns on each moment, those of moment i start at n i.
pub struct Direct {
    count: usize,
    within: Vec<Elimination>,
    /// Those of the multipliers between ranks, which go by their common numbers.
    between: Vec<Elimination>,
}

/// A matrix on some unknowns.
struct Front {
    unknowns: Vec<usize>,
    matrix: Array2<f64>,
}

/// One step of block elimination in [[A, B], [C, D]].
struct Elimination {
    inner: Vec<usize>,
    outer: Vec<usize>,
    pivot: Lu,
    /// A⁻¹B.
    from_outer: Array2<f64>,
    /// C.
    to_outer: Array2<f64>,
}

/// B in double precision, with the column of the mean.
pub fn moment_matrix(kind: &Kind) -> Array2<f64> {
    let entry = |(row, mode)| super::preconditioner::entry(kind, row, mode);
    Array2::from_shape_fn((kind.signs.len(), kind.eigenvalues.len()), entry)
}

impl GluedSpace {
    /// For each piece: its kind, and for each row of its B the multiplier, unless that side is a wall.
    pub fn rows_of_pieces(&self) -> Vec<(usize, Vec<Option<usize>>)> {
        let named = |own: &[u32]| {
            own.iter()
                .map(|&multiplier| Some(multiplier as usize).filter(|&i| i < self.glue.rows.len()))
                .collect()
        };
        self.groups()
            .flat_map(|group| self.glue.multipliers_of(group).map(move |own| (group.kind, named(own))))
            .collect()
    }
}

impl Direct {
    /// `matrix_of` gives each piece's matrix, which has `count` rows for each row of its B.
    pub fn new(
        space: &GluedSpace,
        rows: &[(usize, Vec<Option<usize>>)],
        count: usize,
        matrix_of: &(dyn Fn(usize) -> Array2<f64> + Sync),
    ) -> Self {
        let front_of = |piece: usize| {
            let used: Vec<(usize, usize)> = (rows[piece].1.iter().enumerate())
                .filter_map(|(row, multiplier)| Some((row, (*multiplier)?)))
                .flat_map(|(row, multiplier)| {
                    (0..count).map(move |own| (count * row + own, count * multiplier + own))
                })
                .collect();
            let whole = matrix_of(piece);
            let matrix =
                Array2::from_shape_fn((used.len(), used.len()), |(i, j)| whole[[used[i].0, used[j].0]]);
            Front { unknowns: used.into_iter().map(|(_, unknown)| unknown).collect(), matrix }
        };
        let (Front { unknowns, matrix }, within) = dissect(space, Part::whole(rows), &front_of);
        let names = space
            .ranks()
            .gather(unknowns.iter().map(|&unknown| common_number(space, count, unknown) as f64).collect());
        let front_of_rank = |(names, entries): (Vec<f64>, Vec<f64>)| Front {
            matrix: Array2::from_shape_vec((names.len(), names.len()), entries).expect("a front is square"),
            unknowns: names.into_iter().map(|name| name as usize).collect(),
        };
        let entries = space.ranks().gather(matrix.iter().copied().collect());
        Self {
            count,
            within,
            between: merge_ranks(names.into_iter().zip(entries).map(front_of_rank).collect()).1,
        }
    }

    /// Overwrites a right-hand side with the solution. On the border, each rank gives its own pieces' share of that side.
    pub fn solve(&self, space: &GluedSpace, side: &mut [f64]) {
        let shared = || space.glue.border.multipliers().flat_map(|i| self.count * i..self.count * (i + 1));
        solve_around(&self.within, side, |side| {
            let mut own = vec![0.0; self.count * space.glue.border.common_count];
            shared().for_each(|unknown| own[common_number(space, self.count, unknown)] = side[unknown]);
            let mut all = space.ranks().sum_of_lists(own);
            solve_around(&self.between, &mut all, |_| {});
            shared().for_each(|unknown| side[unknown] = all[common_number(space, self.count, unknown)]);
        });
    }
}

/// The number that all ranks give to an unknown on the border.
fn common_number(space: &GluedSpace, count: usize, unknown: usize) -> usize {
    let multiplier =
        space.glue.border.common_number((unknown / count) as u32).expect("the others are eliminated");
    count * multiplier as usize + unknown % count
}

/// Goes through some eliminations and back. In between, `solve_rest` finds the unknowns that they leave.
fn solve_around(steps: &[Elimination], side: &mut [f64], solve_rest: impl FnOnce(&mut [f64])) {
    let gather =
        |side: &[f64], unknowns: &[usize]| unknowns.iter().map(|&i| side[i]).collect::<Array1<f64>>();
    // ndarray's own product goes along rows, and these matrices are stored by columns.
    let times = |matrix: &Array2<f64>, vector: &Array1<f64>| {
        product(matrix.view(), vector.view().insert_axis(Axis(1)))
    };
    for step in steps {
        let partial = step.pivot.solve_one(gather(side, &step.inner).view());
        step.outer.iter().zip(times(&step.to_outer, &partial)).for_each(|(&i, term)| side[i] -= term);
        step.inner.iter().zip(partial).for_each(|(&i, value)| side[i] = value);
    }
    solve_rest(side);
    for step in steps.iter().rev() {
        let terms = times(&step.from_outer, &gather(side, &step.outer));
        step.inner.iter().zip(terms).for_each(|(&i, term)| side[i] -= term);
    }
}

/// Joins the fronts of successive ranks, which got their cells by the same halving.
fn merge_ranks(mut fronts: Vec<Front>) -> (Front, Vec<Elimination>) {
    if fronts.len() == 1 {
        return (fronts.remove(0), Vec::new());
    }
    let upper = fronts.split_off(fronts.len() / 2);
    let ((first, mut steps), (second, more)) = (merge_ranks(fronts), merge_ranks(upper));
    steps.extend(more);
    merge(&[first, second], steps)
}

/// What is left of some pieces on their outer faces, and the eliminations that led there.
fn dissect(
    space: &GluedSpace,
    part: Part,
    front_of: &(dyn Fn(usize) -> Front + Sync),
) -> (Front, Vec<Elimination>) {
    if let [piece] = part.pieces[..] {
        return merge(&[front_of(piece)], Vec::new());
    }
    let [lower, upper] = part.halves(&|piece| space.layout.cell(piece).min);
    let ((first, mut steps), (second, more)) =
        rayon::join(|| dissect(space, lower, front_of), || dissect(space, upper, front_of));
    steps.extend(more);
    merge(&[first, second], steps)
}

/// Adds some fronts. An unknown that appears twice has met both its pieces, and is eliminated.
fn merge(fronts: &[Front], mut steps: Vec<Elimination>) -> (Front, Vec<Elimination>) {
    let mut counts: BTreeMap<usize, usize> = BTreeMap::new();
    fronts
        .iter()
        .flat_map(|front| &front.unknowns)
        .for_each(|&unknown| *counts.entry(unknown).or_default() += 1);
    let (inner, outer): (Vec<usize>, Vec<usize>) = counts.keys().partition(|unknown| counts[unknown] > 1);
    let position: BTreeMap<usize, usize> = inner.iter().chain(&outer).copied().zip(0..).collect();
    let mut sum = Array2::zeros((position.len(), position.len()));
    for front in fronts {
        let places: Vec<usize> = front.unknowns.iter().map(|unknown| position[unknown]).collect();
        for (row, &i) in front.matrix.outer_iter().zip(&places) {
            row.iter().zip(&places).for_each(|(entry, &j)| sum[[i, j]] += entry);
        }
    }
    let n = inner.len();
    if n == 0 {
        return (Front { unknowns: outer, matrix: sum }, steps);
    }
    let pivot = Lu::new(sum.slice(s![..n, ..n]));
    let (from_outer, to_outer) = (pivot.solve(sum.slice(s![..n, n..])), sum.slice(s![n.., ..n]).to_owned());
    let mut matrix = sum.slice(s![n.., n..]).to_owned();
    if !outer.is_empty() {
        matrix -= &product(to_outer.view(), from_outer.view());
    }
    steps.push(Elimination { inner, outer: outer.clone(), pivot, from_outer, to_outer });
    (Front { unknowns: outer, matrix }, steps)
}
