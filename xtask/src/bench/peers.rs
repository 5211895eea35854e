//! Whole runs of the command against other solvers of the same problems.

use std::time::Instant;

use anyhow::{Result, ensure};
use experiments::workspace;
use gtransnet_witness::{Parameters, Spectral};

use super::Comparison;
use super::process::{Solver, number_after, python};

const PFHUB_ENERGY: f64 = 14.24;
const RELAXED_ENERGY: f64 = 0.033047;

fn named(name: &str, energy: f64, converged: f64) -> String {
    format!("{name} ({:+.2}%)", 100.0 * (energy / converged - 1.0))
}

/// The median of five runs. A fast wrong answer is an error.
fn ours(solver: &Solver, case: &str, converged: f64, tolerance: f64) -> Result<(f64, f64)> {
    let case = workspace().join("benches/cases").join(case);
    let mut runs = (0..5)
        .map(|_| solver.run(&case).map(|(run, energy)| (run.seconds, energy)))
        .collect::<Result<Vec<_>>>()?;
    runs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (seconds, energy) = runs[2];
    ensure!(
        (energy / converged - 1.0).abs() <= tolerance,
        "{} ends at the energy {energy}, not {converged}",
        case.display()
    );
    Ok((seconds, energy))
}

/// Shape relaxation on 64² cosines, with the paper's step.
fn spectral() -> (String, f64) {
    let start = Instant::now();
    let parameters =
        Parameters { dimension: 2, cells: 64, epsilon: 0.02, mobility: 0.05, stabilization: 2.0, step: 0.01 };
    let mut run =
        Spectral::new(parameters, |x| if x.iter().all(|x| (x - 0.5).abs() < 0.25) { 1.0 } else { -1.0 });
    run.advance(150);
    (named("cosine spectral, solve only", run.energy(), RELAXED_ENERGY), start.elapsed().as_secs_f64())
}

pub fn compare() -> Result<Vec<Comparison>> {
    let solver = Solver::build()?;
    let peer = |name: &str, script: &str, label: &str, converged: f64| -> Result<(String, f64)> {
        let run = python(script)?;
        Ok((named(name, number_after(&run.output, label)?, converged), run.seconds))
    };
    let mut comparisons = Vec::new();
    let mut add =
        |work: &str, (seconds, energy): (f64, f64), converged, (name, theirs): (String, f64), target| {
            comparisons.push(Comparison::of_times(
                &named(work, energy, converged),
                seconds,
                (&name, theirs),
                target,
            ));
        };

    let (work, run) = ("PFHub 1c to t = 100", ours(&solver, "pfhub.toml", PFHUB_ENERGY, 0.01)?);
    add(work, run, PFHUB_ENERGY, peer("FiPy", "fipy_tshape.py", "F=", PFHUB_ENERGY)?, Some(10.0));
    add(work, run, PFHUB_ENERGY, peer("SciPy finite volumes", "scipy_tshape.py", "F=", PFHUB_ENERGY)?, None);

    let (work, run) = ("Shape relaxation", ours(&solver, "relaxation.toml", RELAXED_ENERGY, 0.005)?);
    add(work, run, RELAXED_ENERGY, peer("py-pde", "pypde_relaxation.py", "E=", RELAXED_ENERGY)?, Some(10.0));
    add(work, run, RELAXED_ENERGY, spectral(), None);
    Ok(comparisons)
}
