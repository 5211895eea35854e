//! An approximate inverse of S = B D Bᵀ.
//!
//! Most modes respond to a flux about as their neighbours do, and for those the diagonal of S will serve. A *soft*
//! mode responds far more: the mean of a sliver, or of any piece in a long step. With C for the soft modes' columns
//! of B and E for their excess response, S ≈ M + C E Cᵀ with a diagonal M, and by Woodbury's formula
//!
//! S⁻¹ ≈ M⁻¹ − M⁻¹ C (E⁻¹ + Cᵀ M⁻¹ C)⁻¹ Cᵀ M⁻¹.
//!
//! For the means alone, the matrix in the middle is that of finite volumes on the pieces.

use std::sync::Arc;

use gtransnet_geometry::cut::Place;
use gtransnet_tiles::Kind;
use rayon::prelude::*;

use super::overlap::Overlaps;
use super::pair::{Pair, minus, modulus, plus, response, scaled};
use super::soft::{Column, SoftSolver};
use super::solver::padded;
use super::sparse::{Entry, Scalar};
use crate::GluedSpace;

/// A mode is soft if it responds this many times more than is ordinary: the mean and the other modes, in 2D and in 3D.
const SOFT: [[f64; 2]; 2] = [[1.0, 3.0], [8.0, 8.0]];
/// This much of a soft mode's response stays in M.
const KEPT_SOFTNESS: f64 = 0.1;
/// In 3D the factor of more whole tiles than this would cost more than the iterations that it saves.
const MOST_SOFT_CUBES: usize = 10_000;

/// S ≈ M + C E Cᵀ.
pub(super) struct Split {
    /// M.
    pub diagonal: Vec<Pair>,
    /// E.
    pub excesses: Vec<Pair>,
    soft: Vec<Column>,
    /// Where each soft mode lies.
    places: Vec<Place>,
}

pub(super) struct Preconditioner<T> {
    /// M⁻¹.
    pub inverse_diagonal: Vec<T>,
    soft: Vec<Column>,
    solver: SoftSolver<T>,
    /// Whether no rank has a soft mode.
    is_diagonal: bool,
    overlaps: Overlaps,
}

/// What one kind adds to M, row by row, and its soft modes with their E.
struct Responses {
    diagonal: Vec<Pair>,
    soft: Vec<(usize, Pair)>,
}

/// An entry of B.
pub(super) fn entry(kind: &Kind, row: usize, mode: usize) -> f64 {
    if mode == 0 { kind.signs[row] } else { kind.moments.row(row)[mode].into() }
}

impl Responses {
    fn new<const COMPLEX: bool>(kind: &Kind, exposure: &[f64], shifts: Pair, limits: [f64; 2]) -> Self {
        // How far u on a face moves for a unit of flux density: a tile's size, or the depth that a short step reaches.
        let ordinary = kind.size.min(3.0 / modulus::<COMPLEX>(shifts).sqrt());
        let mut soft = Vec::new();
        let mut of_mode = |mode: usize| {
            let full = scaled(response::<COMPLEX>(kind.eigenvalues[mode], shifts), 1.0 / kind.volume);
            let softness = modulus::<COMPLEX>(full) * exposure[mode] / ordinary;
            if softness < limits[usize::from(mode > 0)] {
                return full;
            }
            let kept = scaled(full, KEPT_SOFTNESS / softness);
            soft.push((mode, minus(full, kept)));
            kept
        };
        let responses: Vec<Pair> = (0..exposure.len()).map(&mut of_mode).collect();
        let of_row = |row: usize| {
            let terms =
                responses.iter().enumerate().map(|(mode, &d)| scaled(d, entry(kind, row, mode).powi(2)));
            terms.fold([0.0; 2], plus)
        };
        Self { diagonal: (0..kind.signs.len()).map(of_row).collect(), soft }
    }
}

/// For each mode of a kind, its square summed over the faces in `rows`, by their areas.
pub(super) fn exposure(kind: &Kind, rows: &[bool]) -> Vec<f64> {
    let of_mode = |mode| {
        (0..rows.len())
            .filter(|&row| rows[row])
            .map(|row| kind.areas[row] * entry(kind, row, mode).powi(2))
            .sum()
    };
    (0..kind.eigenvalues.len()).map(of_mode).collect()
}

