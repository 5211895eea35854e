//! Steps chosen by error control.
//!
//! The error of the stabilised scheme comes from taking f_κ at the extrapolation ũ. So the control watches
//! u⁺ − ũ, which is of order Δt² like the error of the whole run: halving the tolerance halves that error.

use super::Integrator;
use crate::form::Job;
use crate::{SolverError, State};

const SAFETY: f64 = 0.9;
/// BDF2 is zero-stable while each step is under 1 + √2 times the last.
const MOST_GROWTH: f64 = 2.0;
const MOST_SHRINKING: f64 = 0.1;
const MOST_ATTEMPTS: usize = 100;
/// A step this small beside t would need more steps than any run can take.
const LEAST_STEP: f64 = 1e-13;
/// A step sees the terms only at its end, so it may be at most this share of the next stop's time.
/// It is no round number, which could be their period.
const LONGEST_FORCED_STEP: f64 = 0.00917;

/// A wave that grows at the rate σ is off its line by (σΔt)² of its own size, which u⁺ − ũ does not show while the
/// wave is small. So σΔt is kept under this many times the root of the tolerance.
const GROWTH_A_STEP: f64 = 1.15;

/// For the sake of inertia the tolerance falls to this share of itself at most, and never under what rounding allows.
const TIGHTEST: f64 = 0.005;
const LEAST_TOLERANCE: f64 = 1e-6;
/// A step that is too short for the tiles to tell apart is taken whatever its error, if it is also under this share of
/// the next stop's time. Where a condition on the wall jumps, so does u, however short the step.
const INSTANT: f64 = 1e-5;

/// A rise of the energy that remains in a step this many times shorter than the last is an error of the last state's
/// energy, and no step can avoid it.
const FAR_SHORTER: f64 = 100.0;
/// Such a rise is let pass up to this share of the gradient energy.
const UNAVOIDABLE_RISE: f64 = 1e-5;

impl Integrator {
    pub(super) fn step_adaptively(
        &mut self,
        until: f64,
        tolerance: f64,
        floor: f64,
    ) -> Result<(), SolverError> {
        self.require_ahead(until)?;
        // Two stops a rounding error apart are one. A step between them would leave only noise to extrapolate.
        if until - self.time() < 10.0 * LEAST_STEP * until {
            self.current.time = until;
            return Ok(());
        }
        let before = self.measure()?;
        let (model, is_driven) = (self.form.model(), self.form.model().is_driven());
        let longest = if model.has_a_clock() { LONGEST_FORCED_STEP * until } else { f64::INFINITY };
        let shortest = self.space().guidance().instant.min(INSTANT * until);
        // A uniform field that nothing disturbs has nothing that could grow.
        let can_grow = is_driven || model.is_extended() || self.space().size(self.state()).spread > 0.0;
        let for_growth =
            if can_grow { GROWTH_A_STEP * tolerance.sqrt() / self.growth_rate()? } else { f64::INFINITY };
        // A stored run may hold the proposal that followed such a step.
        let mut proposal = if self.proposal > 0.0 {
            self.proposal.max(10.0 * LEAST_STEP * self.time())
        } else {
            until.min(for_growth)
        };
        proposal = proposal.min(longest);
        let mut prepared = self.lookahead.take().map(|lookahead| lookahead.next);
        for _ in 0..MOST_ATTEMPTS {
            let (step, time) = fit_before(self.time(), proposal, until);
            if time < until && step <= LEAST_STEP * time {
                break;
            }
            let (job, mass) = self.job(&self.current, &self.previous, step, time);
            let candidate = match prepared.take() {
                Some(next) if (next.step, next.time) == (step, time) => next,
                _ => {
                    let state = self.space().advance(std::slice::from_ref(&job))?.remove(0);
                    self.level_after(&self.current, &job, state, mass)
                }
            };
            let mut error = self.error(&job, &candidate.state, tolerance, floor);
            if error > 1.0 && step <= shortest {
                error = SAFETY * SAFETY;
            }
            let factor = if error.is_nan() {
                MOST_SHRINKING
            } else {
                (SAFETY / error.sqrt()).clamp(MOST_SHRINKING, MOST_GROWTH)
            };
            if error > 1.0 || !self.is_sound(&candidate.state) {
                proposal = (step * factor.min(SAFETY)).max(if step > shortest { shortest } else { 0.0 });
                continue;
            }

            let following =
                (step * factor).max(shortest.min(MOST_GROWTH * step)).min(longest).min(for_growth);
            let (next_step, next_time) =
                fit_before(time, following, if time < until { until } else { f64::INFINITY });
            let lookahead = self.look_ahead([&candidate, &self.current], next_step, next_time)?;
            let diagnostics = lookahead.diagnostics;
            let rounding = before.energy_resolution.max(diagnostics.energy_resolution);
            let rise = diagnostics.free_energy - before.free_energy;
            let is_unavoidable =
                FAR_SHORTER * step < self.step_size() && rise < UNAVOIDABLE_RISE * before.gradient_energy;
            if !(rise.is_finite() && (is_driven || rise <= rounding || is_unavoidable)) {
                proposal = step / 2.0;
                continue;
            }
            self.accept(candidate);
            (self.proposal, self.lookahead) = (following, Some(lookahead));
            return Ok(());
        }
        Err(SolverError::Stalled { step: self.steps() + 1, time: self.time(), size: proposal })
    }

    /// The error of a step, over what it may be.
    fn error(&self, job: &Job, state: &State, tolerance: f64, floor: f64) -> f64 {
        let (form, error) = (self.space(), self.deviation(job, state, floor) / tolerance);
        let bearable = form.bearable_deviation(state);
        if bearable == f64::INFINITY || error.is_nan() {
            return error;
        }
        let tightest = (TIGHTEST * tolerance).max(LEAST_TOLERANCE);
        error.max((form.deviation(job, state).spread / bearable).min(error * tolerance / tightest))
    }

    /// How far a new state is from the straight line through the last two, or from the only one.
    ///
    /// The mean is judged apart, or a large one would hide the error of a small wave on it.
    pub(super) fn deviation(&self, job: &Job, state: &State, floor: f64) -> f64 {
        let form = self.space();
        let (off_line, size, last_size) =
            (form.deviation(job, state), form.size(state), form.size(job.current));
        let floor =
            if size.spread > last_size.spread { floor.max(form.guidance().rising_floor) } else { floor };
        let spread = size.spread.min(last_size.spread).max(floor);
        (off_line.spread / spread).hypot(off_line.mean / size.mean.max(spread))
    }

    /// The last step has found it, except at the start and after resuming.
    fn growth_rate(&self) -> Result<f64, SolverError> {
        if let Some(lookahead) = &self.lookahead {
            return Ok(lookahead.diagnostics.growth_rate);
        }
        let step = if self.proposal > 0.0 { self.proposal } else { f64::MIN_POSITIVE.sqrt() };
        let (job, _) = self.job(&self.current, &self.previous, step, self.time() + step);
        self.control().growth_rate(&job)
    }
}

/// The step to take and the time that it ends at. Two even steps before a stop leave no sliver.
fn fit_before(time: f64, proposal: f64, until: f64) -> (f64, f64) {
    let remaining = until - time;
    if proposal >= remaining {
        return (remaining, until);
    }
    let step = proposal.min(remaining / 2.0);
    (step, time + step)
}
