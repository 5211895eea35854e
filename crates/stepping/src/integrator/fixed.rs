//! Steps of a given size.

use std::sync::Arc;

use gtransnet_model::SolverError;

use super::{Integrator, Level, Stepping};
use crate::{Diagnostics, Key};

/// Times and steps that differ by less than this share of a step differ by rounding.
const ROUNDING: f64 = 1e-6;

/// Takes one step and measures its result. Where the form can, the pass that measures also prepares the next step.
pub fn step_and_measure(run: &mut Integrator, until: f64) -> Result<Diagnostics, SolverError> {
    let (Stepping::Fixed(nominal), Some(_)) = (run.stepping, run.space().adaptive()) else {
        run.step(until)?;
        return run.measure();
    };
    let due = run.next_fixed_step(nominal, until);
    match run.lookahead.take().and_then(|lookahead| lookahead.next) {
        Some(next) if (next.step, next.time) == due && run.is_sound(&next.state) => run.accept(next, until),
        _ => run.step(until)?,
    }
    let (step, time) = run.next_fixed_step(nominal, until);
    if time > run.time() {
        run.lookahead = Some(run.look_ahead([&run.current, &run.previous], step, time));
    }
    run.measure()
}

impl Integrator {
    /// One step of each run, none past `until`, in a single pass over the matrices that they share.
    ///
    /// The runs must have the same form and fixed steps. Each gets the same numbers as it would alone.
    pub fn step_together(runs: &mut [&mut Self], until: f64) -> Result<(), SolverError> {
        let Some(form) = runs.first().map(|run| run.form.clone()) else { return Ok(()) };
        let (mut jobs, mut masses) = (Vec::new(), Vec::new());
        for run in runs.iter() {
            let (Stepping::Fixed(nominal), true) = (run.stepping, Arc::ptr_eq(&run.form, &form)) else {
                return Err(SolverError::Mismatch(
                    "runs that step together need one form and fixed steps".into(),
                ));
            };
            run.require_ahead(until)?;
            let (step, time) = run.next_fixed_step(nominal, until);
            if time <= run.time() {
                return Err(SolverError::Parameter {
                    name: "the step",
                    requirement: "large enough to change t",
                    value: step,
                });
            }
            let (job, mass) = run.job(&run.current, &run.previous, step, time);
            jobs.push(job);
            masses.push(mass);
        }
        let diverged = |run: &Self| SolverError::Diverged { step: run.steps() + 1, time: run.time() };
        let states = match form.inner(Key(())).advance(&jobs) {
            Err(SolverError::NoConvergence) => return Err(diverged(runs[0])),
            other => other?,
        };
        if let Some((run, _)) = runs.iter().zip(&states).find(|(run, state)| !run.is_sound(state)) {
            return Err(diverged(run));
        }
        let levels: Vec<Level> = (runs.iter().zip(&jobs).zip(states).zip(masses))
            .map(|(((run, job), state), mass)| run.level_after(&run.current, job, state, mass))
            .collect();
        runs.iter_mut().zip(levels).for_each(|(run, level)| run.accept(level, until));
        Ok(())
    }

    /// The size of the next step and the time that it ends at. It is shorter where a term breaks or has a pulse.
    fn next_fixed_step(&self, nominal: f64, until: f64) -> (f64, f64) {
        let reach = until.min(self.time() + (1.0 + ROUNDING) * nominal);
        let until = self.timetable.next_break(self.time(), reach).unwrap_or(until);
        let remaining = until - self.time();
        let nominal = self.timetable.longest_fixed_step(self.time(), nominal, until);
        let count = (remaining / nominal - ROUNDING).ceil().max(1.0);
        let even = remaining / count;
        // Repeating a size exactly lets collocation reuse its factorisation.
        let repeats = |size: &f64| (size - even).abs() * count <= ROUNDING * size;
        let step = [nominal, self.current.step].into_iter().find(repeats).unwrap_or(even);
        if count == 1.0 {
            return (step, until);
        }
        // On the grid of whole steps, k / (1/Δt) does not drift and gives 0.3 rather than 0.30000000000000004.
        let time = self.time() + step;
        let on_grid = (time / nominal).round() / nominal.recip();
        (step, if (on_grid - time).abs() <= ROUNDING * step { on_grid } else { time })
    }
}
