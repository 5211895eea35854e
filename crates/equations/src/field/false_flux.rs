//! What it costs to take one constant Γ for a mobility M, or a diffusivity, that varies.
//!
//! A stabilised step has the flux M∇μ̃ + Γ∇(μ⁺ − μ̂), whose second part is false. μ̂ is μ̃, but for some damping.

use gtransnet_stepping::FalseFlux;
use gtransnet_tiles::Ranks;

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
            damping: FalseFlux::damping(least_share, is_nonlinear),
        }
    }
}
