//! Flows with published or independent answers, from the case files in `experiments/cases`.

mod bubble;
mod spinodal;
mod steady;

use anyhow::Result;
use experiments::{Options, Page, Store};

fn compute(options: &Options, store: &mut Store) -> Result<()> {
    // From within the pool, a step never has to wait for a thread to wake.
    rayon::scope(|_| {
        [steady::compute, bubble::compute, spinodal::compute].iter().try_for_each(|part| part(options, store))
    })
}

fn present(options: &Options, page: &mut Page) -> Result<()> {
    page.text("Flows from the case files in `experiments/cases`, with default settings.");
    [steady::present, bubble::present, spinodal::present].iter().try_for_each(|part| part(options, page))
}

fn main() -> std::process::ExitCode {
    experiments::main(env!("CARGO_BIN_NAME"), compute, present)
}
