//! Phase separation from noise on the unit square, with and without the mass-conserving projection.

use anyhow::Result;
use experiments::dynamics::{self, Case, Initial, Points, Run};
use experiments::{Options, Page, largest};
use gtransnet::method::{Architecture, Scheme};
use gtransnet::{Domain, Mobility, Model};
use gtransnet_output::CurveFigure;

/// A mass error above this is drift: rounding in single precision alone stays below it.
const DRIFT: f64 = 1e-6;

fn cases(options: &Options) -> Result<Vec<Case>> {
    let (epsilon, cells, times, nodes) =
        if options.quick { (0.03, 80, [10.0, 15.0, 30.0], 81) } else { (0.02, 250, [5.0, 20.0, 40.0], 151) };
    // ū, widths, γ, Δt, weighted points
    let runs = if options.quick {
        [(0.0, [600, 500], 8.0, 2e-2, 58 * 58), (0.5, [600, 500], 8.0, 2e-2, 58 * 58)]
    } else {
        [(0.0, [2000, 1000], 12.0, 1e-3, 80 * 80), (0.5, [3000, 1500], 14.0, 5e-3, 96 * 96)]
    };
    let domain = Domain::cuboid(&[0.0; 2], &[1.0; 2])?;
    let cases = runs.map(|(mean, layers, gamma, step, weighted)| Case {
        name: format!("mean-{mean}"),
        label: format!("ū = {mean}"),
        domain: domain.clone(),
        model: Model::new(epsilon).with_mobility(Mobility::constant(0.05)),
        scheme: Scheme::new(2.0),
        network: Architecture::new(&layers, gamma, &[0.5; 2], 0.75),
        points: Points { cells, boundary: 4 * cells, weighted: Some(weighted) },
        initial: Initial::Noise { mean, amplitude: 0.05 },
        step,
        times: times.into(),
        nodes,
        unprojected_twin: true,
    });
    Ok(cases.into())
}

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
