//! The integrals that a stabilised step adds up while its result is in cache, and the lag that follows from them.

use gtransnet_glue::Sums;
use gtransnet_stepping::{Job, Report, Size, State, Summary};

use super::FieldSpace;
use super::scratch::Extrapolation;
use super::state::Moments;

/// Closing a jump adds at most about this many times its square to ∫|∇u|², beside the term of first order.
pub(crate) const CLOSING_STIFFNESS: f64 = 60.0;
/// A step that errs by more than this share of the spread of u gets no looser glue for that.
const LOOSEST_GLUE: f64 = 1e-3;

/// What the glue takes u⁺ − ũ to be in a step as long as the one that made a state.
pub(crate) fn error_after(last: &Summary) -> f64 {
    last.expected_deviation.min(LOOSEST_GLUE * last.spread)
}

/// The same in a step that may be shorter.
pub(crate) fn expected_error(job: &Job) -> f64 {
    let ratio = job.predictor.ratio();
    error_after(&job.current.summary) * (ratio * ratio).min(1.0)
}

/// What delays a field's motion δ, and what would by itself. Both are energies.
#[derive(Clone, Copy, Default)]
pub(crate) struct Motion {
    /// The false inertia ∫(κ − F″)δ².
    pub inertia: f64,
    /// ∫δ (τA)⁻¹δ with δ less its mean, or ∫δ²/τ if the field is not conserved.
    pub friction: f64,
}

impl Motion {
    /// The lag over Δt.
    pub fn lag_in_steps(self) -> f64 {
        if self.inertia > 0.0 && self.friction > 0.0 { self.inertia / self.friction } else { 0.0 }
    }
}

impl FieldSpace {
    /// The rate at which the walls and some `sources` have added to ∫u, in the step with this τ and Δtρ that made a state.
    pub(crate) fn inflow(&self, job: &Job, next: &State, [tau, decay]: [f64; 2], sources: &[f64]) -> f64 {
        let (space, next, [u, _]) = (&self.space, next.parts(), Extrapolation::in_job(job));
        let mut gain = -tau * space.wall_outflows(next.multipliers).map(|outflow| outflow[0]).sum::<f64>();
        for (piece, (measure, source)) in space.measures().zip(sources).enumerate() {
            gain += measure * (source - decay * (next.u[piece * space.width] - u.at(piece * space.width)));
        }
        self.measure_of_all() * self.units.unit * space.ranks().sum([gain])[0] / (job.bdf.step * self.volume)
    }

    /// That of the state that a job has led to, with no lag and no inflow. The work of closing was that on `gradient` times u.
    pub(crate) fn summary_of_a_step(&self, job: &Job, totals: &StepTotals, gradient: f64) -> Summary {
        let ((offset, spread), unit) = (totals.u.mean_and_spread(self.volume), self.units.unit);
        let size = |moments: Moments| {
            let (mean, spread) = moments.mean_and_spread(self.volume);
            Size { mean: unit * mean.abs(), spread: unit * spread }
        };
        let report = Report {
            deviation: size(totals.deviation),
            change: size(totals.change()),
            local_spread: unit * (totals.square_waves / self.volume).sqrt(),
            ..Report::default()
        };
        Summary {
            time: job.time,
            mean: job.current.summary.mean + offset,
            spread,
            // The first step has no predictor, and its whole change says nothing about the second.
            expected_deviation: if job.predictor.ratio() > 0.0 {
                report.deviation.spread / unit
            } else {
                0.0
            },
            closing_gradient: 2.0 * totals.closing_work / gradient / gradient,
            greatest_spread: job.current.summary.greatest_spread.max(spread),
            report,
        }
    }
}

/// With δ = u⁺ − uⁿ.
#[derive(Clone, Copy, Default)]
pub(crate) struct StepTotals {
    /// Those of u⁺ less the last mean.
    pub u: Moments,
    /// Those of u⁺ − ũ.
    pub deviation: Moments,
    /// The square of u⁺ less its mean on each piece.
    pub square_waves: f64,
    /// δ, δ² and |∇δ|².
    pub change: f64,
    pub square_change: f64,
    pub square_slope_of_change: f64,
    /// μ⁺ and μⁿ.
    pub potential: [f64; 2],
    /// μ⁺δ and μⁿδ.
    pub work: [f64; 2],
    /// The work of closing the jumps in ε²u.
    pub closing_work: f64,
}

