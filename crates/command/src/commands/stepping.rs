//! Steps a simulation and records it.
//!
//! What is recorded depends only on the solver's state and on earlier records, never on the clock. That is
//! why a resumed run ends with the same bytes as an unbroken one.

use std::time::{Duration, Instant};

use anyhow::Result;
use gtransnet_solver::{Record, Simulation};

use crate::progress::Progress;
use crate::signals::Signals;
use gtransnet_case::case::Case;
use gtransnet_case::limits;
use gtransnet_case::results::Results;
use gtransnet_case::store::checkpoint::{COLUMNS, Checkpoint, Still, Stored};
use gtransnet_case::store::fields::Appender;
use gtransnet_case::store::folder::Folder;

/// `series.csv` gains this many rows each time that the count of steps doubles.
const ROWS_PER_DOUBLING: u64 = 512;

/// A run steps at least this many times as long as a save took before it saves again.
const STEPPING_PER_SAVING: u32 = 10;

pub enum Stop {
    End,
    Signal,
    Failure(String),
}

pub struct Run<'a> {
    case: &'a Case,
    folder: &'a Folder,
    simulation: Simulation,
    checkpoint: Checkpoint,
    fields: Appender,
    /// Whether the checkpoint on disk is of the present state.
    is_saved: bool,
    /// How many snapshots this process has written as field files.
    exported: usize,
    warned_of_export: bool,
}

impl<'a> Run<'a> {
    pub fn new(
        case: &'a Case,
        folder: &'a Folder,
        simulation: Simulation,
        mut checkpoint: Checkpoint,
        is_saved: bool,
    ) -> Result<Self> {
        let fields = checkpoint.open_fields(folder)?;
        Ok(Self {
            case,
            folder,
            simulation,
            checkpoint,
            fields,
            is_saved,
            exported: 0,
            warned_of_export: false,
        })
    }

    pub fn record(&self) -> Record {
        self.simulation.record()
    }

