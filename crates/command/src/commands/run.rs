//! `gtransnet run`: what comes before and after the steps.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, anyhow, bail};
use gtransnet_solver::{Plan, Simulation};

use super::stepping::{Run, Stop};
use super::{CaseArguments, Threads, choices, describe};
use crate::signals::Signals;
use gtransnet_case::case::Case;
use gtransnet_case::console::{duration, exact, quoted, rounded, say, warn};
use gtransnet_case::failure::{Interrupted, bad_input, refuse};
use gtransnet_case::store::checkpoint::{Checkpoint, checksum};
use gtransnet_case::store::folder::Folder;
use gtransnet_case::store::names::{ATTACHMENTS, CASE, CHECKPOINT, FIELDS, REPORT};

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

pub fn execute(arguments: &Arguments, signals: &Signals) -> Result<()> {
    let started = Instant::now();
    arguments.threads.start()?;
    let (mut case, path) = (arguments.case.read()?, arguments.folder());
    let is_resumed = arguments.resume && path.join(CHECKPOINT).exists();
    // Nothing on disk changes until the case is known to be good.
    let (folder, plan, checkpoint, saved) = if is_resumed {
        let folder = Folder::open(&path, "make it writable, or resume a copy of it")?;
        let (plan, checkpoint, saved) = continued(&mut case, &path)?;
        // Beside a checkpoint of version 1, a file with the fields' name may be someone else's.
        folder.adopt(if checkpoint.places().is_empty() { &[CHECKPOINT] } else { &[CHECKPOINT, FIELDS] })?;
        (folder, plan, checkpoint, Some(saved))
    } else {
        let (plan, checkpoint) = fresh(&mut case)?;
        (open_unused(&path, arguments)?, plan, checkpoint, None)
    };
    let inputs: Vec<&str> = case.attachments().iter().map(|file| file.name).chain([CASE]).collect();
    let unused: Vec<&str> = ATTACHMENTS.iter().copied().filter(|name| !inputs.contains(name)).collect();
    folder.check_free(&unused)?;

    let (from, to) = (rounded(checkpoint.time()), rounded(case.end));
    let verb = if is_resumed { "Resuming" } else { "Running" };
    say(format_args!(
        "{verb} {} from t = {from} to {to} in {}",
        arguments.case.case.display(),
        path.display()
    ));
    describe(&case, &plan, &checkpoint.choices);
    let is_saved = saved.as_ref().is_some_and(|saved| saved.is_current);
    let simulation = if let Some(saved) = saved {
        let refused = |error| bad_input(format_args!("{}: {error}", path.join(CHECKPOINT).display()));
        Simulation::resume(&plan, &saved.solver).map_err(refused)?
    } else {
        let simulation = Simulation::new(&plan).map_err(|error| case.locate(error))?;
        // The inputs may be the very files that were just read, so they are replaced and never removed.
        folder.clear(&inputs)?;
        simulation
    };
    folder.reserve(&[&inputs[..], &[FIELDS, CHECKPOINT]].concat())?;
    for file in case.attachments() {
        folder.write(file.name, &file.contents)?;
    }
    let header =
        format!("# Filled in by gtransnet {}. It reruns to the same numbers.\n", env!("CARGO_PKG_VERSION"));
    folder.write(CASE, header + &checkpoint.case)?;

    let mut run =
        Run::new(&case, &folder, simulation, checkpoint, is_saved).map_err(|error| unsaved(&error, &path))?;
    let stop = signals.deferred(|| rayon::scope(|_| run.advance(signals)));
    let outcome = conclude(&run, stop, &path);
    folder.take_warnings().iter().for_each(warn);
    outcome?;
    let (record, took) = (run.record(), duration(started.elapsed().as_secs_f64()));
    say(format_args!(
        "Reached t = {to} in {} steps and {took}, with energy {}.",
        record.steps,
        rounded(record.free_energy)
    ));
    say(format_args!("Open {}", path.join(REPORT).display()));
    Ok(())
}

