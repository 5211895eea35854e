//! The list of experiments, in the order of the report, and how `--check` compares each.

use anyhow::{Context, Result};

/// One experiment. Its binary is `src/bin/NAME.rs`.
#[derive(Debug)]
pub struct Experiment {
    /// The name on the command line, of the binary and of the folder.
    pub name: &'static str,
    /// The heading in the report.
    pub title: &'static str,
    /// Whether it is our own, and not one of the paper's.
    pub beyond_paper: bool,
    /// Its rough time at full size, in units of seven seconds of one core. It decides only which experiments run together.
    pub cost: u32,
    /// Whether it runs alone, after the others: because it measures times, or draws their results.
    pub runs_last: bool,
    /// Whether its steps are adaptive. A stored series is then interpolated at the times of the rerun.
    pub is_adaptive: bool,
    /// For each stored number the first tolerance that applies counts. Without one it must agree to 10⁻⁹.
    pub tolerances: &'static [Tolerance],
}

/// Every experiment.
pub const EXPERIMENTS: &[Experiment] = &[
    paper("convergence-2d", "Convergence in 2D", 6, ERROR_TABLE),
    paper("shape-relaxation", "Shape relaxation", 14, SMOOTH_RUNS),
    paper("coarsening-2d", "Coarsening in 2D", 31, CHAOTIC_RUNS),
    paper("irregular-domains", "Irregular domains", 24, SMOOTH_RUNS),
    paper("convergence-3d", "Convergence in 3D", 65, ERROR_TABLE),
    paper("coarsening-3d", "Coarsening in 3D", 38, CHAOTIC_RUNS),
    paper("degenerate-mobility", "Degenerate mobility", 100, CHAOTIC_RUNS),
    beyond("last-row", "The last row in 3D", 60, ERROR_TABLE),
    Experiment { runs_last: true, ..beyond("converged", "The paper, converged", 20, CONVERGED_RUNS) },
    Experiment { is_adaptive: true, ..beyond("pfhub", "PFHub's benchmarks", 200, PFHUB) },
    Experiment { is_adaptive: true, ..beyond("flow", "Flow", 20, FLOW) },
    beyond("shape-parameter", "The shape parameter", 18, SWEEPS),
    Experiment { runs_last: true, ..beyond("work-precision", "Work and precision", 13, SWEEPS) },
];

const fn paper(
    name: &'static str,
    title: &'static str,
    cost: u32,
    tolerances: &'static [Tolerance],
) -> Experiment {
    Experiment { name, title, beyond_paper: false, cost, runs_last: false, is_adaptive: false, tolerances }
}

const fn beyond(
    name: &'static str,
    title: &'static str,
    cost: u32,
    tolerances: &'static [Tolerance],
) -> Experiment {
    Experiment { beyond_paper: true, ..paper(name, title, cost, tolerances) }
}

/// The experiment of this name.
pub fn find(name: &str) -> Result<&'static Experiment> {
    EXPERIMENTS.iter().find(|experiment| experiment.name == name).with_context(|| {
        let names: Vec<_> = EXPERIMENTS.iter().map(|experiment| experiment.name).collect();
        format!("there is no experiment {name:?}; choose all, or from {}", names.join(", "))
    })
}

/// The last rows hold spatial error, which comes from nearly singular directions and so from rounding.
const ERROR_TABLE: &[Tolerance] = &[
    Tolerance::of("errors.csv", &["error"]).up_to("steps", 80.0).relative(0.02),
    Tolerance::of("errors.csv", &["error"]).relative(0.25),
    Tolerance::of("errors.csv", &["order"]).up_to("steps", 80.0).absolute(0.06),
    Tolerance::of("errors.csv", &["order"]).unchecked(),
];

/// Runs from smooth or symmetric data, in which rounding stays small.
const SMOOTH_RUNS: &[Tolerance] = &[
    Tolerance::of("series.csv", &["free_energy"]).relative(1e-3),
    Tolerance::of("series.csv", &["mass", "mass_error"]).absolute(1e-6),
    Tolerance::of("series.csv", &["min", "max"]).absolute(0.01),
    Tolerance::of(".npy", &[]).absolute(0.01),
];

/// Runs from noise. They agree while the pattern forms. Later, rounding may decide when or which domains merge,
/// and two equal droplets have √2 times the energy of the one that they become.
const CHAOTIC_RUNS: &[Tolerance] = &[
    Tolerance::of("series.csv", &["free_energy"]).up_to("time", 1.0).relative(1e-3),
    Tolerance::of("series.csv", &["free_energy"]).relative(0.3),
    Tolerance::of("series.csv", &["min", "max"]).up_to("time", 1.0).absolute(0.02),
    Tolerance::of("series.csv", &["min", "max"]).unchecked(),
    Tolerance::of("unprojected/series.csv", &["mass", "mass_error"]).up_to("time", 1.0).absolute(1e-5),
    Tolerance::of("unprojected/series.csv", &["mass", "mass_error"]).unchecked(),
    Tolerance::of("series.csv", &["mass", "mass_error"]).absolute(1e-6),
    Tolerance::of(".npy", &[]).unchecked(),
];

