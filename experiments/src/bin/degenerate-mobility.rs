//! Phase separation from noise with a mobility that vanishes in the pure phases.

use anyhow::Result;
use experiments::dynamics::{self, Run};
use experiments::paper::degenerate_mobility::cases;
use experiments::{Options, Page};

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
