//! ∂c/∂t = ∇·(D∇c) + s. The greatest D is implicit, and the rest explicit.

use gtransnet_stepping::FalseFlux;

use super::super::explicit::Extremes;
use super::Evolution;
use crate::field::totals::Motion;

/// The field lags if its contrast is over this.
const LAGGING_CONTRAST: f64 = 3.0;

pub(super) struct Diffusion;

impl Evolution for Diffusion {
    fn false_flux(&self, extremes: &Extremes, [greatest, _]: [f64; 2], is_nonlinear: bool) -> FalseFlux {
        extremes.dissipation.false_flux([extremes.gradient[0], greatest], is_nonlinear)
    }

    fn lag_in_steps(&self, [_, own]: [&Motion; 2], contrast: f64) -> f64 {
        if contrast > LAGGING_CONTRAST { own.lag_in_steps() } else { 0.0 }
    }
}
