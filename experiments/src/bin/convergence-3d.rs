//! The paper's error table on the cube with no-flux walls.

use anyhow::Result;
use experiments::convergence::cube::study;
use experiments::{Options, Page};

fn present(options: &Options, page: &mut Page) -> Result<()> {
    study(options)?.present(page)?;
    if options.quick {
        page.text(
            "These small networks leave a spatial error that shows from Δt = 1/20, so the bounds are wider.",
        );
    } else {
        page.text(
            "At Δt = 1/320 the error in space shows, and it depends on the network that the seed draws. The experiment \
             `last-row` tests that on the column for ε = 0.1 with three layers, and finds that rounding plays no part.",
        );
    }
    page.departure(
        "The paper's 5402 boundary points are read as the outer nodes of a 31³ lattice. A node on an edge or \
         corner takes the mean direction of its faces as its normal.",
    );
    Ok(())
}

fn main() -> std::process::ExitCode {
    experiments::main(
        env!("CARGO_BIN_NAME"),
        |options, store| study(options)?.compute(options, store),
        present,
    )
}
