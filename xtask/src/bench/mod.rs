//! `cargo xtask bench`: both sides of each comparison, measured in one run.

mod chaos;
mod fields;
mod mechanics;
mod paper;
mod paper_points;
mod peers;
mod ranks;
mod rates;
mod scaling;
mod scan;
mod stages;
mod tiles;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use gtransnet_output::Table;

use crate::process;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// Criterion benchmarks of each stage, against the hardware
    Stages,
    /// A step against the textbook one; needs OpenBLAS, NumPy and SciPy
    Textbook,
    /// Whole runs against FiPy, py-pde, SciPy and a spectral solver
    Peers,
    /// Tiles against SciPy, NGSolve, evoxels, a spectral solver, the Galerkin form and the hardware
    Tiles,
    /// Slow interfaces against a spectral solver, a drop in a large bulk, and early runs against --baseline
    Rates,
    /// PFHub 2b and 3 against a spectral solver and finite volumes in Numba, and a step against the number of fields
    Fields,
    /// Creeping flow against NGSolve, and against lattice Boltzmann if there is an --image; a bubble; a step with elasticity
    Mechanics,
    /// The paper's seven experiments against textbook stepping; includes `textbook`
    Paper,
    /// The three long experiments on the paper's points, against the stored results
    PaperPoints,
    /// Runs from noise with a little other noise added, against the paper's points
    Chaos,
    /// Time and memory against the number of features, and against their predictions
    Scaling,
    /// The same for tiles, up to a square of 2000 ε and a cube of 200 ε
    Sizes,
    /// The pores of a tomography stack, and how far a crop of it moves under refinement; needs --image
    Scan,
    /// One run on 1, 2 and 4 ranks, and two runs side by side; needs MPI
    Ranks,
}

/// The options of `cargo xtask bench`.
#[derive(Args)]
pub struct Bench {
    /// What to measure
    #[arg(value_enum, default_values = ["stages", "textbook", "peers", "tiles", "rates"])]
    parts: Vec<Part>,
    /// For `paper` or `paper-points`: keep the results in this new folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// For `scaling`: double the features from 500 up to this many
    #[arg(long, value_name = "N", default_value_t = 8000)]
    most_features: usize,
    /// For `scan` and `mechanics`: a stack of at least 128³ voxels whose pores have the value 0
    #[arg(long, value_name = "FILE")]
    image: Option<PathBuf>,
    /// For `rates`: the `gtransnet` command of another commit
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
}

/// Our side of a piece of work against another.
struct Comparison {
    work: String,
    ours: String,
    against: String,
    /// How many times faster ours is.
    ratio: f64,
    target: Option<f64>,
}

impl Comparison {
    fn of_times(work: &str, ours: f64, (other, theirs): (&str, f64), target: Option<f64>) -> Self {
        let against = format!("{other}: {}", seconds(theirs));
        Self { work: work.into(), ours: seconds(ours), against, ratio: theirs / ours, target }
    }
}

/// The run that has the median time.
fn median<T>(mut runs: Vec<T>, seconds: fn(&T) -> f64) -> T {
    runs.sort_by(|a, b| seconds(a).total_cmp(&seconds(b)));
    runs.swap_remove(runs.len() / 2)
}

fn seconds(value: f64) -> String {
    match value {
        ..0.01 => format!("{:.2} ms", 1e3 * value),
        ..1.0 => format!("{:.0} ms", 1e3 * value),
        ..100.0 => format!("{value:.2} s"),
        ..7200.0 => format!("{value:.0} s"),
        _ => format!("{:.2} h", value / 3600.0),
    }
}

impl Bench {
    /// Measures and prints. A missed target is reported, and is no failure: it depends on the machine.
    pub fn run(self) -> Result<bool> {
        let wants = |part| self.parts.contains(&part);
        let (mut tables, mut comparisons) = (Vec::new(), Vec::new());
        if wants(Part::Paper) || wants(Part::PaperPoints) {
            self.check_out()?;
            process::cargo(&["build", "--quiet", "--release", "-p", "gtransnet-experiments", "-p", "xtask"])?;
        }
        if wants(Part::Textbook) || wants(Part::Paper) {
            let (comparison, textbook_step) = stages::textbook()?;
            comparisons.push(comparison);
            if wants(Part::Paper) {
                comparisons.push(self.in_out(|out| paper::compare(textbook_step, out))?);
            }
        }
        if wants(Part::Stages) {
            tables.push(stages::stages(&mut comparisons)?);
        }
        if wants(Part::Peers) {
            comparisons.extend(peers::compare()?);
        }
        if wants(Part::Tiles) {
            comparisons.extend(tiles::compare()?);
        }
        if wants(Part::Rates) {
            comparisons.extend(rates::compare(self.baseline.as_deref())?);
        }
        if wants(Part::Fields) {
            comparisons.extend(fields::compare()?);
        }
        if wants(Part::Mechanics) {
            comparisons.extend(mechanics::compare(self.image.as_deref())?);
        }
        if wants(Part::Sizes) {
            tables.push(scaling::of_tiles()?);
        }
        if wants(Part::Scan) {
            tables.push(scan::measure(self.image.as_deref().context("`scan` needs --image FILE")?)?);
        }
        if wants(Part::Ranks) {
            tables.push(ranks::compare(&mut comparisons)?);
        }
        if wants(Part::PaperPoints) {
            tables.push(self.in_out(paper_points::measure)?);
        }
        if wants(Part::Chaos) {
            tables.push(chaos::measure()?);
        }
        if wants(Part::Scaling) {
            tables.push(scaling::of_features(self.most_features)?);
        }

        let mut summary = Table::new(["Work", "Ours", "Against", "Ratio", "Target", "Met"]);
        for Comparison { work, ours, against, ratio, target } in comparisons {
            let met = target.map_or("", |target| if ratio >= target { "yes" } else { "no" });
            let target = target.map(|target| target.to_string()).unwrap_or_default();
            summary.push_row([work, ours, against, format!("{ratio:.2}"), target, met.into()])?;
        }
        for table in tables.iter().chain([&summary]).filter(|table| !table.rows().is_empty()) {
            println!("\n{}", table.to_markdown());
        }
        Ok(true)
    }

    fn check_out(&self) -> Result<()> {
        let Some(out) = &self.out else { return Ok(()) };
        ensure!(
            out.read_dir().map_or(true, |mut entries| entries.next().is_none()),
            "{} holds files, whose experiments would be skipped; name a new folder",
            out.display()
        );
        ensure!(
            !(self.parts.contains(&Part::Paper) && self.parts.contains(&Part::PaperPoints)),
            "`paper-points` would overwrite what `paper` keeps in --out; run them one at a time"
        );
        Ok(())
    }

    /// Runs experiments into the folder of `--out`, or else into one that is removed afterwards.
    fn in_out<T>(&self, run: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
        match &self.out {
            Some(out) => run(out),
            None => run(tempfile::tempdir()?.path()),
        }
    }
}
