//! The `gtransnet` command: from a case file to fields, curves and a movie.

mod commands;
mod cores;
mod examples;
mod launch;
mod progress;
mod signals;
#[cfg(feature = "mpi")]
mod world;

use std::ffi::OsString;

use clap::Parser;
use gtransnet_case::{console, failure};
use gtransnet_solver::Ranks;

use commands::{check, new, plot, run, sample};
use cores::Cores;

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

/// Why the command ends early: its exit status, and its last words.
struct Complaint {
    status: u8,
    text: String,
}

/// Carries out a command line, whose first word is the program's name, and returns the exit status.
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    // Starting MPI takes longer than a small run, so a single process does without it.
    #[cfg(feature = "mpi")]
    if let Some(world) = launch::Launch::of_several_ranks().and_then(|_| world::World::join()) {
        world.carry_out(|ranks, cores| match Command::try_parse_from(words) {
            Ok(command) => execute(command, ranks, cores),
            Err(error) if error.use_stderr() => Err(Complaint { status: 2, text: error.to_string() }),
            Err(help) => {
                console::say(help);
                Ok(())
            }
        });
        return 0;
    }
    let Err(Complaint { status, text }) =
        execute(Command::parse_from(words), &Ranks::default(), &Cores::default())
    else {
        return 0;
    };
    console::complain(text);
    status
}

fn execute(command: Command, ranks: &Ranks, cores: &Cores) -> Result<(), Complaint> {
    let outcome = signals::Signals::install().and_then(|signals| match command {
        Command::Run(arguments) => run::execute(&arguments, &signals, ranks, cores),
        _ if !ranks.is_leader() => Ok(()),
        Command::New(arguments) => new::execute(&arguments),
        Command::Check(arguments) => check::execute(&arguments),
        Command::Sample(arguments) => sample::execute(&arguments),
        Command::Plot(arguments) => plot::execute(&arguments),
    });
    outcome.map_err(|error| {
        let status = failure::exit_status(&error);
        let label = if status == failure::INTERRUPTED { "interrupted" } else { "error" };
        Complaint { status, text: format!("{label}: {error:#}") }
    })
}
