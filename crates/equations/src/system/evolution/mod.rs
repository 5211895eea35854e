//! What sets the stabilised step of each equation apart. The pass over the points, the tiles and the error control are shared.

mod allen_cahn;
mod cahn_hilliard;
mod conserved_allen_cahn;
mod diffusion;
mod poisson;

use gtransnet_model::{Equation, FieldTerms, SolverError};
use gtransnet_stepping::{FalseFlux, Job, State};

use super::Coupled;
use super::explicit::Extremes;
use super::step::Constants;
use crate::FieldSpace;
use crate::field::points::Known;
use crate::field::totals::Motion;
use crate::field::walls::Setting;
use crate::second_order::{self, SecondOrder};

impl Coupled {
    pub(super) fn evolution(&self, field: usize) -> &'static dyn Evolution {
        match self.terms().fields[field].equation {
            Equation::CahnHilliard => &cahn_hilliard::CahnHilliard,
            Equation::AllenCahn => &allen_cahn::AllenCahn,
            Equation::ConservedAllenCahn => &conserved_allen_cahn::ConservedAllenCahn,
            Equation::Diffusion => &diffusion::Diffusion,
            Equation::Poisson => &poisson::Poisson,
            _ => unreachable!("the balance of forces gives the other fields"),
        }
    }
}

/// The step of one field, once its explicit terms are known.
pub(super) struct FieldStep<'a> {
    pub form: &'a Coupled,
    pub number: usize,
    pub job: Job<'a>,
    pub known: &'a Known<'a>,
    pub constants: Constants,
    /// The mean of the explicit terms on each piece.
    pub sources: Vec<f64>,
    /// See [`Coupled::advance_stage`].
    pub is_instant: bool,
}

pub(super) enum Outcome<'a> {
    Solved(State, Motion),
    /// It is still to be solved, together with the next member of its family.
    Shared(SecondOrder<'a>),
    Unmoved,
}

/// An equation. By default its step is that of [`second_order`].
pub(super) trait Evolution {
    /// That of taking the greatest κ or D, and the greatest M, for all places. These are the `bounds`.
    fn false_flux(&self, _: &Extremes, _bounds: [f64; 2], _is_nonlinear: bool) -> FalseFlux {
        FalseFlux::default()
    }

    /// From the motion of all phase fields, the field's own, and the contrast of its κ or D.
    fn lag_in_steps(&self, [of_the_phase_fields, _]: [&Motion; 2], _contrast: f64) -> f64 {
        of_the_phase_fields.lag_in_steps()
    }

    /// Changes the linear equation before it is solved.
    fn prepare(&self, _: &FieldStep, _: &mut SecondOrder) -> Result<(), SolverError> {
        Ok(())
    }

    /// Completes its solution.
    fn complete(&self, step: &FieldStep, state: &mut State) {
        step.report(state);
    }

    /// `next` holds the explicit terms.
    fn advance<'a>(&self, step: &FieldStep<'a>, next: State) -> Result<Outcome<'a>, SolverError> {
        let linear = |levels: &[f64], next: State| {
            let mut linear = step.second_order(levels, next);
            self.prepare(step, &mut linear).map(|()| linear)
        };
        if step.is_instant {
            let has_a_mu = step.terms().equation.is_a_phase_field();
            return Ok(if has_a_mu {
                Outcome::Shared(step.second_order(&[], next))
            } else {
                Outcome::Unmoved
            });
        } else if !step.field().walls.has_a_total() {
            return Ok(Outcome::Shared(linear(&[], next)?));
        }
        step.meeting_the_totals(next, |levels, next| {
            let (mut state, motion) = second_order::solve(vec![linear(levels, next)?])?.remove(0);
            self.complete(step, &mut state);
            Ok((state, motion))
        })
    }
}

impl<'a> FieldStep<'a> {
    fn field(&self) -> &'a FieldSpace {
        &self.form.fields[self.number]
    }

    pub fn terms(&self) -> &'a FieldTerms {
        &self.form.terms().fields[self.number]
    }

    /// Repeats a solve, with other levels V, until each wall has its total flux.
    fn meeting_the_totals(
        &self,
        next: State,
        solve: impl Fn(&[f64], State) -> Result<(State, Motion), SolverError>,
    ) -> Result<Outcome<'a>, SolverError> {
        let (state, motion) = self.field().meeting_the_totals((&self.job, Some(self.known)), next, solve)?;
        Ok(Outcome::Solved(state, motion))
    }

    fn second_order(&self, levels: &[f64], next: State) -> SecondOrder<'a> {
        let (field, job, Constants { tau, gradient, kappa, decay, .. }) =
            (self.field(), self.job, self.constants);
        let setting = Setting {
            gradient: 1.0,
            energy_unit: gradient * field.units.potential_unit,
            known: Some(self.known),
            levels,
        };
        let laws = match self.is_instant {
            true => field.walls_at(job.time, setting).closed_laws(job.current),
            // The laws take τ over Δt, which is a mobility.
            false => field
                .walls_in(&job, setting)
                .laws(&job, tau * gradient * job.bdf.step / self.form.duration(self.number, &job)),
        };
        // Such a field has one condition at most.
        let laws =
            laws.into_iter().map(|[on_mu, on_u]| if on_u.values.is_empty() { on_mu } else { on_u }).collect();
        let (leading, memory, has_flux) =
            (job.bdf.leading(), job.bdf.memory(), !self.terms().mobility.fluxes.is_empty());
        let mut step =
            SecondOrder { field, job, next, leading, memory, decay, tau, gradient, kappa, has_flux, laws };
        if self.is_instant {
            (step.tau, step.decay, step.has_flux) =
                (1.0 / (gradient * field.shift_of_an_instant() + 1e4 * kappa), 0.0, false);
        }
        step
    }

    /// Adds to the result of a second-order step what has entered the field.
    fn report(&self, state: &mut State) {
        let (field, Constants { tau, gradient, decay, false_flux, .. }) = (self.field(), self.constants);
        state.summary.closing_gradient *= gradient;
        state.summary.report.false_flux = false_flux;
        field.find_wall_inflows(state, tau / self.form.duration(self.number, &self.job));
        if self.terms().equation.is_conserved() && self.form.prepared.model.is_driven() {
            state.summary.report.inflow = field.inflow(&self.job, state, [tau, decay], &self.sources);
        }
    }
}
