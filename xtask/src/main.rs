//! The project's tasks, run as `cargo xtask`.

mod audit;
mod bench;
mod gallery;
mod process;
mod references;
mod reproduce;

use std::process::ExitCode;

use clap::Parser;

/// The project's tasks.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run experiments, test their claims, and write their figures and a report
    Reproduce(reproduce::Reproduce),
    /// Run random cases with known answers, and count those that come out right
    Audit(audit::Audit),
    /// Time each stage, and compare with the hardware and with other solvers
    Bench(bench::Bench),
    /// Regenerate the spectral reference energies, and compare them with the stored ones
    References {
        /// Print those of PFHub 1b instead, which takes a minute
        #[arg(long)]
        pfhub: bool,
    },
    /// Run the built-in examples, and redraw docs/gallery.md
    Gallery,
}

fn main() -> ExitCode {
    experiments::exit_status(experiments::parse_arguments().and_then(|task| match task {
        Task::Reproduce(reproduce) => reproduce.run(),
        Task::Audit(audit) => audit.run(),
        Task::Bench(bench) => bench.run(),
        Task::References { pfhub: false } => references::run(),
        Task::References { pfhub: true } => {
            references::pfhub();
            Ok(true)
        }
        Task::Gallery => gallery::draw().map(|()| true),
    }))
}
