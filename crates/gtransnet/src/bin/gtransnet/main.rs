//! The `gtransnet` command: from a case file to fields, curves and a movie.

mod case;
mod commands;
mod console;
mod examples;
mod failure;
mod input;
mod limits;
mod progress;
mod results;
mod signals;
mod store;

use std::process::ExitCode;

use clap::Parser;

use commands::{check, new, plot, run, sample};

/// Solves the Cahn-Hilliard equation on any domain without a mesh.
#[derive(Parser)]
#[command(version, after_help = AFTER_HELP)]
enum Command {
    /// Write a commented case file from a built-in example
    New(new::Arguments),
    /// Validate a case, draw its domain and initial field, and predict memory and time
    Check(check::Arguments),
    /// Run a case
    Run(run::Arguments),
    /// Print u and μ of a snapshot at any points, as CSV
    Sample(sample::Arguments),
    /// Redraw the pictures of a run from its stored data
    Plot(plot::Arguments),
}

const AFTER_HELP: &str = "\
To start:
  gtransnet new disk
  gtransnet run disk.toml

Exit status: 0 done, 1 the run failed, 2 bad input, 130 interrupted.";

fn main() -> ExitCode {
    let command = Command::parse();
    let outcome = signals::Signals::install().and_then(|signals| match command {
        Command::New(arguments) => new::execute(&arguments),
        Command::Check(arguments) => check::execute(&arguments),
        Command::Run(arguments) => run::execute(&arguments, &signals),
        Command::Sample(arguments) => sample::execute(&arguments),
        Command::Plot(arguments) => plot::execute(&arguments),
    });
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    let status = failure::exit_status(&error);
    let label = if status == failure::INTERRUPTED { "interrupted" } else { "error" };
    console::complain(format_args!("{label}: {error:#}"));
    status.into()
}

#[cfg(test)]
mod testing {
    use proptest::test_runner::{Config, RngSeed};

    pub fn seeded(cases: u32) -> Config {
        Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
    }
}
