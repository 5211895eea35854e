//! What comes before the first step: the plan, the folder and the solver.

use std::path::{Path, PathBuf};

use anyhow::Result;
use gtransnet_case::case::Case;
use gtransnet_case::console::{exact, warn};
use gtransnet_case::failure::{bad_input, refuse};
use gtransnet_case::store::checkpoint::{Checkpoint, checksum};
use gtransnet_case::store::folder::Folder;
use gtransnet_case::store::names::{CASE, CHECKPOINT, FIELDS, is_attachment};
use gtransnet_solver::{
    Plan, Ranks, Simulation, SolverError, extent_of_own_tiles, resume_from_parts, with_first_stop,
};

use super::Run;

/// What to do about a run that the folder already holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Existing {
    Refuse,
    Resume,
    Replace,
}

impl Existing {
    pub fn from_flags(resume: bool, force: bool) -> Self {
        match (resume, force) {
            (true, _) => Self::Resume,
            (false, true) => Self::Replace,
            (false, false) => Self::Refuse,
        }
    }
}

/// A valid case, with a folder that it may use. Nothing of an earlier run has been touched yet.
pub struct Setup {
    pub case: Case,
    pub plan: Plan,
    pub checkpoint: Checkpoint,
    /// Whether to write tables, field files and pictures beside the checkpoint. It starts as true.
    pub writes_outputs: bool,
    pub(super) ranks: Ranks,
    pub(super) path: PathBuf,
    /// Only the leader has it.
    pub(super) folder: Option<Folder>,
    pub(super) saved: Option<Saved>,
}

impl Setup {
    pub fn new(mut case: Case, path: &Path, existing: Existing, ranks: &Ranks) -> Result<Self> {
        check_agreement(ranks, &case, path, existing)?;
        // Nothing on disk changes until the case is known to be good.
        let (folder, plan, checkpoint, saved) =
            if ranks.any(existing == Existing::Resume && path.join(CHECKPOINT).exists()) {
                let open = || Folder::open(path, "make it writable, or resume a copy of it");
                let folder = ranks.is_leader().then(open).transpose()?;
                let (plan, checkpoint, saved) = continued(&mut case, path, ranks)?;
                // Beside a checkpoint of version 1, a file with the fields' name may be someone else's.
                let fields = (!checkpoint.places().is_empty()).then_some(FIELDS);
                let state = checkpoint.shares.as_ref().map(|shares| shares.file);
                let own = Vec::from_iter([CHECKPOINT].into_iter().chain(fields).chain(state));
                folder.iter().try_for_each(|folder| folder.adopt(&own))?;
                (folder, plan, checkpoint, Some(saved))
            } else {
                let (plan, checkpoint) = fresh(&mut case, ranks)?;
                (ranks.is_leader().then(|| open_unused(path, existing)).transpose()?, plan, checkpoint, None)
            };
        let inputs = input_names(&case);
        let is_unused = |name: &str| is_attachment(name) && !inputs.contains(&name);
        folder.iter().try_for_each(|folder| folder.check_free(is_unused))?;
        let (ranks, path) = (ranks.clone(), path.into());
        Ok(Self { case, plan, checkpoint, writes_outputs: true, ranks, path, folder, saved })
    }

    pub fn is_resumed(&self) -> bool {
        self.saved.is_some()
    }

    /// The costly part of the set-up. It writes nothing, so it may be cut short.
    pub fn build_solver(&self) -> Result<Simulation> {
        let Some(saved) = &self.saved else {
            return Simulation::new(&self.plan).map_err(|error| self.case.locate(error));
        };
        let resumed = match &self.checkpoint.shares {
            None => Simulation::resume(&self.plan, &saved.solver),
            Some(shares) => {
                let mut records = shares.read_near(
                    &self.path,
                    self.ranks.placement().rank,
                    extent_of_own_tiles(&self.plan),
                );
                let first = records.next().transpose()?.unwrap_or_default();
                let mut others =
                    records.map(|record| record.map_err(|error| SolverError::Unreadable(error.to_string())));
                resume_from_parts(&self.plan, &first, &mut others)
            }
        };
        resumed.map_err(|error| bad_input(format_args!("{}: {error}", self.path.join(CHECKPOINT).display())))
    }

