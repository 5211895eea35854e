//! The project's tasks, run as `cargo xtask`.

mod reproduce;

use std::process::ExitCode;

use clap::Parser;

/// The project's tasks.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run experiments, test their claims, and write their figures and a report
    Reproduce(reproduce::Reproduce),
}

fn main() -> ExitCode {
    experiments::exit_status(experiments::parse_arguments().and_then(|task| match task {
        Task::Reproduce(reproduce) => reproduce.run(),
    }))
}
