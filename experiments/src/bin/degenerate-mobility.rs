//! Phase separation from noise with a mobility that vanishes in the pure phases.

use anyhow::Result;
use experiments::dynamics::{self, Case, Initial, Points, Run};
use experiments::{Options, Page};
use gtransnet::method::{Architecture, Scheme};
use gtransnet::{Domain, Mobility, Model};

fn cases(options: &Options) -> Result<Vec<Case>> {
    let mobility = Mobility::variable(|u| (1.0 - u * u).abs(), |u| -2.0 * u * (1.0 - u * u).signum());
    let (epsilon, step, cells, times, nodes) = if options.quick {
        (0.03, 1e-3, 80, [0.5, 1.0, 2.0], 81)
    } else {
        (0.02, 5e-4, 250, [0.2, 1.0, 5.0], 151)
    };
    // ū, widths, γ, weighted points
    let runs = if options.quick {
        [(0.0, [600, 500], 8.0, 58 * 58), (0.5, [600, 500], 8.0, 58 * 58)]
    } else {
        [(0.0, [3000, 1500], 14.0, 96 * 96), (0.5, [4000, 2000], 16.0, 110 * 110)]
    };
    let square = Domain::cuboid(&[0.0; 2], &[1.0; 2])?;
    let case = |(mean, layers, gamma, weighted): (f64, [usize; 2], f64, usize)| Case {
        name: format!("mean-{mean}"),
        label: format!("ū = {mean}"),
        domain: square.clone(),
        model: Model::new(epsilon).with_mobility(mobility.clone()),
        scheme: Scheme::new(2.0).with_mobility_bound(1.0),
        network: Architecture::new(&layers, gamma, &[0.5; 2], 0.75),
        points: Points { cells, boundary: 4 * cells, weighted: Some(weighted) },
        initial: Initial::Noise { mean, amplitude: 0.2 },
        step,
        times: times.into(),
        nodes,
        unprojected_twin: false,
    };
    Ok(runs.map(case).into())
}

fn present(options: &Options, page: &mut Page) -> Result<()> {
    page.text("u starts as ū plus uniform noise of amplitude 0.2 on the unit square. M = |1 − u²|, Γ = 1 and κ = 2.");
    let cases = cases(options)?;
    let runs = dynamics::report(&cases, options, page)?;
    let snapshots = dynamics::snapshots(3, [-1.0, 1.0], runs.iter().flat_map(Run::panels));
    page.fields("snapshots", "The phase variable with the degenerate mobility.", &snapshots)?;
    dynamics::mass_and_energy(&runs, page)?;
    runs.iter().for_each(|run| dynamics::claim_patterns(run, page));
    page.departure(
        "The explicit term uses the network's own chemical potential, extrapolated as 2μⁿ − μⁿ⁻¹ and started from \
         a fit with the no-flux rows. The paper differentiates −ε²Δũ + f(ũ) instead, and that diverges from a \
         corner within some fifty steps.",
    );
    Ok(())
}

fn main() -> std::process::ExitCode {
    dynamics::main(env!("CARGO_BIN_NAME"), cases, present)
}
