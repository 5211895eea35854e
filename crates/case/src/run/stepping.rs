//! Steps a simulation and records it.
//!
//! What is recorded depends only on the solver's state and on earlier records, never on the clock. That is
//! why a resumed run ends with the same bytes as an unbroken one.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use gtransnet_solver::{Field, Record, Simulation};

use super::schedule::{frame_at, interval, is_row};
use super::setup::{Setup, write_case};
use crate::case::Case;
use crate::console::{exact, quoted, rounded};
use crate::failure::refuse;
use crate::limits;
use crate::results::Results;
use crate::store::checkpoint::{COLUMNS, Checkpoint, Still, Stored};
use crate::store::fields::Appender;
use crate::store::folder::Folder;

/// Times this close, relative to their size, differ only by rounding.
const SAME_TIME: f64 = 2e-12;

/// An error from a method that steps or saves means that the folder could not be written. The run cannot go on
/// after it, but its last checkpoint can be resumed.
pub struct Run {
    case: Case,
    folder: Folder,
    simulation: Simulation,
    checkpoint: Checkpoint,
    fields: Appender,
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
        let Setup { case, folder, mut checkpoint, saved, writes_outputs, .. } = setup;
        let fields = checkpoint.open_fields(&folder).map_err(|error| unsaved(&error, folder.path()))?;
        let mut run = Self {
            case,
            folder,
            simulation,
            checkpoint,
            fields,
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
            run.observe(true).map_err(|error| unsaved(&error, run.folder.path()))?;
            run.save()?;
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

    /// The [`COLUMNS`] of the present state.
    pub fn row(&self) -> [f64; COLUMNS.len()] {
        let record = self.record();
        [
            record.time,
            record.free_energy,
            record.mass,
            record.mass_error,
            record.min,
            record.max,
            record.step_size,
            record.length,
            record.spatial_error,
            record.steps as f64,
        ]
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
        self.case.output.times.iter().copied().find(|&time| time > self.simulation.time())
    }

    /// Takes one step unless the run is over, and says whether it landed on a snapshot. Saves first if that is due.
    pub fn step(&mut self) -> Result<bool> {
        let Some(until) = self.next_snapshot().filter(|_| !self.has_failed()) else { return Ok(false) };
        if self.record().steps >= limits::STEPS {
            self.fail(format!("it took the limit of {} steps; raise time.tolerance", limits::STEPS));
            return Ok(false);
        }
        let between_saves = interval(self.case.output.checkpoint_seconds, self.saving_took);
        if !self.is_saved && self.last_save.elapsed() >= between_saves {
            self.commit()?;
        }
        self.is_saved = false;
        if let Err(error) = self.simulation.step(until) {
            self.fail(error.to_string());
            return Ok(false);
        }
        let is_snapshot = self.simulation.time() >= until;
        self.observe(is_snapshot).map_err(|error| unsaved(&error, self.folder.path()))?;
        self.collect_warnings();
        Ok(is_snapshot)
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
        write_case(&self.folder, &self.checkpoint)?;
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
        self.warnings.extend(self.folder.take_warnings());
        std::mem::take(&mut self.warnings)
    }

    /// Records the present state as a row, a still, both or neither.
    fn observe(&mut self, is_snapshot: bool) -> Result<()> {
        let record = self.record();
        let is_row = is_snapshot || is_row(record.steps);
        let last = self.checkpoint.stills.last().map_or(0.0, |still| still.time);
        let is_still = is_snapshot || frame_at(&self.case, record.time) > frame_at(&self.case, last);
        let probes = &self.case.output.probes;
        let field = (is_still || is_row && !probes.is_empty()).then(|| self.simulation.field());
        if is_row {
            let mut row = self.row().to_vec();
            if let Some(field) = field.as_ref().filter(|_| !probes.is_empty()) {
                row.extend(field.values(probes.view())?);
            }
            self.checkpoint.rows.push(row);
        }
        if let Some(field) = field.filter(|_| is_still) {
            let stored = Stored::Appended(self.fields.append(&field.to_bytes())?);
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
        let (started, time) = (Instant::now(), self.simulation.time());
        // This state stays out of `fields.bin`, whose bytes would otherwise depend on the clock.
        self.checkpoint.latest = None;
        if self.checkpoint.stills.last().is_some_and(|still| still.time < time) {
            let stored = Stored::Inline(self.simulation.field().to_bytes());
            self.checkpoint.latest = Some(Still { time, is_snapshot: false, stored });
        }
        let saved = self.checkpoint.save(&self.folder, &mut self.fields, &self.simulation.save());
        saved.map_err(|error| unsaved(&error, self.folder.path()))?;
        self.is_saved = true;
        (self.saving_took, self.last_save) = (started.elapsed(), Instant::now());
        Ok(())
    }

    fn results(&self) -> Results<'_> {
        Results { case: &self.case, checkpoint: &self.checkpoint, folder: &self.folder }
    }

    /// These files are written again at the end, so a failure here is no reason to stop.
    fn export(&mut self) {
        let results = self.results();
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
    pub fn conclude(&mut self) -> Result<()> {
        let is_drawn = self.writes_outputs && !self.is_running();
        let drawn = if is_drawn { self.results().write_all() } else { Ok(()) };
        let (time, path) = (rounded(self.simulation.time()), self.folder.path());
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
