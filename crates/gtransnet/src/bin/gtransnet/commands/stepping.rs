//! Steps a simulation and records it.
//!
//! What is recorded depends only on the solver's state and on earlier records, never on the clock. That is
//! why a resumed run ends with the same bytes as an unbroken one.

use std::time::{Duration, Instant};

use anyhow::Result;
use gtransnet::{Record, Simulation};

use crate::case::Case;
use crate::limits;
use crate::progress::Progress;
use crate::results::Results;
use crate::signals::Signals;
use crate::store::checkpoint::{COLUMNS, Checkpoint, Still};
use crate::store::folder::Folder;

/// `series.csv` gains this many rows each time that the count of steps doubles.
const ROWS_PER_DOUBLING: u64 = 512;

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
    /// How many snapshots this process has written as field files.
    exported: usize,
}

impl<'a> Run<'a> {
    pub fn new(case: &'a Case, folder: &'a Folder, simulation: Simulation, checkpoint: Checkpoint) -> Self {
        Self { case, folder, simulation, checkpoint, exported: 0 }
    }

    pub fn record(&self) -> Record {
        self.simulation.record()
    }

    pub fn results(&self) -> Results<'_> {
        Results { case: self.case, checkpoint: &self.checkpoint, folder: self.folder }
    }

    /// Steps until the run stops, and saves it. An error means that something could not be written.
    pub fn advance(&mut self, signals: &Signals) -> Result<Stop> {
        let mut progress = Progress::new(&self.record(), self.case.end);
        if self.checkpoint.stills.is_empty() {
            self.observe(true)?;
            self.save()?;
        }
        let stop = self.step_to_end(signals, &mut progress)?;
        if let Stop::Failure(reason) = &stop {
            self.checkpoint.failure = format!("The run failed: {reason}");
        }
        self.save()?;
        if let Stop::Signal = stop {
            self.export()?;
        }
        Ok(stop)
    }

    fn step_to_end(&mut self, signals: &Signals, progress: &mut Progress) -> Result<Stop> {
        let interval =
            Duration::try_from_secs_f64(self.case.output.checkpoint_seconds).unwrap_or(Duration::MAX);
        let mut saved = Instant::now();
        loop {
            for warning in self.simulation.take_warnings().iter().map(ToString::to_string) {
                progress.warn(&warning);
                if !self.checkpoint.warnings.contains(&warning) {
                    self.checkpoint.warnings.push(warning);
                }
            }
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
            if saved.elapsed() >= interval {
                self.save()?;
                self.export()?;
                saved = Instant::now();
            }
            if let Err(error) = self.simulation.step(until) {
                return Ok(Stop::Failure(error.to_string()));
            }
            let is_snapshot = self.simulation.time() >= until;
            self.observe(is_snapshot)?;
            progress.update(&self.record(), is_snapshot);
        }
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
            self.checkpoint.stills.push(Still { time: record.time, is_snapshot, field });
        }
        Ok(())
    }

    /// Frames are evenly spaced in √t, since a pattern forms quickly and coarsens slowly.
    fn frame_at(&self, time: f64) -> usize {
        (self.case.output.frames as f64 * (time / self.case.end).sqrt()) as usize
    }

    fn save(&mut self) -> Result<()> {
        let time = self.simulation.time();
        let is_new = self.checkpoint.stills.last().is_some_and(|still| still.time < time);
        self.checkpoint.latest =
            is_new.then(|| Still { time, is_snapshot: false, field: self.simulation.field() });
        self.checkpoint.solver = self.simulation.save();
        self.checkpoint.save(self.folder)
    }

    /// Brings the tables and field files up to date.
    fn export(&mut self) -> Result<()> {
        self.results().write_tables()?;
        self.results().write_snapshots(self.exported)?;
        self.exported = self.checkpoint.snapshots().count();
        Ok(())
    }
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
