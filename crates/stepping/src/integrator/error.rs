//! The errors of one step, each over what it may be. All are of order Δt².
//!
//! The stabilised scheme takes f − κu at the predictor ũ, which adds the false force (κ − F″)(u⁺ − ũ) to μ.
//!
//! - Where the field is stiff, that does little harm, and u⁺ − ũ itself measures the error.
//! - An interface has no stiffness against moving. To it the false force is an inertia, and its motion lags.
//! - Where the mobility varies, a false flux multiplies both by the contrast that the motion meets.
//! - A small disturbance that grows shows in neither, and its rate of growth bounds the step.

use super::{Integrator, Level};
use crate::{FalseFlux, Report, Size};

/// The lag may be this many tolerances times the age of the run. Ripening then takes about 1% too long.
const LAG: f64 = 4.0;
/// u⁺ − ũ may be this many tolerances times what u would change over the age of the run, at its present rate.
/// The steps of a spreading layer are then about 6% of its age, however large the domain around it is.
const SELF_SIMILAR: f64 = 8.0;
/// A wave that grows at the rate σ is off its predictor by (σΔt)² of its own size. That may be this many tolerances.
const GROWTH: f64 = 1.32;
/// A step that moves u by less than this share of its local spread is rounding: the products are in single precision.
const ROUNDING: f64 = 1e-6;
/// So is one that moves it by this share of its mean, which is in double precision.
const ROUNDING_OF_THE_MEAN: f64 = 1e-13;
/// What a field builds up in this share of the time to the next stop leaves no trace there.
const EARLY: f64 = 0.01;

/// A contrast of the mobility counts from the first of these on, and up to the second. Beyond that, u⁺ − ũ would be held to rounding.
const CONTRAST: [f64; 2] = [3.0, 1500.0];
/// Damping makes a rate σ wrong by σΔt times itself and the contrast. That may be the root of the tolerance over this.
const DAMPED: f64 = 4.5;

/// What error control is asked for.
#[derive(Clone, Copy)]
pub(super) struct Accuracy {
    pub tolerance: f64,
    /// Variations of u smaller than this count as this large.
    pub floor: f64,
}

impl Accuracy {
    /// The longest step that follows a growth at this rate.
    pub fn step_for_growth(self, rate: f64) -> f64 {
        (GROWTH * self.tolerance).sqrt() / rate
    }
}

/// The verdict on one step.
pub(super) struct Errors {
    /// The greatest, over what it may be.
    pub greatest: f64,
    /// Whether the step lags too much, but only rounding moves u.
    pub is_at_rest: bool,
}

/// A deviation beside a field of this size, whose variation counts as `spread`.
///
/// The mean is judged apart, or a large one would hide the error of a small wave on it.
pub(super) fn relative(deviation: Size, size: Size, spread: f64) -> f64 {
    (deviation.spread / spread).hypot(deviation.mean / size.mean.max(spread))
}

/// By how much a false flux multiplies the errors of a step.
fn amplification(report: &Report) -> f64 {
    report.false_flux.contrast.clamp(CONTRAST[0], CONTRAST[1]) / CONTRAST[0]
}

/// u⁺ − ũ with that, and with the error of the damping.
pub(super) fn amplified_deviation(report: &Report) -> Size {
    let FalseFlux { contrast, damping } = report.false_flux;
    let by_damping = (DAMPED * damping * (contrast - 1.0).max(0.0)).powi(2).min(CONTRAST[1] / CONTRAST[0]);
    Size { spread: amplification(report).max(by_damping) * report.deviation.spread, ..report.deviation }
}

impl Integrator {
    /// Judges the step from the current level to `next`, on the way to the stop `until`.
    pub(super) fn errors(&self, next: &Level, accuracy: Accuracy, until: f64) -> Errors {
        let (form, guidance, age) = (self.space(), self.space().guidance(), next.time - next.last_jump);
        // The first moments, in which the field has no time to respond, are judged together.
        let span_of_time =
            age.max(guidance.response_time.unwrap_or(f64::INFINITY).min(EARLY * (until - next.last_jump)));
        let [mut greatest, mut lag, mut motion] = [0.0_f64; 3];
        let sizes = form.sizes(&next.state).into_iter().zip(form.sizes(self.state()));
        for (report, (mut size, last_size)) in next.reports.iter().zip(sizes) {
            let rate = report.change.spread / next.step;
            let mut floor =
                accuracy.floor.max(report.floor).max(ROUNDING_OF_THE_MEAN * size.mean / accuracy.tolerance);
            let early = EARLY * report.rising_time.min(until - self.time());
            if size.spread > last_size.spread {
                floor = floor
                    .max(guidance.rising_floor.min(rate * EARLY * (until - self.time())))
                    .max(rate * early);
            }
            size.mean = size.mean.max(report.change.mean / next.step * early);
            let in_motion = report.local_spread.max(SELF_SIMILAR * rate * age);
            let spread = size.spread.min(last_size.spread).min(in_motion).max(floor);
            let deviation = relative(amplified_deviation(report), size, spread) / accuracy.tolerance;

            // A uniform field that is driven has neither error, and could step right over its unstable range.
            let passage = match guidance.unstable_width.max(report.unstable_width) {
                0.0 => 0.0,
                width => (report.change.mean / width).powi(2),
            };
            greatest = greatest.max(if deviation.is_nan() {
                f64::INFINITY
            } else {
                deviation.max(passage).max(report.courant.powi(2))
            });

            let rounding = (ROUNDING * report.local_spread.max(floor)).max(ROUNDING_OF_THE_MEAN * size.mean);
            lag = lag.max(amplification(report) * report.lag / (LAG * accuracy.tolerance * span_of_time));
            motion = motion.max((report.change.spread / rounding).powi(2));
        }
        Errors { greatest: greatest.max(lag.min(motion)), is_at_rest: lag > 1.0 && motion < 1.0 }
    }
}
