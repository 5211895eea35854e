//! Poisson fields, which have no rate of their own, and are solved for until they settle.

use gtransnet_model::{SolverError, term_fault};
use gtransnet_stepping::{Job, State};

use super::Coupled;
use super::explicit::Stage;
use super::step::Advanced;
use crate::FieldSpace;

/// They have settled when a solve changes them by this share of their size, which is near rounding.
const SETTLED: f64 = 1e-6;
/// Single precision cannot hold a smaller share of a field's unit, such as a term that grows with t has made just after the start.
const UNDERFLOW: f64 = 1e-30;
/// They may then still be off by this share.
const UNSETTLED: f64 = 2e-4;
/// Each solve gains about the inverse root of the contrast of D, or the inverse of that of ∂s/∂c.
const MOST_SOLVES: usize = 20_000;

impl Coupled {
    fn is_poisson(&self, field: usize) -> bool {
        self.terms().fields[field].equation.is_steady()
    }

    pub(super) fn poisson_stage(&self) -> Option<&Stage> {
        self.prepared.stages.last().filter(|stage| self.is_poisson(stage.fields[0].field))
    }

    /// The state that a step has led to, after any further solves that it needs.
    pub(super) fn with_poisson_fields_settled(&self, job: &Job, state: State) -> Result<State, SolverError> {
        let Some(stage) = self.poisson_stage().filter(|_| self.terms().needs_settling()) else {
            return Ok(state);
        };
        let summaries = Vec::from_iter(state.fields().map(|own| own.summary));
        let of_field = |(number, mut own): (usize, State)| {
            if !self.is_poisson(number) {
                return own;
            }
            let (field, levels, mut summary) =
                (&self.fields[number], job.of_field(number), summaries[number]);
            (summary.mean, summary.spread) = (own.summary.mean, own.summary.spread);
            if summary.report.deviation.spread > 0.0 {
                let predicted = job.predictor.extrapolation(&levels.current.u, &levels.previous.u);
                let mut deviation = State::new(&own.u - predicted, Default::default());
                field.summarise(&mut deviation, job.time);
                // No shorter step would lessen what the solves leave.
                let (found, left) = (field.size_of(&deviation), field.size_of(&own));
                summary.report.deviation.spread =
                    (found.spread - UNSETTLED * (left.mean + left.spread)).max(0.0);
            }
            own.summary = summary;
            own
        };
        Ok(State::of_fields(self.settled(stage, state)?.into_fields().enumerate().map(of_field).collect()))
    }

    /// The state with its Poisson fields solved for, by steps that each take the last result for c̃, with Nesterov's momentum.
    pub(super) fn settled(&self, stage: &Stage, mut state: State) -> Result<State, SolverError> {
        let (time, mut unsettled) = (state.summary.time, 0);
        let mut last_results = Vec::from_iter(state.fields().map(|own| own.u.clone()));
        for _ in 0..MOST_SOLVES {
            let advanced = self.solve_at([stage].into_iter(), &state, false)?;
            let has_moved = |(field, next): (&FieldSpace, &Option<Advanced>)| {
                next.as_ref().is_some_and(|Advanced { state: next, .. }| {
                    let (change, size) = (next.summary.report.change, field.size_of(next));
                    change.mean + change.spread
                        > (SETTLED * (size.mean + size.spread)).max(UNDERFLOW * field.units.unit)
                })
            };
            let moved = self.fields.iter().zip(&advanced).position(has_moved);
            let of_field = |(number, (own, next)): (usize, (State, Option<Advanced>))| {
                let Some(Advanced { state: mut next, contrast, .. }) = next else { return own };
                let last = std::mem::replace(&mut last_results[number], next.u.clone());
                if moved.is_some() {
                    next.u.scaled_add(1.0 - 2.0 / (contrast.sqrt() + 1.0), &(&last_results[number] - last));
                }
                self.fields[number].summarise(&mut next, time);
                next
            };
            state = State::of_fields(state.into_fields().zip(advanced).enumerate().map(of_field).collect());
            let Some(number) = moved else { return Ok(state) };
            unsettled = number;
        }
        let reason = "its equation could not be solved; see that its source does not grow with it";
        term_fault(self.terms().fields[unsettled].key.clone(), reason)
    }
}
