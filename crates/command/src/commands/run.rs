//! `gtransnet run`: the loop of [`gtransnet_run`], with its progress and its signals.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use gtransnet_case::console::{duration, rounded, say, warn};
use gtransnet_case::failure::Interrupted;
use gtransnet_case::store::names::{CASE, CHECKPOINT, REPORT};
use gtransnet_run::{Existing, Run, Setup};
use gtransnet_solver::{Ranks, Traffic};

use super::{CaseArguments, Threads, describe};
use crate::cores::Cores;
use crate::launch::Launch;
use crate::progress::Progress;
use crate::signals::Signals;

/// A run of fewer seconds than this is not held up to measure the machine's speed.
const WORTH_A_TRIAL: f64 = 2.0;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// The folder for the results [default: NAME-run for NAME.toml]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
    /// Continue the run in DIR, also to a later end time
    #[arg(long, conflicts_with = "force")]
    resume: bool,
    /// Replace the run in DIR. Only files that gtransnet wrote are removed
    #[arg(long)]
    force: bool,
}

impl Arguments {
    fn folder(&self) -> PathBuf {
        let case = &self.case.case;
        let is_in_its_run = case.ends_with(CASE) && case.with_file_name(CHECKPOINT).exists();
        let own = case.parent().filter(|_| self.resume && is_in_its_run).map(|parent| parent.join(""));
        let folder = self.out.clone().or(own).unwrap_or_else(|| self.case.named("-run"));
        if folder.as_os_str().is_empty() { ".".into() } else { folder }
    }
}

pub fn execute(arguments: &Arguments, signals: &Signals, ranks: &Ranks, cores: &Cores) -> Result<()> {
    let (started, path) = (Instant::now(), arguments.folder());
    let launch = Launch::of_several_ranks().filter(|_| ranks.is_alone());
    if let Some(launch) = &launch {
        warn(launch.warning());
    }
    arguments.threads.start(cores.share)?;
    let existing = Existing::from_flags(arguments.resume, arguments.force);
    let setup = Setup::new(arguments.case.read()?, &path, existing, ranks)?;
    if let Some(launch) = &launch {
        launch.claim(&path)?;
    }

    let (from, to) = (rounded(setup.checkpoint.time()), rounded(setup.case.end));
    let verb = if setup.is_resumed() { "Resuming" } else { "Running" };
    let (case, folder) = (arguments.case.case.display(), path.display());
    say(format_args!("{verb} {case} from t = {from} to {to} in {folder}"));
    if !ranks.is_alone() {
        let (count, threads) = (ranks.placement().count, rayon::current_num_threads());
        say(format_args!(
            "{count} ranks share it. The predictions are for the first, whose number of threads is {threads}."
        ));
    }
    describe(&setup.case, &setup.plan, &setup.checkpoint.choices, WORTH_A_TRIAL);
    let simulation = setup.build_solver()?;
    let mut run = signals.deferred(|| advance(setup.start(simulation)?, signals, ranks))?;
    if !ranks.is_leader() {
        return Ok(());
    }

    let record = run.record();
    if run.is_running() {
        let time = rounded(record.time);
        return Err(Interrupted(format!("saved at t = {time} in {folder}; continue with --resume")).into());
    }
    if !run.has_failed() {
        say("Drawing the results");
    }
    let outcome = cores.borrow_all(ranks, || run.conclude())?;
    run.take_warnings().iter().for_each(warn);
    outcome?;
    let (took, energy) = (duration(started.elapsed().as_secs_f64()), rounded(record.free_energy));
    let to = rounded(record.time);
    say(format_args!("Reached t = {to} in {} steps and {took}, with energy {energy}.", record.steps));
    say(format_args!("Open {}", path.join(REPORT).display()));
    Ok(())
}

/// Steps until the run is over or a signal comes, and saves it.
fn advance(mut run: Run, signals: &Signals, ranks: &Ranks) -> Result<Run> {
    let mut progress = Progress::new(&run.record(), run.case().end, ranks);
    let (first_step, before) = (run.record().steps, ranks.traffic());
    progress.warn(run.take_warnings());
    while run.is_running() && !ranks.any(signals.received()) {
        let stepped = run.step();
        progress.warn(run.take_warnings());
        progress.update(&run.record(), stepped?);
    }
    report_traffic(ranks, before, run.record().steps - first_step);
    let saved = run.commit();
    progress.warn(run.take_warnings());
    saved.map(|()| run)
}

/// Says what the ranks have told each other in so many steps, which decides how many more of them would pay.
fn report_traffic(ranks: &Ranks, before: Traffic, steps: u64) {
    if ranks.is_alone() || steps == 0 {
        return;
    }
    let now = ranks.traffic();
    let counts =
        [now.global_sums - before.global_sums, now.exchanges - before.exchanges, now.bytes - before.bytes];
    let [sums, exchanges, bytes] = ranks.greatest(counts.map(|count| count as f64 / steps as f64));
    say(format_args!(
        "An average step took {sums:.1} global sums and {exchanges:.1} exchanges, and the busiest rank sent {:.1} kB.",
        bytes / 1e3
    ));
}
