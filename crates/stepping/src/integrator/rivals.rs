//! The choice between stabilised and implicit steps, by their cost as the run goes.
//!
//! Now and then the other kind is tried, at the size at which it would cost clearly less for the time that it covers.
//! If error control accepts that step, the run goes on with its kind. Work is counted and not timed, so runs repeat.

use gtransnet_model::SolverError;

use super::adaptive::Limits;
use super::{Integrator, Level};
use crate::Job;

/// The other kind must cover time so many times more cheaply.
const ADVANTAGE: f64 = 1.3;
/// An implicit step is tried after stabilised ones that have cost so many times as much.
const PATIENCE: f64 = 4.0;
/// None could be over this share of the age of the run.
const LONGEST: f64 = 0.3;

impl Integrator {
    /// The size to try the other kind at, if one is due and could succeed.
    fn rival_step(&self, proposal: f64, limits: Limits) -> Option<f64> {
        let (cost, now) = (self.control().implicit_cost()?, &self.current);
        let usual = self.next_step(self.time(), proposal, [limits.until; 2]).0;
        if now.is_implicit {
            return Some(ADVANTAGE * usual / cost);
        }
        let (step, is_due) = (ADVANTAGE * cost * usual, now.steps.is_multiple_of((PATIENCE * cost) as u64));
        (is_due && step <= (LONGEST * (now.time - now.last_jump)).min(limits.for_growth)).then_some(step)
    }

    /// A step of the other kind, if it is accurate at a size that makes it the cheaper.
    pub(super) fn try_the_rival(&self, proposal: f64, limits: Limits) -> Result<Option<Level>, SolverError> {
        let Some(wanted) = self.rival_step(proposal, limits).filter(|_| !self.has_new_tiles) else {
            return Ok(None);
        };
        let (step, time) = self.next_step(self.time(), wanted, [limits.until; 2]);
        if ADVANTAGE * step < wanted || time <= self.time() {
            return Ok(None);
        }
        let (job, masses) = self.job(&self.current, &self.previous, step, time);
        let is_accurate = |level: &Level| {
            let errors = self.errors(level, limits.accuracy, limits.until);
            errors.greatest <= 1.0 && !errors.is_at_rest
        };
        let mut level = self.try_job(Job { is_implicit: !job.is_implicit, ..job }, masses)?;
        // So far out, the predictor magnifies any ripples of the last steps. An implicit step errs by less than it moves.
        for report in level.iter_mut().filter(|own| own.is_implicit).flat_map(|own| &mut own.reports) {
            report.deviation.spread = report.deviation.spread.min(report.change.spread);
        }
        Ok(level.filter(is_accurate))
    }
}
