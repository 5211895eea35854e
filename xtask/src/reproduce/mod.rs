//! `cargo xtask reproduce`: runs, resumes, redraws and checks experiments.

mod binaries;
mod compare;
mod files;
mod report;
mod schedule;
mod stamp;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use anyhow::{Result, ensure};
use experiments::registry::{self, EXPERIMENTS, Experiment};
use experiments::{Options, Verdicts, writable_folder};

use self::binaries::Binaries;
use self::stamp::Stamp;

#[derive(clap::Args)]
pub struct Reproduce {
    #[arg(required = true, value_name = "EXPERIMENT", help = choices())]
    names: Vec<String>,
    #[command(flatten)]
    options: Options,
    /// Where the results are kept [default: results, or target/quick with --quick]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Run into a scratch folder and compare with the stored results; change nothing
    #[arg(long, conflicts_with_all = ["redraw", "force"])]
    check: bool,
    /// Compute nothing: redo figures, tables, claims and the report from the stored data
    #[arg(long, conflicts_with_all = ["force", "seed", "paper_points"])]
    redraw: bool,
    /// Also rerun experiments that have finished with the same code and options
    #[arg(long)]
    force: bool,
}

fn choices() -> String {
    let names: Vec<_> = EXPERIMENTS.iter().map(|experiment| experiment.name).collect();
    format!("all, or any of {}", names.join(", "))
}

/// How much of the machine an experiment gets.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Share {
    Whole,
    /// Another experiment runs beside it.
    Half,
}

/// What runs the experiments.
trait Runner: Sync {
    /// A number that changes with the experiment's code.
    fn version(&self, experiment: &Experiment) -> Result<u64>;

    /// Runs the experiment into its folder within `out`. A claim that fails is no error.
    fn run(&self, experiment: &Experiment, arguments: &[String], out: &Path, share: Share) -> Result<()>;

    /// The number of threads for all experiments together.
    fn threads(&self) -> usize;

    /// A folder for what belongs to this machine only.
    fn scratch(&self) -> PathBuf;
}

impl Reproduce {
    /// Whether every claim holds and every comparison agrees.
    pub fn run(&self) -> Result<bool> {
        let selected = self.validate()?;
        self.run_with(&selected, &Binaries::build(&selected)?)
    }

