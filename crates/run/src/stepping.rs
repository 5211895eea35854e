//! Steps a simulation and records it.
//!
//! What is recorded depends only on the solver's state and on earlier records, never on the clock. That is
//! why a resumed run ends with the same bytes as an unbroken one.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use gtransnet_case::case::Case;
use gtransnet_case::console::{exact, quoted, rounded};
use gtransnet_case::failure::refuse;
use gtransnet_case::limits;
use gtransnet_case::store::checkpoint::{Checkpoint, Still};
use gtransnet_case::store::folder::Folder;
use gtransnet_solver::{Error, Field, Record, Simulation, take_back_step};
use gtransnet_stepping::{Mosaic, Quantity};

use super::saving::Saver;
use super::schedule::{frame_at, interval, is_row};
use super::setup::{Setup, write_case};
use super::until::{USUAL_TOLERANCE, earlier_stop};
use crate::results::Results;

/// Times this close, relative to their size, differ only by rounding.
const SAME_TIME: f64 = 2e-12;

/// An error from a method that steps or saves means that the folder could not be written. The run cannot go on
/// after it, but its last checkpoint can be resumed.
pub struct Run {
    case: Case,
    path: PathBuf,
    simulation: Simulation,
    /// The columns of its present state, once they have been needed.
    row: OnceCell<Vec<f64>>,
    tolerance: f64,
    checkpoint: Checkpoint,
    saver: Saver,
    /// Why the solver could not go on.
    failure: Option<String>,
    warnings: Vec<String>,
    /// Whether the checkpoint on disk is of the present state.
    is_saved: bool,
    last_save: Instant,
    saving_took: Duration,
    /// Without them the folder holds only what it takes to resume.
    writes_outputs: bool,
    /// How many snapshots this process has written as field files.
    exported: usize,
    warned_of_export: bool,
}

impl Run {
    /// Records and saves the state at t = 0, unless the run is a resumed one.
    pub(super) fn new(setup: Setup, simulation: Simulation) -> Result<Self> {
        let Setup { case, plan, ranks, path, folder, mut checkpoint, saved, writes_outputs, .. } = setup;
        let saver = Saver::new(ranks, folder, &mut checkpoint).map_err(|error| unsaved(&error, &path))?;
        let mut run = Self {
            case,
            path,
            simulation,
            row: OnceCell::new(),
            tolerance: plan.problem().tolerance.unwrap_or(USUAL_TOLERANCE),
            checkpoint,
            saver,
            failure: None,
            warnings: Vec::new(),
            is_saved: saved.is_some_and(|saved| saved.is_current),
            last_save: Instant::now(),
            saving_took: Duration::ZERO,
            writes_outputs,
            exported: 0,
            warned_of_export: false,
        };
        run.collect_warnings();
        if run.checkpoint.stills.is_empty() {
            run.observe(true).map_err(|error| unsaved(&error, &run.path))?;
            run.save()?;
        }
        if run.has_met_its_test() && run.simulation.time() < run.case.end {
            run.warnings.push(format!(
                "time.until is true already, at t = {}, so no step is taken",
                rounded(run.simulation.time())
            ));
        }
        Ok(run)
    }

    pub fn case(&self) -> &Case {
        &self.case
    }

    /// What has been recorded so far.
    pub fn checkpoint(&self) -> &Checkpoint {
        &self.checkpoint
    }

    pub fn record(&self) -> Record {
        self.simulation.record()
    }

    /// The columns of the present state. All ranks must ask for them together.
    pub fn row(&self) -> &[f64] {
        self.row.get_or_init(|| self.case.columns.row(&self.simulation))
    }

    fn has_met_its_test(&self) -> bool {
        self.checkpoint.has_met_the_test(&self.case, self.simulation.time())
    }

    pub fn field(&self) -> Field {
        self.simulation.field()
    }

