//! The first state of the one field.

use gtransnet_model::SolverError;
use gtransnet_stepping::{Advance, Job, State};

use super::Tiled;
use crate::field::fit::{FieldFit, not_glued};
use crate::fourth_order::Splitting;
use crate::{Fit, Initial};

impl Tiled {
    pub(super) fn start(&self, initial: Initial, time: f64) -> Result<Fit, SolverError> {
        let FieldFit { mut state, missed, misses } = self.fit_values(initial, time)?;
        self.meet_fixed_values(&mut state)?;
        self.find_chemical_potential(&mut state)?;
        let (spreads, measures) = (vec![self.size(&state).spread], self.measure(&state)?);
        Ok(Fit { state, measures, missed: vec![missed], spreads, misses: vec![misses] })
    }

    /// A very short step from a state, in which nothing crosses the walls.
    fn instant_after(&self, state: &State) -> Result<State, SolverError> {
        let time = state.summary.time;
        let job = Job::first_order(state, 1.0, time);
        let mut next = self.blank_state();
        let kappa = self.stabilization(self.forces(&job, None, &mut next.parts_mut(), false).steepest);
        let shift = self.shift_of_an_instant();
        let laws = self.walls_at(time, self.wall_setting()).closed_laws(state);
        let solved = self.solve(
            &job,
            &Splitting::of_an_instant(shift, [self.scaled.gradient, kappa], laws),
            &mut next,
        );
        if solved.is_ok() && next.summary.spread.is_finite() { Ok(next) } else { Err(not_glued()) }
    }

    /// Where a wall fixes u, the field takes that value at once, and keeps its mass. No later step could be small
    /// beside that change, or lower the energy.
    fn meet_fixed_values(&self, state: &mut State) -> Result<(), SolverError> {
        if self.walls.fixes_u() {
            *state = self.instant_after(state)?;
            self.summarise(state, state.summary.time);
        }
        Ok(())
    }

    /// Gives a state the μ and the multipliers of a very short step from it.
    fn find_chemical_potential(&self, state: &mut State) -> Result<(), SolverError> {
        let mut next = self.instant_after(state)?;
        std::mem::swap(&mut state.mu, &mut next.mu);
        std::mem::swap(&mut state.multipliers, &mut next.multipliers);
        self.keep_spare(next);
        Ok(())
    }
}