    /// Takes over the folder, with the `simulation` that [`Self::build_solver`] gave.
    pub fn start(self, simulation: Simulation) -> Result<Run> {
        let Some(folder) = &self.folder else { return Run::new(self, simulation) };
        let inputs = input_names(&self.case);
        if !self.is_resumed() {
            // The inputs may be the very files that were just read, so they are replaced and never removed.
            folder.clear(&inputs)?;
        }
        folder.reserve(&[&inputs[..], &[FIELDS, CHECKPOINT]].concat())?;
        for file in self.case.attachments() {
            folder.write(&file.name, &file.contents)?;
        }
        write_case(folder, &self.checkpoint)?;
        Run::new(self, simulation)
    }
}

/// Ranks that were started for a sweep would otherwise make one run of several cases.
fn check_agreement(ranks: &Ranks, case: &Case, path: &Path, existing: Existing) -> Result<()> {
    if ranks.is_alone() {
        return Ok(());
    }
    let own = checksum(format!("{} {} {}", existing as u8, path.display(), case.to_toml())) as f64;
    if ranks.any(ranks.leaders(own) != own) {
        refuse!(
            "the ranks share one run, but were given different cases or folders; start each run of a sweep by itself"
        );
    }
    Ok(())
}

fn input_names(case: &Case) -> Vec<&str> {
    case.attachments().iter().map(|file| &*file.name).chain([CASE]).collect()
}

pub(super) fn write_case(folder: &Folder, checkpoint: &Checkpoint) -> Result<()> {
    let header =
        format!("# Filled in by gtransnet {}. It reruns to the same numbers.\n", env!("CARGO_PKG_VERSION"));
    folder.write(CASE, header + &checkpoint.case)
}

/// The name, value and reason of each choice of a plan.
pub fn choices(plan: &Plan) -> Vec<[String; 3]> {
    plan.choices()
        .iter()
        .map(|choice| [choice.name.into(), choice.value.clone(), choice.reason.clone()])
        .collect()
}

/// Zero if there are none.
fn attachments_checksum(case: &Case) -> u64 {
    case.attachments().iter().fold(0, |sum: u64, file| sum.rotate_left(32) ^ checksum(&file.contents))
}

fn stop_after(case: &Case, now: f64) -> f64 {
    case.output.times.iter().copied().find(|&time| time > now).unwrap_or(case.end)
}

fn fresh(case: &mut Case, ranks: &Ranks) -> Result<(Plan, Checkpoint)> {
    let plan = case.plan(None, ranks)?;
    case.schedule(&[], 0.0)?;
    let plan = with_first_stop(plan, stop_after(case, 0.0));
    let checkpoint = Checkpoint {
        case: case.to_toml(),
        attachments_checksum: attachments_checksum(case),
        columns: case.columns.names.clone(),
        phases: plan.phases(),
        choices: choices(&plan),
        warnings: plan.warnings().iter().map(ToString::to_string).collect(),
        ..Checkpoint::default()
    };
    Ok((plan, checkpoint))
}

/// What is on disk of a run that is resumed.
pub(super) struct Saved {
    solver: Vec<u8>,
    /// Whether saving before the next step would write the same checkpoint again.
    pub(super) is_current: bool,
}

fn continued(case: &mut Case, path: &Path, ranks: &Ranks) -> Result<(Plan, Checkpoint, Saved)> {
    let (checkpoint, earlier, solver) = Checkpoint::load_with_solver(path)?;
    if ranks.is_leader() {
        checkpoint.verify_fields(path)?;
    }
    let plan = case.plan(Some(&earlier), ranks)?;
    if attachments_checksum(case) != checkpoint.attachments_checksum {
        let keys: Vec<&str> = case.attachments().iter().map(|file| &*file.key).collect();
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
    let plan = with_first_stop(plan, stop_after(case, checkpoint.time()));
    let (text, is_version_1) = (case.to_toml(), checkpoint.places().is_empty());
    let is_current = text == checkpoint.case && checkpoint.failure.is_empty() && !is_version_1;
    Ok((plan, Checkpoint { case: text, failure: String::new(), ..checkpoint }, Saved { solver, is_current }))
}

/// Opens a folder that holds no run, or whose run may be replaced.
fn open_unused(path: &Path, existing: Existing) -> Result<Folder> {
    let (folder, name) = (Folder::open(path, "choose another with --out")?, path.display());
    match (folder.has_results(), existing) {
        (true, Existing::Resume) => {
            refuse!("{name} has no {CHECKPOINT} to resume from; restore it, or start again with --force")
        }
        (true, Existing::Refuse) => {
            refuse!(
                "{name} already holds a run; continue it with --resume, replace it with --force, or change --out"
            )
        }
        // The run was killed before its first checkpoint.
        (false, Existing::Resume) => {
            warn(format_args!("{name} has no checkpoint yet, so the run starts from t = 0"))
        }
        _ => {}
    }
    Ok(folder)
}
