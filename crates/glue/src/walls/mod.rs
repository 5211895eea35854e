//! The glue with conditions on the walls.
//!
//! A solve finds w = x − s y for both roots s at once, and its multipliers are λ = q − s p. A wall may hold x and
//! leave y free, so its law cannot be stated for each w by itself. The iteration here works on q and p, and on the
//! moments of x and y.

mod iteration;
mod preconditioner;

use std::ops::Range;

use ndarray::{Array1, Array2};

use self::preconditioner::{Key, WallPreconditioner};
use super::preconditioner::entry;
use super::{Pair, Recent};
use crate::GluedSpace;

/// What a wall does to one of the two unknowns, on one patch.
///
/// The first `held` moments of that unknown have their `values`. Each other multiplier is its entry of `values`,
/// plus the products of the `stiffness` with the moments of x and with those of y.
#[derive(Debug, Clone, Default)]
pub struct Condition {
    /// Zero, unless the unknown is fixed.
    pub held: usize,
    /// Those left out at the end are zero, and so are the rows and columns that a stiffness leaves out.
    pub values: Array1<f64>,
    /// By the moments of x, and by those of y.
    pub stiffness: [Option<Array2<f64>>; 2],
}

/// The conditions on x and on y, on one patch. By default all its multipliers are zero, as on a plain wall.
pub type WallLaw = [Condition; 2];

impl Condition {
    /// The entry of `values` for a moment.
    pub fn value(&self, moment: usize) -> f64 {
        self.values.get(moment).copied().unwrap_or(0.0)
    }

    /// The left side of one moment's equation, whose right side is [`Condition::target`].
    /// `own` says which unknown this condition is for.
    pub fn left_side(&self, own: usize, moment: usize, traces: &[Pair], multiplier: Pair) -> f64 {
        if moment < self.held {
            return traces[moment][own];
        }
        let pull = |unknown: usize| match &self.stiffness[unknown] {
            Some(matrix) if moment < matrix.nrows() => {
                matrix.row(moment).iter().zip(traces).map(|(entry, trace)| entry * trace[unknown]).sum()
            }
            _ => 0.0,
        };
        pull(0) + pull(1) - multiplier[own]
    }

    /// The right side of that equation.
    pub fn target(&self, moment: usize) -> f64 {
        if moment < self.held { self.value(moment) } else { -self.value(moment) }
    }

    /// Whether a multiplier is known beforehand.
    fn is_given(&self, moment: usize) -> bool {
        moment >= self.held && self.stiffness.iter().flatten().all(|matrix| moment >= matrix.nrows())
    }
}

/// Where the moments of one patch are among the rows of B.
pub(super) struct Rows {
    pub kind: usize,
    /// The first of them in its kind, and in the list of all pieces' rows.
    pub in_kind: usize,
    pub in_all: usize,
    pub multipliers: Range<usize>,
}

pub(super) struct Walls {
    pub patches: Vec<Rows>,
    pub recent: Recent<Key, WallPreconditioner>,
}

impl GluedSpace {
    /// The moments on a patch of the function with these coordinates on its piece.
    pub fn trace(&self, patch: usize, coordinates: &[f64]) -> Array1<f64> {
        let rows = &self.glue.walls.patches[patch];
        let kind = &self.kinds[rows.kind];
        let moment = |row: usize| {
            let modes = kind.moments.row(row).iter().zip(coordinates).skip(1);
            modes.fold(entry(kind, row, 0) * coordinates[0], |sum, (&b, c)| sum + f64::from(b) * c)
        };
        (rows.in_kind..rows.in_kind + rows.multipliers.len()).map(moment).collect()
    }

    /// The measure of the piece that a patch is on.
    pub fn volume_at(&self, patch: usize) -> f64 {
        self.kinds[self.glue.walls.patches[patch].kind].volume
    }

    /// The first multiplier of each patch, which is what flows out through it.
    pub fn wall_outflows<'a>(&'a self, multipliers: &'a [Pair]) -> impl Iterator<Item = Pair> + 'a {
        self.glue.walls.patches.iter().map(|rows| multipliers[rows.multipliers.start])
    }
}
