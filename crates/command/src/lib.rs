//! The `gtransnet` command: from a case file to fields, curves and a movie.

mod commands;
mod examples;
mod launch;
mod progress;
mod signals;

use std::ffi::OsString;

use clap::Parser;
use gtransnet_case::{console, failure};

use commands::{check, new, plot, run, sample};

/// Solves the Cahn-Hilliard equation on any domain without a mesh.
#[derive(Parser)]
#[command(name = "gtransnet", version, after_help = AFTER_HELP)]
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

/// Carries out a command line, whose first word is the program's name, and returns the exit status.
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    let command = Command::parse_from(words);
    let outcome = signals::Signals::install().and_then(|signals| match command {
        Command::New(arguments) => new::execute(&arguments),
        Command::Check(arguments) => check::execute(&arguments),
        Command::Run(arguments) => run::execute(&arguments, &signals),
        Command::Sample(arguments) => sample::execute(&arguments),
        Command::Plot(arguments) => plot::execute(&arguments),
    });
    let Err(error) = outcome else { return 0 };
    let status = failure::exit_status(&error);
    let label = if status == failure::INTERRUPTED { "interrupted" } else { "error" };
    console::complain(format_args!("{label}: {error:#}"));
    status
}