impl StepTotals {
    /// Takes in the means of δ, μ⁺ and μⁿ on a unit of measure.
    #[inline(always)]
    pub fn add_change_of_mean(&mut self, change: f64, potentials: [f64; 2]) {
        self.change += change;
        self.square_change += change * change;
        for (level, potential) in potentials.into_iter().enumerate() {
            self.potential[level] += potential;
            self.work[level] += change * potential;
        }
    }

    /// Takes in, beyond the means, the sums of u⁺², (u⁺ − ũ)², δ², |∇δ|², μ⁺δ and μⁿδ.
    #[inline(always)]
    pub fn add_waves(&mut self, [waves, deviations, changes, slopes, work, last_work]: [f64; 6]) {
        self.square_waves = waves;
        self.u.second += waves;
        self.deviation.second += deviations;
        self.square_change += changes;
        self.square_slope_of_change = slopes;
        self.work = [self.work[0] + work, self.work[1] + last_work];
    }

    #[inline(always)]
    pub fn times(self, volume: f64) -> Self {
        Sums::from(self).map(|sum| volume * sum).into()
    }

    pub fn change(&self) -> Moments {
        Moments { first: self.change, second: self.square_change }
    }

    /// That of a field which is conserved within a `volume`, or is not.
    ///
    /// Inertia and friction come from μ, with no further pass over the points. Its change is (F″ + ε²A)δ, and it does the work
    /// against the friction. A step of first order has not yet felt F″.
    pub fn motion(
        &self,
        [kappa, gradient, tau]: [f64; 3],
        volume: Option<f64>,
        is_first_order: bool,
    ) -> Motion {
        let mean = volume.map_or(0.0, |volume| self.change / volume);
        let square = self.square_change - mean * self.change;
        let [work, last_work] = [0, 1].map(|level| self.work[level] - mean * self.potential[level]);
        let stiffness = if is_first_order { 0.0 } else { work - last_work };
        let inertia = kappa * square + gradient * self.square_slope_of_change - stiffness;
        // Where a source or a wall moves u, μ need do no work. The inequality of Cauchy and Schwarz still holds.
        let least = if volume.is_some() {
            square / (tau * self.square_slope_of_change) * square
        } else {
            square / tau
        };
        Motion { inertia, friction: work.abs().max(least) }
    }
}

impl From<StepTotals> for Sums {
    #[inline(always)]
    fn from(totals: StepTotals) -> Self {
        let StepTotals { u, deviation, potential, work, .. } = totals;
        [
            u.first,
            u.second,
            deviation.first,
            deviation.second,
            totals.square_waves,
            totals.change,
            totals.square_change,
            totals.square_slope_of_change,
            potential[0],
            potential[1],
            work[0],
            work[1],
            totals.closing_work,
        ]
    }
}

impl From<Sums> for StepTotals {
    #[inline(always)]
    fn from(sums: Sums) -> Self {
        Self {
            u: Moments { first: sums[0], second: sums[1] },
            deviation: Moments { first: sums[2], second: sums[3] },
            square_waves: sums[4],
            change: sums[5],
            square_change: sums[6],
            square_slope_of_change: sums[7],
            potential: [sums[8], sums[9]],
            work: [sums[10], sums[11]],
            closing_work: sums[12],
        }
    }
}

#[test]
fn one_wave_lags_by_its_false_inertia_over_its_friction() {
    let (kappa, curvature, gradient, tau, eigenvalue, square) = (2.0, -1.0, 0.3, 0.7, 1.9, 0.04);
    let work = -square / (tau * eigenvalue);
    let totals = StepTotals {
        square_change: square,
        square_slope_of_change: eigenvalue * square,
        work: [work, work - (curvature + gradient * eigenvalue) * square],
        ..StepTotals::default()
    };
    let lag = totals.motion([kappa, gradient, tau], Some(1.0), false).lag_in_steps();
    assert!((lag / (tau * eigenvalue * (kappa - curvature)) - 1.0).abs() < 1e-12, "{lag}");
}