    pub fn results(&self) -> Results<'_> {
        Results { case: self.case, checkpoint: &self.checkpoint, folder: self.folder }
    }

    /// Steps until the run stops, and saves it. An error means that the checkpoint could not be written.
    pub fn advance(&mut self, signals: &Signals) -> Result<Stop> {
        let mut progress = Progress::new(&self.record(), self.case.end);
        self.pass_on_warnings(&progress);
        let mut saving_took = Duration::ZERO;
        if self.checkpoint.stills.is_empty() {
            self.observe(true)?;
            saving_took = self.save()?;
        }
        let stop = self.step_to_end(signals, &mut progress, saving_took)?;
        if let Stop::Failure(reason) = &stop {
            self.checkpoint.failure = format!("The run failed: {reason}");
            self.is_saved = false;
        }
        self.save()?;
        if let Stop::Signal = stop {
            self.export(&progress);
        }
        Ok(stop)
    }

    fn step_to_end(
        &mut self,
        signals: &Signals,
        progress: &mut Progress,
        mut saving_took: Duration,
    ) -> Result<Stop> {
        let mut saved = Instant::now();
        loop {
            self.pass_on_warnings(progress);
            let now = self.record();
            let Some(&until) = self.case.output.times.iter().find(|&&time| time > now.time) else {
                return Ok(Stop::End);
            };
            if signals.received() {
                return Ok(Stop::Signal);
            }
            if now.steps >= limits::STEPS {
                let reason = format!("it took the limit of {} steps; raise time.tolerance", limits::STEPS);
                return Ok(Stop::Failure(reason));
            }
            if !self.is_saved && saved.elapsed() >= interval(self.case.output.checkpoint_seconds, saving_took)
            {
                saving_took = self.save()?;
                self.export(progress);
                saved = Instant::now();
            }
            self.is_saved = false;
            if let Err(error) = self.simulation.step(until) {
                return Ok(Stop::Failure(error.to_string()));
            }
            let is_snapshot = self.simulation.time() >= until;
            self.observe(is_snapshot)?;
            progress.update(&self.record(), is_snapshot);
        }
    }

    fn pass_on_warnings(&mut self, progress: &Progress) {
        for warning in self.simulation.take_warnings().iter().map(ToString::to_string) {
            progress.warn(&warning);
            if !self.checkpoint.warnings.contains(&warning) {
                self.checkpoint.warnings.push(warning);
                self.is_saved = false;
            }
        }
        // These concern the folder and not the solution, so the report leaves them out.
        self.folder.take_warnings().iter().for_each(|warning| progress.warn(warning));
    }

    /// Records the present state as a row, a still, both or neither.
    fn observe(&mut self, is_snapshot: bool) -> Result<()> {
        let record = self.record();
        let is_row = is_snapshot || is_row(record.steps);
        let last = self.checkpoint.stills.last().map_or(0.0, |still| still.time);
        let is_still = is_snapshot || self.frame_at(record.time) > self.frame_at(last);
        let probes = &self.case.output.probes;
        let field = (is_still || is_row && !probes.is_empty()).then(|| self.simulation.field());
        if is_row {
            let mut row = columns(&record).to_vec();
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

    /// Frames are evenly spaced in √t, since a pattern forms quickly and coarsens slowly.
    fn frame_at(&self, time: f64) -> usize {
        (self.case.output.frames as f64 * (time / self.case.end).sqrt()) as usize
    }

    /// Replaces the checkpoint unless it is up to date, and returns how long that took.
    fn save(&mut self) -> Result<Duration> {
        let started = Instant::now();
        if !self.is_saved {
            let time = self.simulation.time();
            // This state stays out of `fields.bin`, whose bytes would otherwise depend on the clock.
            self.checkpoint.latest = None;
            if self.checkpoint.stills.last().is_some_and(|still| still.time < time) {
                let stored = Stored::Inline(self.simulation.field().to_bytes());
                self.checkpoint.latest = Some(Still { time, is_snapshot: false, stored });
            }
            self.checkpoint.save(self.folder, &mut self.fields, &self.simulation.save())?;
            self.is_saved = true;
        }
        Ok(started.elapsed())
    }

    /// Brings the tables and field files up to date. They are written again at the end, so a failure here is
    /// no reason to stop.
    fn export(&mut self, progress: &Progress) {
        let results = self.results();
        match results.write_tables().and_then(|()| results.write_snapshots(self.exported)) {
            Ok(()) => self.exported = self.checkpoint.snapshots().count(),
            Err(_) if self.warned_of_export => {}
            Err(error) => {
                progress.warn(&format!("{error:#}; the run goes on, and tries again at each checkpoint"));
                self.warned_of_export = true;
            }
        }
    }
}

/// How long to step before the next save: the `seconds` asked for, or more if saving is slow. Zero stays zero.
fn interval(seconds: f64, saving_took: Duration) -> Duration {
    if seconds == 0.0 {
        return Duration::ZERO;
    }
    let asked = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
    asked.max(saving_took * STEPPING_PER_SAVING)
}

/// Every step at first, then every second, every fourth, and so on.
fn is_row(steps: u64) -> bool {
    steps.is_multiple_of(1 << (steps / ROWS_PER_DOUBLING).max(1).ilog2())
}

fn columns(record: &Record) -> [f64; COLUMNS.len()] {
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

#[test]
fn rows_thin_out_as_steps_double() {
    let rows = |steps: std::ops::Range<u64>| steps.filter(|&step| is_row(step)).count();
    assert_eq!([rows(0..1024), rows(1024..2048), rows(1 << 20..1 << 21)], [1024, 512, 512]);
}

#[test]
fn slow_saves_stretch_the_interval_unless_it_is_zero() {
    let seconds = |asked, took| interval(asked, Duration::from_secs_f64(took)).as_secs_f64();
    assert_eq!([seconds(10.0, 0.5), seconds(10.0, 3.0), seconds(0.0, 3.0)], [10.0, 30.0, 0.0]);
}
