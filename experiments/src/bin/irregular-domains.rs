//! Phase separation from one smooth field on a square, a disk and an amoeba.

use std::f64::consts::PI;

use anyhow::Result;
use experiments::dynamics::{self, Case, Initial, Points, Run};
use experiments::{Options, Page, largest};
use gtransnet::method::{Architecture, Scheme};
use gtransnet::{Domain, Mobility, Model, Potential};
use gtransnet_output::CurveFigure;

fn waves(point: &[f64]) -> f64 {
    let (x, y) = (PI * point[0], PI * point[1]);
    0.5 + 0.17 * x.cos() * (2.0 * y).cos() + 0.2 * (3.0 * x).cos() * y.cos()
}

fn cases(options: &Options) -> Result<Vec<Case>> {
    // name, domain, centre and radius of the covering ball, γ, cells an axis, Δt
    let runs = [
        ("square", Domain::cuboid(&[0.0; 2], &[1.0; 2])?, [0.5, 0.5], 0.75, 12.0, 200, 2e-3),
        ("disk", Domain::ball(&[0.5; 2], 0.5)?, [0.5, 0.5], 0.6, 12.0, 200, 2e-3),
        ("amoeba", Domain::amoeba(), [0.53, 0.48], 0.65, 13.76, 344, 5e-4),
    ];
    let (times, nodes) = if options.quick { ([0.1, 0.2, 0.3], 81) } else { ([0.3, 0.7, 1.5], 161) };
    let cases = runs.map(|(name, domain, center, radius, gamma, cells, step)| Case {
        name: name.into(),
        label: name.into(),
        domain,
        model: Model::new(0.01)
            .with_potential(Potential::unit_well())
            .with_mobility(Mobility::constant(0.25)),
        scheme: Scheme::new(2.0),
        network: Architecture::new(&[2000, 1000], gamma, &center, radius),
        points: Points { cells, boundary: 800, weighted: options.quick.then_some(80 * 80) },
        initial: Initial::Smooth(waves),
        step,
        times: times.into(),
        nodes,
        unprojected_twin: false,
    });
    Ok(cases.into())
}

fn present(options: &Options, page: &mut Page) -> Result<()> {
    page.text(
        "u starts as 0.5 + 0.17 cos πx cos 2πy + 0.2 cos 3πx cos πy, in the potential u²(u − 1)²/4. D = 0.25 and κ = 2.",
    );
    let cases = cases(options)?;
    let runs = dynamics::report(&cases, options, page)?;
    let snapshots = dynamics::snapshots(3, [0.0, 1.0], runs.iter().flat_map(Run::panels));
    page.fields("snapshots", "The phase variable on the three domains.", &snapshots)?;

    let mut figure = CurveFigure::new(3);
    for plot in [dynamics::mass_plot, dynamics::energy_plot] {
        for run in &runs {
            figure = figure.panel(plot(&run.series, &run.case.label)?);
        }
    }
    page.curves("mass-and-energy", "Absolute mass error (top) and free energy (bottom).", &figure)?;

    let amoeba = &runs[2].series;
    let extremes = amoeba.numbers("min")?.into_iter().chain(amoeba.numbers("max")?);
    let overshoot = largest(extremes.map(|u| (u - 0.5).abs() - 0.5));
    page.at_most("amoeba: u stays close to [0, 1] at every step: largest overshoot", overshoot, 0.1);
    page.departure(
        "No grid that we tried has the paper's 31259 points in the amoeba. The 344² cells of the unit square have 31254.",
    );
    page.departure(
        "The square's solution has an unstable symmetry. A spectral solver keeps it, and the network has lost it \
         by t = 1.5, so their energies are compared at t = 0.3 only.",
    );
    page.departure(
        "The paper's comparisons by eye with pictures in other papers are replaced by reference energies.",
    );
    Ok(())
}

fn main() -> std::process::ExitCode {
    dynamics::main(env!("CARGO_BIN_NAME"), cases, present)
}
