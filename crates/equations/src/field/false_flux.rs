//! What it costs to take one constant Γ for a mobility M, or a diffusivity, that varies.
//!
//! A stabilised step has the flux M∇μ̃ + Γ∇(μ⁺ − μ̂), whose second part is false. μ̂ is μ̃, but for some damping.

use gtransnet_stepping::FalseFlux;
use gtransnet_tiles::Ranks;

/// Where M is far under Γ, a disturbance of μ keeps its velocity, and loses only the share M/Γ of it in a step. The explicit
/// terms of a nonlinear model feed it by a few per cent, whatever the step. So μ̂ falls short of μ̃ by enough to damp this share.
const DAMPING: f64 = 0.1;
/// In a linear model only changes of the step feed it. It swings by √(M/Γ) in a step, and so many times that is damped.
const LINEAR_DAMPING: f64 = 0.3;

/// ∫M|∇μ̃|² and ∫|∇μ̃|², in any units.
#[derive(Clone, Copy, Default)]
pub(crate) struct Dissipation(pub [f64; 2]);

impl std::ops::AddAssign for Dissipation {
    fn add_assign(&mut self, other: Self) {
        self.0 = [self.0[0] + other.0[0], self.0[1] + other.0[1]];
    }
}

impl Dissipation {
    /// The sum of those of some batches, and of all ranks.
    pub fn total(parts: impl Iterator<Item = Self>, ranks: &Ranks) -> Self {
        let mut own = Self::default();
        parts.for_each(|part| own += part);
        Self(ranks.sum(own.0))
    }

    /// For a step that takes Γ, where M is at least this.
    pub fn false_flux(self, [least, bound]: [f64; 2], is_nonlinear: bool) -> FalseFlux {
        let (Self([weighed, plain]), least_share) = (self, (least / bound).max(0.0));
        FalseFlux {
            contrast: if plain > 0.0 {
                (bound * plain / weighed.max(0.0)).min(1.0 / least_share)
            } else {
                1.0
            },
            damping: (if is_nonlinear { DAMPING } else { LINEAR_DAMPING * least_share.sqrt() } - least_share)
                .max(0.0),
        }
    }
}