/// The same holds on tiles, where only the drops are sure of their whole path.
const CONVERGED_RUNS: &[Tolerance] = &[
    Tolerance::of(".csv", &["free_energy"]).up_to("time", 0.3).relative(1e-3),
    Tolerance::of(".csv", &["free_energy"]).relative(0.3),
    Tolerance::of("series.csv", &["min", "max"]).up_to("time", 0.3).absolute(0.02),
    Tolerance::of("series.csv", &["min", "max"]).unchecked(),
    Tolerance::of("series.csv", &["mass", "mass_error"]).absolute(1e-6),
    Tolerance::of("eps-0.01/u-3.npy", &[]).absolute(1e-3),
    Tolerance::of("eps-0.02/u-1.5.npy", &[]).absolute(1e-3),
    Tolerance::of(".npy", &[]).unchecked(),
];

/// Rounding moves every adaptive step, so the series are compared as curves. Those of benchmark 1 agree until the path forks.
/// A seed of exactly the critical size may vanish sooner or later, and a large round precipitate may or may not grow oblong.
const PFHUB: &[Tolerance] = &[
    Tolerance::of("times.csv|8a-5.csv|8a-5/series.csv", &[]).unchecked(),
    Tolerance::of("/u-20.npy|/u-100.npy", &[]).absolute(1e-3),
    Tolerance::of("/u-1000.npy|1a/u-|1b/u-|1c/u-|4b/u-|4d/u-", &[]).unchecked(),
    Tolerance::of("/u-1000000.npy", &[]).absolute(0.05),
    Tolerance::of(".npy", &[]).absolute(0.01),
    Tolerance::of("1a|1b|1c", &["free_energy"]).up_to("time", 100.0).relative(1e-3),
    Tolerance::of("1a|1b|1c", &["free_energy"]).up_to("time", 1e3).relative(0.02),
    Tolerance::of("1a|1b|1c", &["free_energy"]).relative(0.3),
    Tolerance::of(".csv", &["steps", "tiles"]).unchecked(),
    Tolerance::of(".csv", &["square_error"]).relative(0.5).absolute(1e-10),
    Tolerance::of(".csv", &["relative_mass_error"]).absolute(1e-12),
    Tolerance::of(".csv", &["free_energy"]).relative(0.01).absolute(0.05),
    Tolerance::of(".csv", &[]).relative(0.01).absolute(1e-4),
];

/// Two phases that stir each other amplify rounding.
const FLOW: &[Tolerance] = &[
    Tolerance::of("stirred.npy", &[]).unchecked(),
    Tolerance::of(".npy", &[]).absolute(0.05),
    Tolerance::of(".csv", &["steps"]).unchecked(),
    Tolerance::of("stirred.csv", &["free_energy", "kinetic_energy"]).relative(0.05).absolute(1.0),
    Tolerance::of(".csv", &["mass_error"]).absolute(1e-9),
    Tolerance::of(".csv", &[]).relative(0.01).absolute(1e-5),
];

/// At the smallest γ, rounding decides which nearly dependent features are dropped.
const SWEEPS: &[Tolerance] =
    &[Tolerance::of(".csv", &["error"]).relative(0.1), Tolerance::of("times.csv", &["seconds"]).unchecked()];

/// How far a rerun may lie from stored numbers, since another processor rounds differently.
///
/// For a `.npy` field, the absolute tolerance bounds the root mean square of the difference.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    /// It applies to files whose path holds this, or any part of it between bars.
    pub files: &'static str,
    /// It applies to these columns, or to all if none is named.
    pub columns: &'static [&'static str],
    /// It applies only to rows in which this column is at most this value.
    pub up_to: Option<(&'static str, f64)>,
    /// The allowed difference, as a share of the larger value.
    pub relative: f64,
    /// The allowed difference on top of that.
    pub absolute: f64,
}

impl Tolerance {
    /// No difference at all, in these columns of these files.
    pub const fn of(files: &'static str, columns: &'static [&'static str]) -> Self {
        Self { files, columns, up_to: None, relative: 0.0, absolute: 0.0 }
    }

    /// The same, only for rows in which `column` is at most `limit`.
    pub const fn up_to(self, column: &'static str, limit: f64) -> Self {
        Self { up_to: Some((column, limit)), ..self }
    }

    /// The same with this relative tolerance.
    pub const fn relative(self, relative: f64) -> Self {
        Self { relative, ..self }
    }

    /// The same with this absolute tolerance.
    pub const fn absolute(self, absolute: f64) -> Self {
        Self { absolute, ..self }
    }

    /// Any difference.
    pub const fn unchecked(self) -> Self {
        self.absolute(f64::INFINITY)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_binary_is_listed_once() -> Result<()> {
        let mut binaries = BTreeSet::new();
        for entry in crate::workspace().join("experiments/src/bin").read_dir()? {
            binaries.extend(entry?.path().file_stem().map(|stem| stem.to_string_lossy().into_owned()));
        }
        assert_eq!(binaries, EXPERIMENTS.iter().map(|experiment| experiment.name.to_owned()).collect());
        assert_eq!(binaries.len(), EXPERIMENTS.len());
        Ok(())
    }
}