    /// Whether the run has neither failed nor reached its end.
    pub fn is_running(&self) -> bool {
        self.failure.is_none() && self.next_snapshot().is_some()
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    fn next_snapshot(&self) -> Option<f64> {
        self.case
            .output
            .times
            .iter()
            .copied()
            .find(|&time| time > self.simulation.time())
            .filter(|_| !self.has_met_its_test())
    }

    /// Takes one step unless the run is over, and says whether it landed on a snapshot. Saves first if that is due.
    pub fn step(&mut self) -> Result<bool> {
        let Some(until) = self.next_snapshot().filter(|_| !self.has_failed()) else { return Ok(false) };
        if self.record().steps >= limits::STEPS {
            self.fail(format!("it took the limit of {} steps; raise time.tolerance", limits::STEPS));
            return Ok(false);
        }
        let between_saves = interval(self.case.output.checkpoint_seconds, self.saving_took);
        let is_due = !self.is_saved && self.last_save.elapsed() >= between_saves;
        if self.saver.ranks.any(is_due && self.saver.ranks.is_leader()) {
            self.commit()?;
        }
        self.is_saved = false;
        let is_snapshot = match self.step_up_to_the_test(until) {
            Ok(is_met) => is_met || self.simulation.time() >= until,
            Err(error) => {
                self.fail(error.to_string());
                return Ok(false);
            }
        };
        self.observe(is_snapshot).map_err(|error| unsaved(&error, &self.path))?;
        self.collect_warnings();
        Ok(is_snapshot)
    }

    /// Takes a step, and a shorter one in its place while it goes past the time at which `time.until` comes true.
    /// Says whether that holds now.
    fn step_up_to_the_test(&mut self, mut until: f64) -> Result<bool, Error> {
        let before = self.case.columns.has_a_test().then(|| self.row().to_vec());
        loop {
            self.row.take();
            self.simulation.step(until)?;
            let Some(before) = before.as_ref().filter(|_| self.case.columns.ends_at(self.row())) else {
                return Ok(false);
            };
            let Some(earlier) = earlier_stop(&self.case.columns, [before, self.row()], self.tolerance) else {
                return Ok(true);
            };
            until = earlier;
            take_back_step(&mut self.simulation)?;
        }
    }

    /// Makes the steps land on `time` and take a snapshot there. Returns the time of that snapshot, which is
    /// an existing one if the two differ only by rounding.
    pub fn add_snapshot(&mut self, time: f64) -> Result<f64> {
        let (now, end, times) = (self.simulation.time(), self.case.end, self.case.output.times.clone());
        let ahead = times.iter().copied().filter(|&known| known > now);
        if let Some(same) = ahead.chain([now]).find(|known| (known - time).abs() <= SAME_TIME * known) {
            return Ok(same);
        }
        if !(now..end).contains(&time) {
            let (time, now, end) = (exact(time), exact(now), exact(end));
            refuse!("time {time}: the run is at t = {now} and ends at {end}; give a time between them");
        }
        if times.len() > limits::SNAPSHOTS {
            refuse!("time {}: the run has its limit of {} snapshots", exact(time), limits::SNAPSHOTS);
        }
        self.case.output.times.push(time);
        self.case.schedule(&times, now)?;
        self.checkpoint.case = self.case.to_toml();
        self.is_saved = false;
        self.saver.folder().into_iter().try_for_each(|folder| write_case(folder, &self.checkpoint))?;
        Ok(time)
    }

    fn fail(&mut self, reason: String) {
        self.checkpoint.failure = format!("The run failed: {reason}");
        self.failure = Some(reason);
        self.is_saved = false;
    }

    fn collect_warnings(&mut self) {
        for warning in self.simulation.take_warnings().iter().map(ToString::to_string) {
            if !self.checkpoint.warnings.contains(&warning) {
                self.checkpoint.warnings.push(warning.clone());
                self.is_saved = false;
            }
            self.warnings.push(warning);
        }
    }

    /// The warnings that have come up since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        // These concern the folder and not the solution, so the checkpoint and the report leave them out.
        self.warnings.extend(self.saver.folder().into_iter().flat_map(Folder::take_warnings));
        std::mem::take(&mut self.warnings)
    }

