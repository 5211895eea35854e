//! Steps chosen by error control.

use gtransnet_model::SolverError;

use super::error::Accuracy;
use super::events::is_same_time;
use super::{Integrator, Level};
use crate::{Diagnostics, Job};

const SAFETY: f64 = 0.9;
/// BDF2 is zero-stable while each step is under 1 + √2 times the last.
const MOST_GROWTH: f64 = 2.0;
const MOST_SHRINKING: f64 = 0.1;
const MOST_ATTEMPTS: usize = 100;
/// A step this small beside t would need more steps than any run can take.
const LEAST_STEP: f64 = 1e-13;
/// The first try is this share of the model's response time.
const FIRST_STEP: f64 = 0.01;

/// No step is taken for the sake of so small a share of an interval of the thermal noise.
const SLIVER: f64 = 1e-3;

/// Where a condition on the wall jumps, so does u, however short the step. So a step that is too short for the tiles
/// to follow is taken whatever its error, if it is also under this share of the time to the next stop.
const INSTANT: f64 = 1e-4;

/// A rise of the energy that remains in a step this many times shorter than the last is an error of the last state's
/// energy, and no step can avoid it.
const FAR_SHORTER: f64 = 100.0;
/// Such a rise is let pass up to this share of the gradient energy and the elastic one.
const UNAVOIDABLE_RISE: f64 = 1e-5;

/// What the next step has to keep to.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub accuracy: Accuracy,
    /// The next stop.
    pub until: f64,
    /// The longest step that follows the fastest growth.
    pub for_growth: f64,
}

impl Integrator {
    pub(super) fn step_adaptively(&mut self, until: f64, accuracy: Accuracy) -> Result<(), SolverError> {
        self.require_ahead(until)?;
        // Two stops a rounding error apart are one. A step between them would leave only noise to extrapolate.
        if is_same_time(self.time(), until) {
            self.current.time = until;
            return Ok(());
        }
        let before = if self.has_new_tiles { None } else { Some(self.measure()?) };
        let (model, least) = (self.form.model(), 10.0 * LEAST_STEP * self.time());
        let instant =
            self.control().shortest_resolved_step().min((INSTANT * (until - self.time())).max(least));
        // A field that a term has just set moving from rest is no larger than its first step, however short that is.
        // Nor does a shorter step lessen what new tiles change in it.
        let starts_afresh = self.has_new_tiles || self.timetable.breaks_at(self.time());
        let instant = if starts_afresh { instant.max(least) } else { instant };
        // A uniform field that nothing disturbs has nothing that could grow.
        let can_grow =
            model.is_driven() || model.is_extended() || self.space().size(self.state()).spread > 0.0;
        let for_growth = |rate: f64| if can_grow { accuracy.step_for_growth(rate) } else { f64::INFINITY };
        let for_present_growth = for_growth(self.growth_rate());
        let first_try = || {
            self.space()
                .guidance()
                .response_time
                .map_or(until, |time| FIRST_STEP * time)
                .min(for_present_growth)
        };
        // A stored run may hold the proposal that followed a step between two such stops.
        let mut proposal = if self.proposal > 0.0 { self.proposal.max(least) } else { first_try() };

        let mut prepared = self.lookahead.take().and_then(|lookahead| lookahead.next);
        let limits = Limits { accuracy, until, for_growth: for_present_growth };
        let mut may_change = true;
        for attempt in 0..MOST_ATTEMPTS {
            // Implicit steps have yet to show their worth while they double, and lose some with each that fails.
            let is_open = match self.current.is_implicit {
                true => proposal < MOST_GROWTH * self.current.step,
                false => attempt == 0,
            };
            let mut rival = if is_open && may_change { self.try_the_rival(proposal, limits)? } else { None };
            let (step, time) = match &rival {
                Some(level) => (level.step, level.time),
                None => self.next_step(self.time(), proposal, [until; 2]),
            };
            if time < until && step <= LEAST_STEP * time {
                break;
            }
            let is_a_rival = rival.is_some();
            let candidate = match rival.take().or_else(|| prepared.take()) {
                Some(next) if (next.step, next.time) == (step, time) => Some(next),
                _ => {
                    let (job, masses) = self.job(&self.current, &self.previous, step, time);
                    self.try_job(job, masses)?
                }
            };
            let Some(mut candidate) = candidate.filter(|candidate| self.is_sound(&candidate.state)) else {
                proposal = MOST_SHRINKING * step;
                continue;
            };
            let errors = self.errors(&candidate, accuracy, until);
            let mut factor = (SAFETY / errors.greatest.sqrt()).clamp(MOST_SHRINKING, MOST_GROWTH);
            if errors.greatest > 1.0 && step > instant {
                // The error of a step that is far too long hardly falls with it.
                proposal = (step * factor.min(if attempt < 2 { SAFETY } else { 0.5 })).max(instant);
                continue;
            } else if errors.greatest > 1.0 {
                factor = 1.0;
                // New tiles meet a fixed value on the wall anew, which is no jump of the condition.
                candidate.last_jump = if self.has_new_tiles && self.step_size() > 0.0 {
                    candidate.last_jump
                } else {
                    self.time()
                };
            }
            candidate.is_at_rest = errors.is_at_rest;

            let following = (step * factor).max(instant.min(MOST_GROWTH * step)).min(for_present_growth);
            let (next_step, next_time) = self.next_step(
                time,
                following,
                [if is_same_time(time, until) { f64::INFINITY } else { until }, until],
            );
            let lookahead = self.look_ahead([&candidate, &self.current], next_step, next_time);
            // The field may have become unstable within the step.
            let is_overtaken = step > MOST_GROWTH * for_growth(lookahead.diagnostics.growth_rate);
            if is_overtaken || !self.lowers_the_energy(before, lookahead.diagnostics, step) {
                // A rival says nothing about the size of the usual step.
                (proposal, may_change) =
                    if is_a_rival { (proposal, false) } else { (step / 2.0, may_change) };
                continue;
            }
            self.accept(candidate, until);
            (self.proposal, self.lookahead) = (following, Some(lookahead));
            return Ok(());
        }
        Err(SolverError::Stalled { step: self.steps() + 1, time: self.time(), size: proposal })
    }