    fn out(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| self.options.default_folder())
    }

    /// The experiments to run. Whatever would stop one of them later is an error now.
    fn validate(&self) -> Result<Vec<&'static Experiment>> {
        for name in self.names.iter().filter(|&name| name != "all") {
            registry::find(name)?;
        }
        let is_named =
            |experiment: &&Experiment| self.names.iter().any(|name| name == "all" || name == experiment.name);
        let selected: Vec<_> = EXPERIMENTS.iter().filter(is_named).collect();
        for experiment in selected.iter().filter(|_| self.check || self.redraw) {
            let folder = self.out().join(experiment.name);
            let stored = Options::stored_in(&folder)?;
            ensure!(
                self.redraw || stored == self.options,
                "{} was run with `{}`; check it with the same options",
                folder.display(),
                stored.arguments().join(" ")
            );
        }
        if !self.check {
            writable_folder(&self.out())?;
        }
        Ok(selected)
    }

    fn run_with(&self, selected: &[&Experiment], runner: &impl Runner) -> Result<bool> {
        let (start, started, failed) = (Instant::now(), AtomicUsize::new(0), Mutex::new(Vec::new()));
        let attend = |experiment: &Experiment, share: Share| {
            let number = started.fetch_add(1, Ordering::Relaxed) + 1;
            eprintln!("[{number}/{}] {}", selected.len(), experiment.name);
            let outcome = if self.check {
                self.compare(experiment, runner, share)
            } else {
                self.produce(experiment, runner, share)
            };
            // The lock also keeps two reports from being written at once.
            let mut failed = failed.lock().unwrap_or_else(PoisonError::into_inner);
            // One failure is no reason to give up the other experiments.
            if !outcome.inspect_err(|error| eprintln!("error: {error:#}")).unwrap_or(false) {
                failed.push(experiment.name);
            }
            if self.check { Ok(()) } else { report::write(&self.out()) }
        };
        let (last, first): (Vec<&Experiment>, Vec<_>) =
            selected.iter().partition(|experiment| experiment.runs_last);
        let paired = self.paired(&first, runner);
        let is_alone = |experiment: &&&Experiment| paired.iter().all(|other| other.name != experiment.name);
        first.iter().filter(is_alone).try_for_each(|experiment| attend(experiment, Share::Whole))?;
        schedule::two_at_a_time(&paired, |experiment| attend(experiment, Share::Half))?;
        last.iter().try_for_each(|experiment| attend(experiment, Share::Whole))?;

        let failed = failed.into_inner().unwrap_or_else(PoisonError::into_inner);
        let verdict = match (failed.is_empty(), self.check) {
            (true, true) => "The rerun agrees with the stored results".into(),
            (true, false) => "Every claim holds".into(),
            (false, _) => format!("Failed: {}", failed.join(", ")),
        };
        println!(
            "{verdict} ({:.0} s). See {}",
            start.elapsed().as_secs_f64(),
            self.out().join("README.md").display()
        );
        Ok(failed.is_empty())
    }

    /// The experiments to run two at a time.
    fn paired<'e>(&self, selected: &[&'e Experiment], runner: &impl Runner) -> Vec<&'e Experiment> {
        // The costs are those of the default size, and two runs on the paper's points would need 12 GB.
        let is_default_size = !(self.options.quick || self.options.paper_points);
        if self.redraw || !is_default_size || !runner.threads().is_multiple_of(2) {
            return Vec::new();
        }
        let will_run = |experiment: &&Experiment| {
            self.check || self.force || !self.stamp(experiment, runner).is_ok_and(|stamp| stamp.is_current())
        };
        schedule::worth_pairing(selected.iter().copied().filter(will_run).collect())
    }

    fn stamp(&self, experiment: &Experiment, runner: &impl Runner) -> Result<Stamp> {
        let inputs = (runner.version(experiment)?, self.options);
        Stamp::new(&runner.scratch(), &self.out().join(experiment.name), inputs)
    }

    fn produce(&self, experiment: &Experiment, runner: &impl Runner, share: Share) -> Result<bool> {
        let (out, name) = (self.out(), experiment.name);
        let folder = out.join(name);
        let stamp = self.stamp(experiment, runner)?;
        if self.redraw {
            runner.run(experiment, &["--redraw".into()], &out, share)?;
        } else if !self.force && stamp.is_current() {
            let verdicts = Verdicts::stored_in(&folder)?;
            println!("{name}: {verdicts} (done before with this code and these options; --force reruns it)");
            verdicts.failed.iter().for_each(|claim| println!("  fails: {claim}"));
        } else {
            runner.run(experiment, &self.options.arguments(), &out, share)?;
            stamp.write()?;
        }
        Ok(Verdicts::stored_in(&folder)?.failed.is_empty())
    }

    fn compare(&self, experiment: &Experiment, runner: &impl Runner, share: Share) -> Result<bool> {
        let (name, arguments) = (experiment.name, self.options.arguments());
        writable_folder(&runner.scratch())?;
        let scratch = tempfile::Builder::new().prefix("check-").tempdir_in(runner.scratch())?;
        runner.run(experiment, &arguments, scratch.path(), share)?;
        let rerun = scratch.path().join(name);
        let holds = Verdicts::stored_in(&rerun)?.failed.is_empty();
        let differences = compare::folders(&self.out().join(name), &rerun, experiment)?;
        if differences.is_empty() {
            println!("{name}: agrees with the stored results");
            return Ok(holds);
        }
        differences.iter().for_each(|difference| println!("  differs: {name}/{difference}"));
        println!("  The rerun is kept in {}", scratch.keep().display());
        println!(
            "  If the change is meant, store it with `cargo xtask reproduce {name} {} --out {}`",
            arguments.join(" "),
            self.out().display()
        );
        Ok(false)
    }
}
