//! Every dynamic run of the paper on tiles, beside the paper's network.

use experiments::converged::{compute, present};

fn main() -> std::process::ExitCode {
    experiments::main(env!("CARGO_BIN_NAME"), compute, present)
}
