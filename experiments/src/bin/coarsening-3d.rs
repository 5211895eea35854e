//! Phase separation from noise in the unit cube.

use anyhow::Result;
use experiments::dynamics;
use experiments::paper::coarsening_3d::cases;
use experiments::{Options, Page};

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
