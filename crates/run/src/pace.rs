//! How far a run has come, and how long the rest will take.

use std::time::Instant;

use gtransnet_case::console::{duration, rounded};
use gtransnet_solver::Record;

/// Before this share of the run, adaptive steps may be tiny and say nothing of the time left.
const LEAST_SHARE: f64 = 1e-6;

pub struct Pace {
    end: f64,
    started: Instant,
    first_step: u64,
}

impl Pace {
    /// Starts the clock of a run that is at `start`.
    pub fn new(start: &Record, end: f64) -> Self {
        Self { end, started: Instant::now(), first_step: start.steps }
    }

    /// The share of the steps that have been taken, and a line that describes the state.
    pub fn describe(&self, record: &Record) -> (f64, String) {
        let steps = record.steps as f64;
        let left = steps_left(record.time, steps, record.step_size, self.end);
        let timed_steps = (record.steps - self.first_step).max(1) as f64;
        let seconds = left * self.started.elapsed().as_secs_f64() / timed_steps;
        let (time, energy, step) = (rounded(record.time), rounded(record.free_energy), record.step_size);
        let mut line = format!("t = {time}  step {step:.1e}  energy {energy}");
        if record.time >= LEAST_SHARE * self.end {
            line += &format!("  {} left", duration(seconds));
        }
        (steps / (steps + left).max(1.0), line)
    }
}

/// Adaptive steps grow as the pattern coarsens, so the count is extrapolated as the power of time that has
/// the present slope. That is exact for fixed steps.
fn steps_left(time: f64, steps: f64, step_size: f64, end: f64) -> f64 {
    let exponent = (time / (steps * step_size)).clamp(0.2, 1.0);
    (steps * ((end / time).powf(exponent) - 1.0)).max(0.0)
}

#[test]
fn steps_left_is_exact_for_power_laws() {
    assert!((steps_left(1.0, 100.0, 0.01, 3.0) - 200.0).abs() < 1e-9);
    // With t = n², step 10 ends at t = 100 with a slope of 20, and t = 900 is 20 steps on.
    assert!((steps_left(100.0, 10.0, 20.0, 900.0) - 20.0).abs() < 1e-9);
}
