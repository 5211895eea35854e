//! What the implicit step is told of its equations.
//!
//! Field f has the functions 2f and 2f + 1, which are c and μ. Lengths are in tiles, and each function is in its own unit.

use gtransnet_model::Equation;
use gtransnet_stepping::Job;
use ndarray::{Array1, ArrayView1, s};

use super::matrices::Matrices;
use crate::FieldSpace;
use crate::field::walls::WallsAt;

/// One field of the step, with what of its equation is linear or known.
pub(crate) struct Unknown<'a> {
    pub field: &'a FieldSpace,
    pub equation: Equation,
    pub job: Job<'a>,
    /// ε², or zero if the terms have its flux.
    pub gradient: f64,
    /// ΔtΓ, and whether that is all of ΔtM. Otherwise the terms have its flux.
    pub tau: f64,
    pub has_plain_mobility: bool,
    /// The coordinates of Δt s at the extrapolated fields; empty if there is no source.
    pub explicit: &'a [f64],
    pub walls: WallsAt<'a>,
    /// The change of c that would move μ by one, where F is not steep.
    pub softness: f64,
}

/// The values of a function, or its slopes along an axis.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Operand {
    pub function: usize,
    pub axis: Option<usize>,
}

/// What a term is to its field. With an axis it meets the slopes of the test functions, and otherwise their values.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    /// ∂W/∂c, or ∂W/∂∇c or D∇c.
    Force(Option<usize>),
    /// ΔtMμ, or ΔtM∇μ.
    Transport(Option<usize>),
    /// Δt s.
    Reaction,
}

/// A term at the points of a piece, or its derivative by an operand.
pub(crate) struct Term {
    pub field: usize,
    pub role: Role,
    pub values: Array1<f64>,
}

impl Term {
    /// The test functions that it meets, and its factor in that equation with this `share` of the step.
    pub(super) fn place(&self, share: f64) -> (Operand, f64) {
        let (half, axis, factor) = match self.role {
            Role::Force(axis) => (1, axis, -1.0),
            Role::Transport(axis) => (0, axis, share),
            Role::Reaction => (0, None, -share),
        };
        (Operand { function: 2 * self.field + half, axis }, factor)
    }
}

/// The unknowns at the points of one piece.
pub(crate) struct AtPoints<'a> {
    pub piece: usize,
    /// Those of the points, along each axis.
    pub coordinates: &'a [Vec<f64>],
    pub(super) matrices: &'a Matrices,
    pub(super) unknowns: &'a Array1<f64>,
}

impl AtPoints<'_> {
    /// The number of points.
    pub fn count(&self) -> usize {
        self.matrices.weights.len()
    }

    pub fn of(&self, Operand { function, axis }: Operand) -> Array1<f64> {
        let width = self.matrices.width();
        self.of_any(self.unknowns.slice(s![function * width..(function + 1) * width]), axis)
    }

    /// The same for any function, from its coordinates on the piece.
    pub fn of_any(&self, coordinates: ArrayView1<f64>, axis: Option<usize>) -> Array1<f64> {
        self.matrices.evaluate(coordinates, axis)
    }
}

/// The nonlinear terms of some fields.
pub(crate) trait PointTerms: Sync {
    /// Whether any is a reaction.
    fn has_reactions(&self) -> bool;

    fn terms(&self, at: &AtPoints) -> Vec<Term>;

    fn derivatives(&self, at: &AtPoints) -> Vec<(Term, Operand)>;
}
