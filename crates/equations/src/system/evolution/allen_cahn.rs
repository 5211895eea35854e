//! ∂c/∂t = −Mμ + s, which is the step of [`second_order`](crate::second_order) as it stands.

use gtransnet_stepping::FalseFlux;

use super::super::explicit::Extremes;
use super::super::step::contrast;
use super::Evolution;

pub(super) struct AllenCahn;

impl Evolution for AllenCahn {
    fn false_flux(&self, extremes: &Extremes, _: [f64; 2], _: bool) -> FalseFlux {
        FalseFlux { contrast: contrast(extremes.mobility), damping: 0.0 }
    }
}
