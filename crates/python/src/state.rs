//! A run that is being stepped, or one that is stored.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use gtransnet_case::case::Case;
use gtransnet_case::console::{exact, warn};
use gtransnet_case::failure::bad_input;
use gtransnet_case::store::checkpoint::Checkpoint;
use gtransnet_run::results::grid::Lattice;
use gtransnet_run::{Existing, Pace, Run, Setup};
use gtransnet_solver::{Field, Ranks};

use crate::workers::FORKED;

pub struct State {
    stage: Stage,
    folder: PathBuf,
    /// The grid of the snapshots, once it has been needed.
    lattice: Option<Lattice>,
    process: u32,
}

enum Stage {
    Live(Box<(Run, Pace)>),
    Stored(Box<(Checkpoint, Case)>),
    /// Its folder could not be written.
    Lost,
}

const LOST: &str = "this simulation could not write to its folder; resume it from its last checkpoint";

impl State {
    fn new(stage: Stage, folder: &Path) -> Self {
        Self { stage, folder: folder.into(), lattice: None, process: std::process::id() }
    }

    pub fn start(case: Case, folder: &Path, existing: Existing, writes_outputs: bool) -> Result<Self> {
        let mut setup = Setup::new(case, folder, existing, &Ranks::default())?;
        setup.writes_outputs = writes_outputs;
        setup.plan.warnings().iter().for_each(warn);
        let simulation = setup.build_solver()?;
        let mut run = setup.start(simulation)?;
        run.take_warnings().iter().for_each(warn);
        let pace = Pace::new(&run.record(), run.case().end);
        Ok(Self::new(Stage::Live(Box::new((run, pace))), folder))
    }

    pub fn load(folder: &Path) -> Result<Self> {
        Ok(Self::new(Stage::Stored(Box::new(Checkpoint::load(folder)?)), folder))
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn live(&self) -> Option<&(Run, Pace)> {
        if let Stage::Live(live) = &self.stage { Some(live) } else { None }
    }

    pub fn parts(&self) -> Result<(&Checkpoint, &Case)> {
        match &self.stage {
            Stage::Live(live) => Ok((live.0.checkpoint(), live.0.case())),
            Stage::Stored(stored) => Ok((&stored.0, &stored.1)),
            Stage::Lost => bail!(LOST),
        }
    }

    /// Changes a live run, and passes on its warnings.
    pub fn change<T>(&mut self, work: impl FnOnce(&mut Run) -> Result<T>) -> Result<T> {
        let run = match &mut self.stage {
            Stage::Live(_) if self.process != std::process::id() => bail!(FORKED),
            Stage::Live(live) => &mut live.0,
            Stage::Stored(_) => bail!("this simulation has been stopped; resume it, or start another"),
            Stage::Lost => bail!(LOST),
        };
        let outcome = work(run);
        run.take_warnings().iter().for_each(warn);
        outcome
    }

    /// The same, for work that fails only if the folder cannot be written. The run's records may then lack a
    /// snapshot, so it must not go on.
    pub fn write<T>(&mut self, work: impl FnOnce(&mut Run) -> Result<T>) -> Result<T> {
        let is_live = self.live().is_some() && self.process == std::process::id();
        self.change(work).inspect_err(|_| {
            if is_live {
                self.stage = Stage::Lost;
            }
        })
    }

    /// Saves a live run, draws it if it is over, and frees its solver and its folder.
    pub fn stop(&mut self) -> Result<()> {
        self.write(Run::commit)?;
        let outcome = self.change(Run::conclude);
        if let Stage::Live(live) = std::mem::replace(&mut self.stage, Stage::Lost) {
            self.stage = Stage::Stored(Box::new(live.0.into_parts()));
        }
        outcome
    }

    /// Reads the snapshots of a stored run into memory, so that its folder may go.
    pub fn detach(&mut self) -> Result<()> {
        if let Stage::Stored(stored) = &mut self.stage {
            stored.0 = stored.0.detached(&self.folder)?;
        }
        Ok(())
    }

    /// The field of the snapshot at `time`, or else the latest one, with its exact time.
    pub fn field(&self, time: Option<f64>) -> Result<(Field, f64)> {
        if let Some((run, _)) = self.live() {
            let now = run.record().time;
            if time.is_none_or(|time| time == now) {
                return Ok((run.field(), now));
            }
        }
        let (checkpoint, _) = self.parts()?;
        let time = time.unwrap_or(checkpoint.time());
        let refused = |reason| bad_input(format_args!("time {}: {reason}", exact(time)));
        let still = checkpoint.still_at(time).map_err(refused)?;
        Ok((still.field(&self.folder)?, still.time))
    }

    pub fn lattice(&mut self) -> Result<&Lattice> {
        let lattice = match self.lattice.take() {
            Some(lattice) => lattice,
            None => Lattice::new(self.parts()?.1)?,
        };
        Ok(self.lattice.insert(lattice))
    }
}

impl Drop for State {
    fn drop(&mut self) {
        if self.live().is_some() && self.process != std::process::id() {
            // A forked child must not unlock its parent's folder.
            std::mem::forget(std::mem::replace(&mut self.stage, Stage::Lost));
        }
    }
}
