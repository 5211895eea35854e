//! The preconditioner of the glue, in blocks of order two, with the walls' laws in it.
//!
//! Row by row the equations are ΘSλ + Φλ = f. On a face and for a held moment Θ is one and Φ zero; for a free moment
//! Θ is the stiffness and Φ one. With S ≈ M + C E Cᵀ and L = ΘM + Φ, Woodbury's formula holds as without walls, with
//! L⁻¹f for M⁻¹r and L⁻¹Θ for M⁻¹. A multiplier that is given is then never changed, so a closed wall stays closed.

use std::sync::Arc;

use super::{Condition, WallLaw};
use crate::block::Block;
use crate::preconditioner::{Preconditioner, Split};
use crate::sparse::Entry;
use crate::{GluedSpace, Pair, RUNG, Roots, on_ladder};

/// The ratios of the ladders for the mean of the roots, which seldom changes, and for a wall's stiffness.
const MEAN_RUNG: f64 = 1.05;
const STIFFNESS_RUNG: f64 = 3.0;
/// About the least Λ of a whole tile that is not zero.
const LEAST_EIGENVALUE: f64 = 10.0;

/// All that a preconditioner depends on.
#[derive(Clone, PartialEq)]
pub(crate) struct Key {
    mean: f64,
    product: f64,
    laws: Vec<[Outline; 2]>,
}

/// A condition, roughly.
#[derive(Clone, Copy, PartialEq)]
struct Outline {
    held: usize,
    /// By x and by y: the number of rows of the stiffness, and its first entry on a ladder.
    stiffness: [(usize, f64); 2],
}

impl Outline {
    fn new(condition: &Condition) -> Self {
        let rounded = |unknown: usize| match &condition.stiffness[unknown] {
            Some(matrix) => (matrix.nrows(), on_ladder(matrix[[0, 0]], STIFFNESS_RUNG)),
            None => (0, 0.0),
        };
        Self { held: condition.held, stiffness: [0, 1].map(rounded) }
    }

    /// One row of Θ and of Φ.
    fn rows(&self, own: usize, moment: usize) -> [Pair; 2] {
        let unit = if own == 0 { [1.0, 0.0] } else { [0.0, 1.0] };
        if moment < self.held {
            return [unit, [0.0; 2]];
        }
        [self.stiffness.map(|(rows, size)| if moment < rows { size } else { 0.0 }), unit]
    }
}

/// A block of a matrix that is not symmetric, and the one across the diagonal from it.
#[derive(Clone, Copy, Default)]
struct Blocks {
    own: Block,
    across: Block,
}

impl Blocks {
    fn alike(block: Block) -> Self {
        Self { own: block, across: block }
    }
}

impl Entry for Blocks {
    fn plus(self, other: Self) -> Self {
        Self { own: self.own + other.own, across: self.across + other.across }
    }

    fn scaled(self, factor: f64) -> Self {
        Self { own: self.own * factor, across: self.across * factor }
    }

    fn times(self, other: Self) -> Self {
        Self { own: self.own * other.own, across: other.across * self.across }
    }

    fn inverse(self) -> Self {
        Self { own: self.own.inverse(), across: self.across.inverse() }
    }

    fn mirrored(self) -> Self {
        Self { own: self.across, across: self.own }
    }

    fn apply(self, pair: Pair) -> Pair {
        self.own * pair
    }

    fn numbers(self) -> impl Iterator<Item = f64> {
        [self.own.0, self.across.0].into_iter().flatten().flatten()
    }

    fn from_numbers(next: &mut impl FnMut() -> f64) -> Self {
        let [own, across] = [(); 2].map(|()| Block([[next(), next()], [next(), next()]]));
        Self { own, across }
    }
}

pub(crate) struct WallPreconditioner {
    /// L⁻¹, for residuals that have been multiplied by the scales.
    local: Vec<Block>,
    /// For each multiplier of a wall, the factors that give its two residuals the size of jumps.
    pub scales: Vec<Pair>,
    soft: Preconditioner<Blocks>,
}

impl WallPreconditioner {
    pub fn nearest(space: &GluedSpace, roots: Roots, laws: &[WallLaw]) -> Arc<Self> {
        let (mean, product) = roots.mean_and_product();
        let (mut mean, product) = (on_ladder(mean, MEAN_RUNG), on_ladder(product, RUNG));
        // Rounding must not make the roots equal.
        if (mean * mean / product - 1.0).abs() < 0.02 {
            mean *= MEAN_RUNG;
        }
        let key =
            Key { mean, product, laws: laws.iter().map(|law| law.each_ref().map(Outline::new)).collect() };
        space.glue.walls.recent.get_or_make(key.clone(), space.ranks(), || Self::new(space, &key))
    }

    fn new(space: &GluedSpace, key: &Key) -> Self {
        let roots = Roots::new(key.mean, key.product);
        let split = match roots.shifts.is_complex {
            true => Split::new::<true>(space, roots.shifts.values),
            false => Split::new::<false>(space, roots.shifts.values),
        };
        // Where a wall holds x, a miss moves y by up to 1 / (2 mean + Λ) of it, and so w by this many times the miss.
        let leverage = key.product.sqrt() / (2.0 * key.mean + LEAST_EIGENVALUE);
        let diagonal = |multiplier: usize| roots.as_block(split.diagonal[multiplier]);
        let mut local: Vec<Block> = (0..space.glue.rows.len()).map(|i| diagonal(i).inverse()).collect();
        let (mut admittances, mut scales) = (local.clone(), Vec::new());
        for (rows, law) in space.glue.walls.patches.iter().zip(&key.laws) {
            for (moment, m) in rows.multipliers.clone().map(diagonal).enumerate() {
                let [on_x, on_y] = [0, 1].map(|own| law[own].rows(own, moment));
                let [theta, phi] = [0, 1].map(|part| Block([on_x[part], on_y[part]]));
                let l = theta * m + phi;
                let mut scale = [0, 1].map(|own| m.0[own][own] / l.0[own][own]);
                let firmness = 1.0 - phi.0[0][0] / l.0[0][0];
                scale[0] *= (firmness * leverage).max(1.0);
                admittances.push(l.inverse() * theta);
                local.push(l.inverse() * Block([[1.0 / scale[0], 0.0], [0.0, 1.0 / scale[1]]]));
                scales.push(scale);
            }
        }
        let excesses =
            split.excesses.iter().map(|&excess| Blocks::alike(roots.as_block(excess).inverse())).collect();
        Self {
            local,
            scales,
            soft: split.inverted(space, admittances.into_iter().map(Blocks::alike).collect(), excesses),
        }
    }

    /// The change of q and p that about removes these scaled residuals of x and y.
    pub fn apply(&self, space: &GluedSpace, residuals: impl Iterator<Item = Pair>) -> Vec<Pair> {
        let mut change: Vec<Pair> =
            self.local.iter().zip(residuals).map(|(&block, residual)| block * residual).collect();
        space.glue.border.with_all_changes(&mut change, |change| self.soft.correct(change));
        change
    }
}
