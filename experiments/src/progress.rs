//! Progress and time left, on standard error.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Where no bar can be drawn, as in a log, a line is printed this often.
const LOG_INTERVAL: Duration = Duration::from_secs(30);

/// The progress of one run: a set-up of unknown length, then a known number of steps.
pub struct Progress {
    bar: ProgressBar,
    label: String,
    logged: Instant,
}

impl Progress {
    /// Starts in the set-up.
    pub fn new(label: impl Into<String>) -> Self {
        let label = label.into();
        let bar = ProgressBar::no_length().with_prefix(label.clone()).with_finish(ProgressFinish::AndClear);
        bar.set_style(style("  {prefix}: setting up {spinner} {elapsed}"));
        if bar.is_hidden() {
            eprintln!("  {label}");
        } else {
            bar.enable_steady_tick(Duration::from_millis(250));
        }
        Self { bar, label, logged: Instant::now() }
    }

    /// Says that `done` of `total` steps are taken.
    pub fn update(&mut self, done: u64, total: u64) {
        if self.bar.length().is_none() {
            self.bar.set_length(total);
            self.bar.set_style(style("  {prefix} [{bar:24}] step {pos} of {len}, {eta} left"));
            self.bar.set_position(done);
            self.bar.reset_eta();
            self.logged = Instant::now();
        }
        self.bar.set_position(done);
        if self.bar.is_hidden() && self.logged.elapsed() > LOG_INTERVAL {
            eprintln!("  {}: step {done} of {total}, {} s left", self.label, self.bar.eta().as_secs());
            self.logged = Instant::now();
        }
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is valid").progress_chars("=> ")
}
