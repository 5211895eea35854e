//! A progress bar on a terminal, and plain lines elsewhere.

use std::io::{IsTerminal, stdout};
use std::time::{Duration, Instant};

use gtransnet_solver::Record;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use gtransnet_case::console::{duration, rounded, say, warn};

const BAR_LENGTH: u64 = 1000;
const BAR_INTERVAL: Duration = Duration::from_millis(100);
const LINE_INTERVAL: Duration = Duration::from_secs(5);

pub struct Progress {
    bar: Option<ProgressBar>,
    end: f64,
    started: Instant,
    first_step: u64,
    shown: Instant,
}

impl Progress {
    pub fn new(start: &Record, end: f64) -> Self {
        let target = ProgressDrawTarget::stdout();
        let bar = (stdout().is_terminal() && !target.is_hidden()).then(|| {
            let style =
                ProgressStyle::with_template("{bar:12} {wide_msg}").unwrap_or(ProgressStyle::default_bar());
            ProgressBar::with_draw_target(Some(BAR_LENGTH), target).with_style(style)
        });
        Self { bar, end, started: Instant::now(), first_step: start.steps, shown: Instant::now() }
    }

    /// Shows the state if it is time to. Without a bar, every snapshot gets its line.
    pub fn update(&mut self, record: &Record, is_snapshot: bool) {
        let interval = if self.bar.is_some() { BAR_INTERVAL } else { LINE_INTERVAL };
        if self.shown.elapsed() < interval && !is_snapshot {
            return;
        }
        self.shown = Instant::now();
        let (steps, left) =
            (record.steps as f64, steps_left(record.time, record.steps as f64, record.step_size, self.end));
        let seconds =
            left * self.started.elapsed().as_secs_f64() / (record.steps - self.first_step).max(1) as f64;
        let (time, energy, step) = (rounded(record.time), rounded(record.free_energy), record.step_size);
        let state = format!("t = {time}  step {step:.1e}  energy {energy}  {} left", duration(seconds));
        match &self.bar {
            Some(bar) => {
                bar.set_position((BAR_LENGTH as f64 * steps / (steps + left)) as u64);
                bar.set_message(state);
            }
            None => say(state),
        }
    }

    pub fn warn(&self, message: &str) {
        match &self.bar {
            Some(bar) => bar.suspend(|| warn(message)),
            None => warn(message),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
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
