//! The first state of a system.

use gtransnet_model::SolverError;
use gtransnet_stepping::{Advance, Job, State};

use super::Coupled;
use super::explicit::Stage;
use super::step::Advanced;
use crate::field::fit::not_glued;
use crate::{Fit, Initial};

/// Terms are taken this long after t = 0, as in the first step.
pub(super) const JUST_AFTER: f64 = 1e-100;

impl Coupled {
    pub(super) fn start(&self, initial: &[Initial], time: f64) -> Result<Fit, SolverError> {
        let (mut states, mut missed, mut misses) = (Vec::new(), Vec::new(), Vec::new());
        for (field, &initial) in self.fields.iter().zip(initial) {
            let fit = field.fit_values(initial, time)?;
            let is_a_guess = self.is_instantaneous(states.len());
            states.push(fit.state);
            missed.push(if is_a_guess { 0.0 } else { fit.missed });
            misses.push(if is_a_guess { Vec::new() } else { fit.misses });
        }
        let mut state = State::of_fields(states);
        // Where a wall fixes a phase field, it takes that value at once. No later step could be small beside that change.
        if self.fields.iter().any(|field| field.walls.fixes_u()) {
            state = self.after_an_instant(state, true)?;
        }
        state = self.after_an_instant(state, false)?;
        if let Some(stage) = self.poisson_stage() {
            state = self.after_an_instant(self.settled(stage, state)?, false)?;
        }
        state = self.with_first_mechanics(state)?;
        if !self.terms().elastic_energy().is_zero() {
            state = self.after_an_instant(state, false)?;
        }
        let spreads = self.sizes(&state).into_iter().map(|size| size.spread).collect();
        Ok(Fit { measures: self.measure(&state)?, state, missed, spreads, misses })
    }

    /// What some stages make of a state in no time.
    pub(super) fn solve_at<'a>(
        &self,
        stages: impl Iterator<Item = &'a Stage>,
        state: &State,
        is_instant: bool,
    ) -> Result<Vec<Option<Advanced>>, SolverError> {
        let job = Job::first_order(state, JUST_AFTER / 2.0, state.summary.time.max(JUST_AFTER));
        let (linearised, mut all) =
            (self.linearised(state), Vec::from_iter(self.fields.iter().map(|_| None)));
        for stage in stages {
            let mut done = Vec::from_iter(self.fields.iter().map(|_| None));
            self.advance_stage(stage, &job, &linearised, &mut done, is_instant).map_err(
                |error| match error {
                    SolverError::NoConvergence => not_glued(),
                    other => other,
                },
            )?;
            all.iter_mut().zip(done).filter(|(_, own)| own.is_some()).for_each(|(all, own)| *all = own);
        }
        Ok(all)
    }

    /// Gives each phase field the μ and the multipliers of a very short step from a state, or else the `values` that its walls fix.
    fn after_an_instant(&self, state: State, values: bool) -> Result<State, SolverError> {
        let advanced = self.solve_at(self.prepared.stages.iter(), &state, true)?;
        let of_field = |(number, (mut own, next)): (usize, (State, Option<Advanced>))| {
            let (field, time) = (&self.fields[number], own.summary.time);
            match next {
                Some(Advanced { state: mut next, .. }) if values && field.walls.fixes_u() => {
                    field.summarise(&mut next, time);
                    own = next;
                }
                Some(Advanced { state: next, .. }) => (own.mu, own.multipliers) = (next.mu, next.multipliers),
                None => {}
            }
            own
        };
        Ok(State::of_fields(state.into_fields().zip(advanced).enumerate().map(of_field).collect()))
    }
}