    /// Records the present state as a row, a still, both or neither.
    fn observe(&mut self, is_snapshot: bool) -> Result<()> {
        let record = self.record();
        let is_row = is_snapshot || is_row(record.steps, record.step_size, record.time);
        let last = self.checkpoint.stills.last().map_or(0.0, |still| still.time);
        let is_still = is_snapshot || frame_at(&self.case, record.time) > frame_at(&self.case, last);
        let probes = &self.case.output.probes;
        let field = (is_still || is_row && !probes.is_empty()).then(|| self.simulation.field());
        if is_row {
            let mut row = self.row().to_vec();
            if let Some(field) = field.as_ref().filter(|_| !probes.is_empty()) {
                let values =
                    Vec::from_iter((0..self.case.names.fields.len()).map(|field| Quantity::U.of(field)));
                let mut mosaic = Mosaic::new(probes.view(), &values);
                mosaic.add(field)?;
                row.extend(mosaic.values(&self.saver.ranks));
            }
            self.checkpoint.rows.push(row);
        }
        if let Some(field) = field.filter(|_| is_still) {
            let stored = self.saver.append(&field)?;
            self.checkpoint.stills.push(Still { time: record.time, is_snapshot, stored });
        }
        Ok(())
    }

    /// Saves the run. If it is to go on, now or later, this also brings its tables and field files up to date.
    pub fn commit(&mut self) -> Result<()> {
        self.save()?;
        if self.writes_outputs && self.is_running() {
            self.export();
            self.last_save = Instant::now();
        }
        Ok(())
    }

    /// Replaces the checkpoint unless it is up to date.
    fn save(&mut self) -> Result<()> {
        if self.is_saved {
            return Ok(());
        }
        let started = Instant::now();
        self.saver
            .save(&mut self.checkpoint, &self.simulation)
            .map_err(|error| unsaved(&error, &self.path))?;
        self.is_saved = true;
        (self.saving_took, self.last_save) = (started.elapsed(), Instant::now());
        Ok(())
    }

    /// Only the leader has them.
    fn results(&self) -> Option<Results<'_>> {
        Some(Results { case: &self.case, checkpoint: &self.checkpoint, folder: self.saver.folder()? })
    }

    /// These files are written again at the end, so a failure here is no reason to stop.
    fn export(&mut self) {
        let Some(results) = self.results() else { return };
        match results.write_tables().and_then(|()| results.write_snapshots(self.exported)) {
            Ok(()) => self.exported = self.checkpoint.snapshots().count(),
            Err(_) if self.warned_of_export => {}
            Err(error) => {
                self.warnings.push(format!("{error:#}; the run goes on, and tries again at each checkpoint"));
                self.warned_of_export = true;
            }
        }
    }

    /// Follows [`Self::commit`]. Draws the results of a run that is over, and reports its failure as an error.
    /// Both are left to the leader.
    pub fn conclude(&mut self) -> Result<()> {
        let Some(results) = self.results() else { return Ok(()) };
        let is_drawn = self.writes_outputs && !self.is_running();
        let drawn = if is_drawn { results.write_all() } else { Ok(()) };
        let (time, path) = (rounded(self.simulation.time()), &self.path);
        let Some(reason) = &self.failure else {
            return drawn.with_context(|| {
                format!("the run is saved, but `gtransnet plot {}` must finish its files", quoted(path))
            });
        };
        self.warnings.extend(drawn.err().map(|error| format!("{error:#}")));
        bail!("{reason}\nThe last good state, at t = {time}, is saved in {}.", path.display())
    }

    /// Frees the solver and the folder, and leaves what it takes to look at the results.
    pub fn into_parts(self) -> (Checkpoint, Case) {
        (self.checkpoint, self.case)
    }
}

/// The report that the checkpoint or its fields could not be written.
fn unsaved(error: &anyhow::Error, path: &Path) -> anyhow::Error {
    anyhow!(
        "{error:#}\nAny checkpoint in {} is intact; make room and continue with --resume.",
        path.display()
    )
}
