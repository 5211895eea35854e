//! The paper's seven experiments, whole, against textbook stepping alone.

use std::path::Path;
use std::process::Command;

use anyhow::Result;
use experiments::registry::EXPERIMENTS;

use super::Comparison;
use crate::process::{measure, number_after};

/// The steps, interior points K and features N of the paper's runs, and the K × N matrices that a textbook step
/// streams: Φ and the four blocks of Q, and for a variable mobility at least Φ_Δ and two gradients more.
const RUNS: [[usize; 4]; 13] = [
    [2 * 630, 50 * 50, 500, 5],
    [2 * 630, 80 * 80, 1000, 5],
    [150, 150 * 150, 1000, 5],
    [600, 200 * 200, 1500, 5],
    [2 * 40_000, 250 * 250, 1000, 5],
    [2 * 8000, 250 * 250, 1500, 5],
    [750, 200 * 200, 1000, 5],
    [750, 31_428, 1000, 5],
    [3000, 31_259, 1000, 5],
    [4 * 630, 30 * 30 * 30, 1500, 5],
    [4000, 50 * 50 * 50, 2000, 5],
    [10_000, 250 * 250, 1500, 8],
    [10_000, 250 * 250, 2000, 8],
];

/// `textbook_step` is the time of a step with K = 250² and N = 1000.
pub fn compare(textbook_step: f64, out: &Path) -> Result<Comparison> {
    let names =
        EXPERIMENTS.iter().filter(|experiment| !experiment.beyond_paper).map(|experiment| experiment.name);
    let run =
        measure(Command::new(std::env::current_exe()?).arg("reproduce").args(names).arg("--out").arg(out))?;
    print!("{}", run.output);
    // Two experiments run at once, and any two may meet.
    let mut peaks: Vec<f64> = run.output.lines().filter_map(|line| number_after(line, " s, ").ok()).collect();
    peaks.sort_by(f64::total_cmp);
    let peak = peaks.last_chunk().map_or(f64::NAN, |[second, first]| first + second);

    let steps = RUNS.iter().map(|run| run.iter().product::<usize>() as f64).sum::<f64>()
        / (250.0 * 250.0 * 1000.0 * 5.0);
    let work = format!("The paper's seven experiments, in at most {peak:.1} GB");
    Ok(Comparison::of_times(
        &work,
        run.seconds,
        ("textbook stepping alone", steps * textbook_step),
        Some(15.0),
    ))
}
