//! One module for each command.

pub mod check;
pub mod new;
pub mod plot;
pub mod run;
pub mod sample;

use std::path::PathBuf;

use anyhow::{Context, Result};
use gtransnet_case::case::Case;
use gtransnet_case::case::output::{cost, speed};
use gtransnet_case::console::{duration, memory, say, warn};
use gtransnet_case::limits;
use gtransnet_run::choices;
use gtransnet_solver::Plan;

/// A case file with its overrides.
#[derive(clap::Args)]
struct CaseArguments {
    /// The case file
    case: PathBuf,
    /// Override a key, as in --set time.end=2; an empty value removes the key
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
}

impl CaseArguments {
    fn read(&self) -> Result<Case> {
        Case::read(&self.case, &self.overrides)
    }

    /// A path in the current folder, named after the case file.
    fn named(&self, suffix: &str) -> PathBuf {
        let mut name = self.case.file_stem().unwrap_or_default().to_owned();
        name.push(suffix);
        name.into()
    }
}

/// The flag that `run` and `check` share.
#[derive(clap::Args)]
struct Threads {
    /// The number of threads, which does not change the results [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=i64::from(limits::THREADS)))]
    threads: Option<u16>,
}

impl Threads {
    /// Must come before any parallel work, which would start one for each core. A rank may have a smaller `share`.
    fn start(&self, share: Option<usize>) -> Result<()> {
        let count = self.threads.map(usize::from).or(share);
        // This thread joins the pool. From outside it, each piece of shared work would wait for a thread to wake.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(count.unwrap_or(0)).use_current_thread();
        match pool.build_global() {
            // A Python program that calls the command may have its pool already. That error has no cause in the system.
            Err(error) if count.is_none() && std::error::Error::source(&error).is_none() => Ok(()),
            built => built.context("cannot start the threads"),
        }
    }
}

/// Prints what was chosen and why, what it will cost, and any warnings.
///
/// The machine's speed is measured for a run that seems to take at least `timed_from` seconds.
fn describe(case: &Case, plan: &Plan, choices: &[[String; 3]], timed_from: f64) {
    let [names, values] =
        [0, 1].map(|column| choices.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    for [name, value, reason] in choices {
        say(format_args!("  {name:names$}  {value:values$}  {reason}"));
    }
    let (bytes, seconds) = cost::predict(case, plan);
    // A trial that cannot be made is no reason to refuse the case.
    let seconds = if seconds < timed_from { seconds } else { seconds * speed::slowness().unwrap_or(1.0) };
    say(format_args!("Predicted: memory {}, time {}.", memory(bytes), duration(seconds)));
    plan.warnings().iter().for_each(warn);
}
