//! Phase separation from noise on the unit square, with and without the mass-conserving projection.

use anyhow::Result;
use experiments::dynamics::{self, Run};
use experiments::paper::coarsening_2d::cases;
use experiments::{Options, Page, largest};
use gtransnet_output::CurveFigure;

/// A mass error above this is drift: rounding in single precision alone stays below it.
const DRIFT: f64 = 1e-6;

fn present(options: &Options, page: &mut Page) -> Result<()> {
    page.text("u starts as ū plus uniform noise of amplitude 0.05 on the unit square. D = 0.05 and κ = 2.");
    let cases = cases(options)?;
    let runs = dynamics::report(&cases, options, page)?;
    let snapshots = dynamics::snapshots(3, [-1.0, 1.0], runs.iter().flat_map(Run::panels));
    page.fields("snapshots", "The phase variable for equal (top) and unequal (bottom) amounts.", &snapshots)?;

    let (mut mass, mut energy) = (CurveFigure::new(2), CurveFigure::new(2));
    for case in &cases {
        let series = page.read(&format!("{}/series.csv", case.twin_name()))?;
        mass = mass.panel(dynamics::mass_plot(&series, &format!("{}, without projection", case.label))?);
        let drift = largest(series.numbers("mass_error")?);
        let claim = format!("{}: without the projection the mass drifts: largest error", case.label);
        page.claim(claim, format!("over {DRIFT:e}"), format!("{drift:.1e}"), drift > DRIFT);
    }
    for run in &runs {
        mass = mass.panel(dynamics::mass_plot(&run.series, &format!("{}, with projection", run.case.label))?);
        energy = energy.panel(dynamics::energy_plot(&run.series, &run.case.label)?);
        dynamics::claim_patterns(run, page);
    }
    page.curves("mass", "Absolute mass error without (top) and with (bottom) the projection.", &mass)?;
    page.curves("energy", "Free energy with the projection.", &energy)
}

fn main() -> std::process::ExitCode {
    dynamics::main(env!("CARGO_BIN_NAME"), cases, present)
}
