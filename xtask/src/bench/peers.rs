//! Whole runs of the command against other solvers of the same problems.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};
use experiments::workspace;
use gtransnet_witness::{Parameters, Spectral};

use super::{Comparison, median};
use crate::process::{Solver, number_after, python};

pub const PFHUB_1C: Benchmark =
    Benchmark { title: "PFHub 1c to t = 100", folder: "benches/cases", name: "pfhub", energy: 14.24 };
pub const RELAXATION: Benchmark =
    Benchmark { title: "Shape relaxation", folder: "benches/cases", name: "relaxation", energy: 0.033047 };

/// A case file, and the energy at which its converged solution ends.
pub struct Benchmark {
    title: &'static str,
    folder: &'static str,
    name: &'static str,
    energy: f64,
}

/// One side of a comparison.
#[derive(Clone)]
pub struct Timed {
    /// Its name, with the error of its value.
    pub label: String,
    /// What it found: an energy, or a time.
    pub value: f64,
    pub seconds: f64,
}

impl Timed {
    pub fn new(name: &str, [value, exact]: [f64; 2], seconds: f64) -> Self {
        Self { label: format!("{name} ({:+.2}%)", 100.0 * (value / exact - 1.0)), value, seconds }
    }

    pub fn against(&self, other: Self, target: Option<f64>) -> Comparison {
        Comparison::of_times(&self.label, self.seconds, (&other.label, other.seconds), target)
    }
}

impl Benchmark {
    pub const fn shared_with_tests(title: &'static str, name: &'static str, energy: f64) -> Self {
        Self { title, folder: "crates/gtransnet/tests/command/fixtures", name, energy }
    }

    pub fn timed(&self, name: &str, energy: f64, seconds: f64) -> Timed {
        Timed::new(name, [energy, self.energy], seconds)
    }

    pub fn path(&self) -> PathBuf {
        workspace().join(self.folder).join(self.name).with_extension("toml")
    }

    /// A fast wrong answer is an error.
    pub fn check(&self, energy: f64) -> Result<()> {
        let is_right = (energy / self.energy - 1.0).abs() <= 0.005;
        ensure!(is_right, "{} ends at the energy {energy}, not {}", self.title, self.energy);
        Ok(())
    }

    /// A run of the command, with these `KEY=VALUE` settings.
    pub fn run(&self, solver: &Solver, settings: &[&str]) -> Result<Timed> {
        let (run, energy) = solver.run(&self.path(), settings)?;
        self.check(energy)?;
        Ok(self.timed(self.title, energy, run.seconds))
    }

    /// A run of a script, which prints its energy after `label`.
    pub fn peer(&self, name: &str, script: &[&str], label: &str) -> Result<Timed> {
        let run = python(script)?;
        Ok(self.timed(name, number_after(&run.output, label)?, run.seconds))
    }
}

/// The median run of each side. The sides take turns, so that a busy spell of a shared host slows them alike.
pub fn in_turns<const N: usize>(rounds: usize, sides: [&dyn Fn() -> Result<Timed>; N]) -> Result<[Timed; N]> {
    let mut runs = [const { Vec::new() }; N];
    for _ in 0..rounds {
        for (side, runs) in sides.iter().zip(&mut runs) {
            runs.push(side()?);
        }
    }
    Ok(runs.map(|runs| median(runs, |timed| timed.seconds)))
}

/// Shape relaxation on 64² cosines, with the paper's step.
fn spectral() -> Timed {
    let start = Instant::now();
    let parameters =
        Parameters { dimension: 2, cells: 64, epsilon: 0.02, mobility: 0.05, stabilization: 2.0, step: 0.01 };
    let mut run =
        Spectral::new(parameters, |x| if x.iter().all(|x| (x - 0.5).abs() < 0.25) { 1.0 } else { -1.0 });
    run.advance(150);
    RELAXATION.timed("cosine spectral, solve only", run.energy(), start.elapsed().as_secs_f64())
}

pub fn compare() -> Result<Vec<Comparison>> {
    let solver = Solver::build()?;
    let [pfhub, fipy, scipy, relaxation, py_pde, spectral] = in_turns(
        3,
        [
            &|| PFHUB_1C.run(&solver, &[]),
            &|| PFHUB_1C.peer("FiPy", &["fipy_tshape.py"], "F="),
            &|| PFHUB_1C.peer("SciPy finite volumes", &["scipy_tshape.py"], "F="),
            &|| RELAXATION.run(&solver, &[]),
            &|| RELAXATION.peer("py-pde", &["pypde_relaxation.py"], "E="),
            &|| Ok(spectral()),
        ],
    )?;
    Ok(vec![
        pfhub.against(fipy, Some(10.0)),
        pfhub.against(scipy, None),
        relaxation.against(py_pde, Some(10.0)),
        relaxation.against(spectral, None),
    ])
}
