//! When a run records a row, takes a frame and saves.

use std::time::Duration;

use gtransnet_case::case::Case;

/// `series.csv` gains this many rows each time that the count of steps doubles.
const ROWS_PER_DOUBLING: u64 = 512;
/// A step is long if it takes this share of the time so far.
const LONG_STEP: f64 = 2e-3;

/// A run steps at least this many times as long as a save took before it saves again.
const STEPPING_PER_SAVING: u32 = 10;

/// Every step at first, then every second, every fourth, and so on; but no long step is left out.
pub fn is_row(steps: u64, step_size: f64, time: f64) -> bool {
    steps.is_multiple_of(1 << (steps / ROWS_PER_DOUBLING).max(1).ilog2()) || step_size > LONG_STEP * time
}

/// Frames are evenly spaced in √t, since a pattern forms quickly and coarsens slowly.
pub fn frame_at(case: &Case, time: f64) -> usize {
    (case.output.frames as f64 * (time / case.end).sqrt()) as usize
}

/// How long to step before the next save: the `seconds` asked for, or more if saving is slow. Zero stays zero.
pub fn interval(seconds: f64, saving_took: Duration) -> Duration {
    if seconds == 0.0 {
        return Duration::ZERO;
    }
    let asked = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
    asked.max(saving_took * STEPPING_PER_SAVING)
}

#[test]
fn rows_thin_out_as_steps_double() {
    let rows = |steps: std::ops::Range<u64>| steps.filter(|&step| is_row(step, 1.0, step as f64)).count();
    assert_eq!([rows(0..1024), rows(1024..2048), rows(1 << 20..1 << 21)], [1024, 512, 512]);
    assert!(is_row(5001, 1.0, 100.0));
}

#[test]
fn slow_saves_stretch_the_interval_unless_it_is_zero() {
    let seconds = |asked, took| interval(asked, Duration::from_secs_f64(took)).as_secs_f64();
    assert_eq!([seconds(10.0, 0.5), seconds(10.0, 3.0), seconds(0.0, 3.0)], [10.0, 30.0, 0.0]);
}
