//! One step of the one field: stabilised, or implicit where the potential is steep.

use gtransnet_model::{SolverError, Variable};
use gtransnet_stepping::{Implicit, Job, State};

use super::Tiled;
use super::tally::Tally;
use crate::field::walls::Setting;
use crate::fourth_order::{LEAST_KAPPA, LEAST_TAU, Splitting, on_the_ladder_of_kappa};

/// Where F″ is this many times κ, the stabilised step is far from stable.
pub const STEEP: f64 = 2.5;

/// While F″ is under this share of κ everywhere, κ falls with it,
const LOW_CURVATURE: f64 = 0.5;
/// but no further than to this share.
const LOWEST_KAPPA: f64 = 0.1;

impl Tiled {
    pub(super) fn step(&self, job: &Job, measure: bool) -> (Result<State, SolverError>, Tally) {
        let (scaled, mut next) = (&self.scaled, self.blank_state());
        let source = scaled.model.source_formula().map(|formula| self.source(formula, true, job, None));
        let tally = self.forces(job, source.as_ref(), &mut next.parts_mut(), measure);
        let guidance = &scaled.scheme.guidance;
        let is_steep = guidance.implicit == Implicit::WhileSteep && tally.steepest > guidance.steep_curvature;
        if job.is_implicit || guidance.implicit == Implicit::Always || is_steep {
            self.keep_spare(next);
            return (self.step_implicitly(job, source.as_ref()), tally);
        }
        // A bound far above the mobility of the moment would all but freeze the field.
        let bound = match (scaled.scheme.mobility_bound, tally.mobilities) {
            (None, Some([_, greatest])) => greatest,
            _ => scaled.mobility_bound,
        };
        let is_nonlinear = scaled.model.mobility().uses(Variable::U) || guidance.unstable_width > 0.0;
        let false_flux =
            tally.mobilities.map(|[least, _]| tally.dissipation.false_flux([least, bound], is_nonlinear));
        let tau = (job.bdf.step * scaled.mobility * (bound / scaled.mobility_bound)).max(LEAST_TAU);
        let splitting = |levels: &[f64]| Splitting {
            tau,
            gradient: scaled.gradient,
            kappa: self.stabilization(tally.steepest),
            decay: job.bdf.step * tally.least_decay.unwrap_or(0.0).max(0.0),
            sources: self.has_explicit_terms().then_some(&tally.sources),
            false_flux,
            is_driven: scaled.model.is_driven(),
            laws: self.walls_in(job, Setting { levels, ..self.wall_setting() }).laws(job, tau),
        };
        let step = |levels: &[f64], mut next: State| {
            self.solve(job, &splitting(levels), &mut next).map(|_| (next, ()))
        };
        (self.meeting_the_totals((job, None), next, step).map(|(next, ())| next), tally)
    }

    /// κ for a step whose greatest F″ is this.
    pub(super) fn stabilization(&self, steepest: f64) -> f64 {
        let (scheme, guidance) = (&self.scaled.scheme, &self.scaled.scheme.guidance);
        let steepest = steepest / scheme.potential_unit;
        let usual = match guidance.least_stabilization.map(|least| least / scheme.potential_unit) {
            Some(least) if LEAST_KAPPA * steepest > least => {
                return on_the_ladder_of_kappa(LEAST_KAPPA * steepest);
            }
            least => least.unwrap_or(self.scaled.stabilization),
        };
        match guidance.lowers_stabilization && steepest < LOW_CURVATURE * usual {
            true => on_the_ladder_of_kappa(steepest.max(LOWEST_KAPPA * usual)),
            false => usual,
        }
    }
}
