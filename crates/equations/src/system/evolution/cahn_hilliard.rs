//! ∂c/∂t = ∇·(M∇μ) + s, by the step of [`fourth_order`](crate::fourth_order).

use gtransnet_model::SolverError;
use gtransnet_stepping::{FalseFlux, State};

use super::super::explicit::Extremes;
use super::super::step::Constants;
use super::{Evolution, FieldStep, Outcome};
use crate::field::walls::Setting;
use crate::fourth_order::Splitting;

pub(super) struct CahnHilliard;

impl Evolution for CahnHilliard {
    fn false_flux(&self, extremes: &Extremes, [_, greatest]: [f64; 2], is_nonlinear: bool) -> FalseFlux {
        extremes.dissipation.false_flux([extremes.mobility[0], greatest], is_nonlinear)
    }

    fn complete(&self, step: &FieldStep, state: &mut State) {
        state.summary.closing_gradient *= step.constants.gradient;
        state.summary.report.false_flux = step.constants.false_flux;
    }

    fn advance<'a>(&self, step: &FieldStep<'a>, next: State) -> Result<Outcome<'a>, SolverError> {
        let solve = |levels: &[f64], mut next: State| {
            let motion = step.field().solve(&step.job, &splitting(step, levels), &mut next)?;
            self.complete(step, &mut next);
            Ok((next, motion))
        };
        match step.is_instant {
            true => solve(&[], next).map(|(state, motion)| Outcome::Solved(state, motion)),
            false => step.meeting_the_totals(next, solve),
        }
    }
}

fn splitting<'a>(step: &'a FieldStep, levels: &[f64]) -> Splitting<'a> {
    let (field, job, Constants { tau, gradient, kappa, decay, false_flux, .. }) =
        (step.field(), &step.job, step.constants);
    let setting =
        Setting { gradient, energy_unit: field.units.potential_unit, known: Some(step.known), levels };
    if step.is_instant {
        let laws = field.walls_at(job.time, setting).closed_laws(job.current);
        return Splitting::of_an_instant(field.shift_of_an_instant(), [gradient, kappa], laws);
    }
    let false_flux = (!step.terms().mobility.fluxes.is_empty()).then_some(false_flux);
    let (is_driven, laws) =
        (step.form.prepared.model.is_driven(), field.walls_in(job, setting).laws(job, tau));
    Splitting { tau, gradient, kappa, decay, sources: Some(&step.sources), false_flux, is_driven, laws }
}