/// Zero if there are none.
fn attachments_checksum(case: &Case) -> u64 {
    case.attachments().iter().fold(0, |sum: u64, file| sum.rotate_left(32) ^ checksum(&file.contents))
}

fn fresh(case: &mut Case) -> Result<(Plan, Checkpoint)> {
    let plan = case.plan(None)?;
    case.schedule(&[], 0.0)?;
    let checkpoint = Checkpoint {
        case: case.to_toml(),
        attachments_checksum: attachments_checksum(case),
        phases: plan.phases(),
        choices: choices(&plan),
        warnings: plan.warnings().iter().map(ToString::to_string).collect(),
        ..Checkpoint::default()
    };
    Ok((plan, checkpoint))
}

/// What is on disk of a run that is resumed.
struct Saved {
    solver: Vec<u8>,
    /// Whether saving before the next step would write the same checkpoint again.
    is_current: bool,
}

fn continued(case: &mut Case, path: &Path) -> Result<(Plan, Checkpoint, Saved)> {
    let (checkpoint, earlier, solver) = Checkpoint::load_with_solver(path)?;
    checkpoint.verify_fields(path)?;
    let plan = case.plan(Some(&earlier))?;
    if attachments_checksum(case) != checkpoint.attachments_checksum {
        let keys: Vec<&str> = case.attachments().iter().map(|file| file.key).collect();
        return Err(case.changed(&keys.join(" or "), "it holds other numbers"));
    }
    // The state between two stills is not one that an unbroken run would have landed on.
    if case.end < checkpoint.time()
        || case.end == checkpoint.time() && !earlier.output.times.contains(&case.end)
    {
        let reason =
            format!("the run has already reached t = {}; give a later end", exact(checkpoint.time()));
        return Err(case.fault("time.end", reason));
    }
    case.schedule(&earlier.output.times, checkpoint.time())?;
    let (text, is_version_1) = (case.to_toml(), checkpoint.places().is_empty());
    let is_current = text == checkpoint.case && checkpoint.failure.is_empty() && !is_version_1;
    Ok((plan, Checkpoint { case: text, failure: String::new(), ..checkpoint }, Saved { solver, is_current }))
}

/// Opens a folder that holds no run, or whose run may be replaced.
fn open_unused(path: &Path, arguments: &Arguments) -> Result<Folder> {
    let (folder, name) = (Folder::open(path, "choose another with --out")?, path.display());
    match (folder.has_results(), arguments.resume) {
        (true, true) => {
            refuse!("{name} has no {CHECKPOINT} to resume from; restore it, or start again with --force")
        }
        (true, false) if !arguments.force => {
            refuse!(
                "{name} already holds a run; continue it with --resume, replace it with --force, or change --out"
            )
        }
        // The run was killed before its first checkpoint.
        (false, true) => warn(format_args!("{name} has no checkpoint yet, so the run starts from t = 0")),
        _ => {}
    }
    Ok(folder)
}

/// Writes the results that suit the way in which the run stopped, and reports any but the end as an error.
fn conclude(run: &Run, stop: Result<Stop>, path: &Path) -> Result<()> {
    let (time, folder) = (rounded(run.record().time), path.display());
    match stop {
        Ok(Stop::End) => {
            say("Drawing the results");
            let remedy =
                || format!("the run is saved, but `gtransnet plot {}` must finish its files", quoted(path));
            run.results().write_all().with_context(remedy)
        }
        Ok(Stop::Signal) => {
            Err(Interrupted(format!("saved at t = {time} in {folder}; continue with --resume")).into())
        }
        Ok(Stop::Failure(reason)) => {
            if let Err(error) = run.results().write_all() {
                warn(format_args!("{error:#}"));
            }
            bail!("{reason}\nThe last good state, at t = {time}, is saved in {folder}.")
        }
        Err(error) => Err(unsaved(&error, path)),
    }
}

/// The report that the checkpoint or its fields could not be written.
fn unsaved(error: &anyhow::Error, path: &Path) -> anyhow::Error {
    anyhow!(
        "{error:#}\nAny checkpoint in {} is intact; make room and continue with --resume.",
        path.display()
    )
}