    /// The step to take from a time, and the time that it ends at. It goes no further than a `stop` or a break of a
    /// term, and two even steps before either leave no sliver.
    pub(super) fn next_step(&self, from: f64, proposal: f64, [stop, horizon]: [f64; 2]) -> (f64, f64) {
        let target = self.timetable.next_break(from, stop.min(from + 2.0 * proposal)).unwrap_or(stop);
        let next_draw = self.space().guidance().noise_interval.and_then(|interval| {
            let time = ((from / interval + SLIVER).floor() + 1.0) * interval;
            (time < target - SLIVER * interval).then_some(time)
        });
        let target = next_draw.unwrap_or(target);
        let remaining = target - from;
        let proposal = self.timetable.longest_step(from, proposal.min(remaining), horizon);
        if proposal >= remaining {
            return (remaining, target);
        }
        let step = proposal.min(remaining / 2.0);
        (step, from + step)
    }

    /// `None` if its equations could not be solved.
    pub(super) fn try_job(&self, job: Job, masses: Vec<f64>) -> Result<Option<Level>, SolverError> {
        match self.space().advance(std::slice::from_ref(&job)) {
            Err(SolverError::NoConvergence) => Ok(None),
            states => Ok(Some(self.level_after(&self.current, &job, states?.remove(0), masses))),
        }
    }

    /// Whether the energy after a step is finite, and no higher than it may be.
    fn lowers_the_energy(&self, before: Option<Diagnostics>, after: Diagnostics, step: f64) -> bool {
        let Some(before) = before.filter(|_| !self.form.model().is_driven()) else {
            return after.free_energy.is_finite();
        };
        let rise = after.free_energy - before.free_energy;
        let is_unavoidable = FAR_SHORTER * step < self.step_size()
            && rise < UNAVOIDABLE_RISE * (before.gradient_energy + before.mechanical_energy);
        rise.is_finite() && (rise <= before.energy_resolution.max(after.energy_resolution) || is_unavoidable)
    }

    /// The last step has found it, except at the start, on new tiles and after resuming.
    fn growth_rate(&self) -> f64 {
        if let Some(lookahead) = &self.lookahead {
            return lookahead.diagnostics.growth_rate;
        }
        let step = if self.proposal > 0.0 { self.proposal } else { f64::MIN_POSITIVE.sqrt() };
        let (job, _) = self.job(&self.current, &self.previous, step, self.time() + step);
        self.control().growth_rate(&job)
    }
}
