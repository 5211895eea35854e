//! A progress bar on a terminal, and plain lines elsewhere.

use std::io::{IsTerminal, stdout};
use std::time::{Duration, Instant};

use gtransnet_case::console::{say, warn};
use gtransnet_run::Pace;
use gtransnet_solver::{Ranks, Record};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const BAR_LENGTH: u64 = 1000;
const BAR_INTERVAL: Duration = Duration::from_millis(100);
const LINE_INTERVAL: Duration = Duration::from_secs(5);

pub struct Progress {
    bar: Option<ProgressBar>,
    pace: Pace,
    shown: Instant,
}

impl Progress {
    /// `mpirun` gives each rank a terminal, even when its own output goes to a file. So ranks draw no bar.
    pub fn new(start: &Record, end: f64, ranks: &Ranks) -> Self {
        let target = ProgressDrawTarget::stdout();
        let bar = (ranks.is_alone() && stdout().is_terminal() && !target.is_hidden()).then(|| {
            let style =
                ProgressStyle::with_template("{bar:12} {wide_msg}").unwrap_or(ProgressStyle::default_bar());
            ProgressBar::with_draw_target(Some(BAR_LENGTH), target).with_style(style)
        });
        Self { bar, pace: Pace::new(start, end), shown: Instant::now() }
    }

    /// Shows the state if it is time to. Without a bar, every snapshot gets its line.
    pub fn update(&mut self, record: &Record, is_snapshot: bool) {
        let interval = if self.bar.is_some() { BAR_INTERVAL } else { LINE_INTERVAL };
        if self.shown.elapsed() < interval && !is_snapshot {
            return;
        }
        self.shown = Instant::now();
        let (share, state) = self.pace.describe(record);
        match &self.bar {
            Some(bar) => {
                bar.set_position((BAR_LENGTH as f64 * share) as u64);
                bar.set_message(state);
            }
            None => say(state),
        }
    }

    pub fn warn(&self, messages: Vec<String>) {
        for message in messages {
            match &self.bar {
                Some(bar) => bar.suspend(|| warn(message)),
                None => warn(message),
            }
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
