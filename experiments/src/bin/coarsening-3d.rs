//! Phase separation from noise in the unit cube.

use anyhow::Result;
use experiments::dynamics::{self, Case, Initial, Points};
use experiments::{Options, Page};
use gtransnet::method::{Architecture, Scheme};
use gtransnet::{Domain, Mobility, Model};

fn cases(options: &Options) -> Result<Vec<Case>> {
    let paper = Case {
        name: "mean-0".into(),
        label: "ū = 0".into(),
        domain: Domain::cuboid(&[0.0; 3], &[1.0; 3])?,
        model: Model::new(0.04).with_mobility(Mobility::constant(0.05)),
        scheme: Scheme::new(2.0),
        network: Architecture::new(&[4000, 2000], 7.0, &[0.5; 3], 0.9),
        points: Points { cells: 50, boundary: 15002, weighted: Some(28 * 28 * 28) },
        initial: Initial::Noise { mean: 0.0, amplitude: 0.05 },
        step: 5e-3,
        times: vec![2.0, 5.0, 10.0, 20.0],
        nodes: 41,
        unprojected_twin: false,
    };
    if !options.quick {
        return Ok(vec![paper]);
    }
    Ok(vec![Case {
        model: Model::new(0.08).with_mobility(Mobility::constant(0.05)),
        network: Architecture::new(&[600, 500], 4.0, &[0.5; 3], 0.9),
        points: Points { cells: 24, boundary: 3458, weighted: Some(18 * 18 * 18) },
        step: 2e-2,
        nodes: 21,
        ..paper
    }])
}

fn present(options: &Options, page: &mut Page) -> Result<()> {
    page.text("u starts as uniform noise of amplitude 0.05 in the unit cube. D = 0.05 and κ = 2.");
    let cases = cases(options)?;
    let runs = dynamics::report(&cases, options, page)?;
    page.fields("isosurfaces", "The surface u = 0.", &dynamics::snapshots(2, [-1.0, 1.0], runs[0].panels()))?;
    dynamics::mass_and_energy(&runs, page)?;
    dynamics::claim_coarsening(&runs[0], page);
    page.departure("The paper's 15002 boundary points are read as the outer nodes of a 51³ lattice.");
    Ok(())
}

fn main() -> std::process::ExitCode {
    dynamics::main(env!("CARGO_BIN_NAME"), cases, present)
}