impl Split {
    pub fn new<const COMPLEX: bool>(space: &GluedSpace, shifts: Pair) -> Self {
        let (glue, layout) = (&space.glue, &space.layout);
        let limits = SOFT[usize::from(layout.dimension == 3)];
        let of_kind = |(number, kind): (usize, &Arc<Kind>)| {
            let is_too_many =
                layout.dimension == 3 && layout.whole.pieces > MOST_SOFT_CUBES && kind.volume > 0.05;
            Responses::new::<COMPLEX>(
                kind,
                &glue.exposures[number],
                shifts,
                if is_too_many { [f64::INFINITY; 2] } else { limits },
            )
        };
        let responses: Vec<Responses> = space.kinds.par_iter().enumerate().map(of_kind).collect();

        // One more than there are multipliers, for the rows that a wall leaves unused.
        let mut diagonal = vec![[0.0; 2]; glue.len() + 1];
        let (mut soft, mut excesses, mut places) = (Vec::<Column>::new(), Vec::new(), Vec::new());
        for group in space.groups() {
            let (kind, responses) = (&space.kinds[group.kind], &responses[group.kind]);
            for (piece, multipliers) in group.pieces.clone().zip(glue.multipliers_of(group)) {
                for (&multiplier, &term) in multipliers.iter().zip(&responses.diagonal) {
                    diagonal[multiplier as usize] = plus(diagonal[multiplier as usize], term);
                }
                for &(mode, excess) in &responses.soft {
                    let entries = multipliers
                        .iter()
                        .enumerate()
                        .map(|(row, &multiplier)| (multiplier, entry(kind, row, mode)));
                    soft.push(
                        entries
                            .filter(|&(multiplier, entry)| entry != 0.0 && (multiplier as usize) < glue.len())
                            .collect(),
                    );
                    excesses.push(excess);
                    places.push(layout.cell(piece).world([0.5; 3]));
                }
            }
        }
        diagonal.pop();
        for (multiplier, theirs) in glue.border.multipliers().zip(glue.border.theirs(|i| diagonal[i])) {
            diagonal[multiplier] = plus(diagonal[multiplier], theirs);
        }
        Self { diagonal, excesses, soft, places }
    }

    /// The preconditioner, from M⁻¹ and E⁻¹ in whichever form the iteration needs.
    pub fn inverted<T: Entry>(
        self,
        space: &GluedSpace,
        inverse_diagonal: Vec<T>,
        inverse_excesses: Vec<T>,
    ) -> Preconditioner<T> {
        let solver = SoftSolver::new(
            &space.glue.border,
            (&self.soft, &self.places),
            inverse_excesses,
            &inverse_diagonal,
        );
        let is_diagonal = !space.ranks().any(!self.soft.is_empty());
        Preconditioner {
            inverse_diagonal,
            soft: self.soft,
            solver,
            is_diagonal,
            overlaps: Overlaps::default(),
        }
    }
}

impl<const COMPLEX: bool> Preconditioner<Scalar<COMPLEX>> {
    pub fn new(space: &GluedSpace, shifts: Pair) -> Self {
        let split = Split::new::<COMPLEX>(space, shifts);
        let [mut diagonal, excesses]: [Vec<_>; 2] = [&split.diagonal, &split.excesses]
            .map(|pairs| pairs.iter().map(|&pair| Scalar(pair).inverse()).collect());
        diagonal.resize(padded(diagonal.len()), Scalar::default());
        Self {
            overlaps: Overlaps::new::<COMPLEX>(space, shifts),
            ..split.inverted(space, diagonal, excesses)
        }
    }

    /// Turns z = M⁻¹r into S⁻¹r, and rᵀM⁻¹r into its product with r.
    pub fn correct_with_product(
        &self,
        space: &GluedSpace,
        residual: &[Pair],
        z: &mut [Pair],
        product: Pair,
    ) -> Pair {
        if self.is_diagonal && !space.layout.is_ragged {
            return product;
        }
        let ([a, b], [c, d]) = space.glue.border.with_all_changes(z, |z| {
            let (side, solution) = self.correct(z);
            let terms = side.into_iter().zip(solution).map(|(b, y)| Scalar::<COMPLEX>(b).apply(y));
            (terms.fold([0.0; 2], minus), self.overlaps.add::<COMPLEX>(space, residual, z))
        });
        let [a, b, c, d] = space.ranks().sum([a, b, c, d]);
        plus(plus(product, [a, b]), [c, d])
    }
}

impl<T: Entry> Preconditioner<T> {
    /// Adds to M⁻¹r what this rank's soft modes give to S⁻¹r. Returns the right-hand side and solution of their equations.
    pub fn correct(&self, z: &mut [Pair]) -> (Vec<Pair>, Vec<Pair>) {
        let product = |column: &Column| {
            column.iter().map(|&(i, entry)| scaled(z[i as usize], entry)).fold([0.0; 2], plus)
        };
        let side: Vec<Pair> = self.soft.iter().map(product).collect();
        let mut solution = side.clone();
        self.solver.solve(&mut solution);
        for (column, &y) in self.soft.iter().zip(&solution) {
            for &(i, entry) in column {
                let i = i as usize;
                z[i] = minus(z[i], self.inverse_diagonal[i].apply(scaled(y, entry)));
            }
        }
        (side, solution)
    }
}
