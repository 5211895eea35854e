//! The paper's errors and independent energies, from `experiments/reference`.

use anyhow::{Context, Result};

/// The cells of each row below the header. These files hold no quotes.
fn rows(csv: &'static str) -> impl Iterator<Item = Vec<&'static str>> {
    csv.lines().skip(1).map(|line| line.split(',').collect())
}

/// The paper's error of BDF2 with 2 or 3 layers, for Δt = 1 / `steps`.
pub fn paper_error(dimension: usize, epsilon: f64, layers: usize, steps: usize) -> Result<f64> {
    let key = [dimension.to_string(), epsilon.to_string(), steps.to_string()];
    let row = rows(include_str!("../reference/convergence.csv")).find(|row| row[..3] == key);
    let row = row.filter(|_| matches!(layers, 2 | 3));
    Ok(row.with_context(|| format!("the paper has no error for {key:?} with {layers} layers"))?[1 + layers]
        .parse()?)
}

/// The free energy of a run at one time, from another method.
pub struct Energy {
    /// The time.
    pub time: f64,
    /// The energy.
    pub value: f64,
    /// How far ours may lie from it, relatively.
    pub tolerance: f64,
    /// The method.
    pub source: &'static str,
}

impl Energy {
    /// The cells along each axis, if the method is the cosine-spectral one.
    pub fn spectral_cells(&self) -> Option<usize> {
        self.source.strip_prefix("cosine spectral ")?.split_once('^')?.0.parse().ok()
    }
}

/// The reference energies of one run.
pub fn energies(experiment: &str, run: &str) -> Result<Vec<Energy>> {
    (rows(include_str!("../reference/energies.csv")).filter(|row| row[..2] == [experiment, run]))
        .map(|row| {
            Ok(Energy {
                time: row[2].parse()?,
                value: row[3].parse()?,
                tolerance: row[4].parse()?,
                source: row[5],
            })
        })
        .collect()
}

/// What others find in a run of PFHub at one time.
pub struct Finding {
    /// The column of the run's series.
    pub column: &'static str,
    /// The time.
    pub time: f64,
    /// The value by another method, and how far ours may lie from it, relatively.
    pub value: Option<(f64, f64)>,
    /// The least and the greatest value of the uploads that we know of.
    pub uploads: Option<[f64; 2]>,
    /// That method: a script with its arguments, or some words.
    pub source: &'static str,
}

impl Finding {
    /// The source without any arguments.
    pub fn short_source(&self) -> String {
        self.source.split_once(".py").map_or(self.source.into(), |(name, _)| format!("`{name}.py`"))
    }
}

/// Those of one run, in the order of time.
pub fn pfhub(run: &str) -> Result<Vec<Finding>> {
    let finding = |row: Vec<&'static str>| {
        Ok(Finding {
            column: row[1],
            time: row[2].parse()?,
            value: row[3].parse().ok().zip(row[4].parse().ok()),
            uploads: row[5].parse().ok().zip(row[6].parse().ok()).map(Into::into),
            source: row[7],
        })
    };
    rows(include_str!("../reference/pfhub.csv")).filter(|row| row[0] == run).map(finding).collect()
}

/// The waves that PFHub's benchmark 1 starts from, as c = 0.5 + 0.01 times these.
pub fn pfhub_waves(point: &[f64]) -> f64 {
    let (x, y) = (point[0], point[1]);
    (0.105 * x).cos() * (0.11 * y).cos()
        + ((0.13 * x).cos() * (0.087 * y).cos()).powi(2)
        + (0.025 * x - 0.15 * y).cos() * (0.07 * x - 0.02 * y).cos()
}
