//! Whether one κ and one Γ can serve a model, or its steps must be implicit.

use gtransnet_stepping::{Guidance, Implicit, STEEP};

use super::Space;
use super::phases::{extremes, grid};
use super::physics::Physics;
use crate::Problem;

/// By dimension, the steps are implicit if κΓ is this many times the M|F″| that sets the pace: for a constant
/// mobility, and for one that varies. An implicit step costs little on a line, and hundreds of the others elsewhere.
const WORTH_IMPLICIT: [[f64; 3]; 2] = [[8.0, 150.0, 400.0], [8.0, 8.0, 8.0]];
/// By dimension, the most pieces that the direct solve of an implicit step can take.
const MOST_PIECES: [usize; 3] = [10_000_000, 30_000, 2500];

pub(super) struct Steepness {
    pub guidance: Guidance,
    /// Whether the model calls for implicit steps, and cannot have them.
    pub is_unmet: bool,
}

impl Steepness {
    /// `kappa` is the stabilisation that would be chosen.
    pub fn new(problem: &Problem, physics: &Physics, space: &Space, kappa: f64) -> Self {
        let (potential, mobility, axis) =
            (problem.model.potential(), problem.model.mobility(), problem.domain.dimension() - 1);
        let [least, greatest] = physics.curvature;
        let values = || grid(physics.range[0], physics.range[1]);
        let mean_of =
            |function: &dyn Fn(f64) -> f64| values().map(function).sum::<f64>() / values().count() as f64;
        // The fastest separation sets the pace, or for a convex potential the usual diffusion.
        let diffusivity = |u: f64| mobility.value(u) * potential.curvature(u);
        let pace = if least < 0.0 { -extremes(physics.range, diffusivity)[0] } else { mean_of(&diffusivity) };
        let is_variable = mobility.as_constant().is_none();
        let is_steep = physics.has_one_well
            || greatest * physics.mobility > WORTH_IMPLICIT[usize::from(is_variable)][axis] * pace;
        let starts_steep = extremes(physics.initial_range, |u| potential.curvature(u))[1] > STEEP * kappa;

        // Whoever gives a κ of their own asks for the stabilised step.
        let is_free = problem.settings.stabilization.is_none_or(|given| given == kappa);
        let is_possible = matches!(space, Space::Tiles(tiling) if tiling.pieces <= MOST_PIECES[axis]);
        let implicit = match is_free && is_possible {
            true if is_steep => Implicit::Always,
            true if starts_steep || potential.bounds().is_some() => Implicit::WhileSteep,
            _ => Implicit::Never,
        };
        let unstable_share =
            if least < 0.0 { mean_of(&|u| f64::from(potential.curvature(u) < least / 2.0)) } else { 0.0 };
        let guidance = Guidance {
            implicit,
            has_fixed_steps: problem.step.is_some(),
            usual_curvature: least
                .abs()
                .max(1e-6 * physics.potential_unit(problem.model.epsilon()))
                .max(if least < 0.0 { 0.0 } else { pace / physics.mobility }),
            unstable_width: unstable_share * (physics.range[1] - physics.range[0]) / 2.0,
            size: physics.size,
        };
        Self { guidance, is_unmet: is_steep && is_free && matches!(space, Space::Tiles(_)) && !is_possible }
    }
}
