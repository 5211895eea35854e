//! Phase separation from one smooth field on a square, a disk and an amoeba.

use anyhow::Result;
use experiments::dynamics::{self, Run};
use experiments::paper::irregular_domains::cases;
use experiments::{Options, Page, largest};
use gtransnet_output::CurveFigure;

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
        "The disk is also compared at t = 0.3 only. It has the same unstable symmetry, and each solver's own errors \
         decide when that breaks. So its energy at t = 1.5 has no converged value.",
    );
    page.departure(
        "The paper's comparisons by eye with pictures in other papers are replaced by reference energies.",
    );
    Ok(())
}

fn main() -> std::process::ExitCode {
    dynamics::main(env!("CARGO_BIN_NAME"), cases, present)
}
