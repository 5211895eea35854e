//! How a run stores its stills and its state, alone or on several ranks.

use anyhow::Result;
use gtransnet_case::store::checkpoint::{Checkpoint, Still, Stored};
use gtransnet_case::store::fields::Appender;
use gtransnet_case::store::folder::Folder;
use gtransnet_case::store::names::{FIELDS, STATES};
use gtransnet_case::store::shares::{Shares, append_all};
use gtransnet_geometry::cut::Cell;
use gtransnet_solver::{Field, Ranks, Simulation};

/// Every rank has one, and makes the same calls.
pub(super) struct Saver {
    pub ranks: Ranks,
    /// The folder and its `fields.bin`, on the leader.
    files: Option<(Folder, Appender)>,
}

impl Saver {
    pub fn new(ranks: Ranks, folder: Option<Folder>, checkpoint: &mut Checkpoint) -> Result<Self> {
        let fields = folder.as_ref().map(|folder| checkpoint.open_fields(folder)).transpose()?;
        Ok(Self { ranks, files: folder.zip(fields) })
    }

    pub fn folder(&self) -> Option<&Folder> {
        self.files.as_ref().map(|(folder, _)| folder)
    }

    /// Adds a field to `fields.bin`.
    pub fn append(&mut self, field: &Field) -> Result<Stored> {
        let places =
            append_all(&self.ranks, self.files.as_mut().map(|(_, fields)| fields), field.to_bytes())?;
        Ok(if let [whole] = places[..] {
            Stored::Appended(whole)
        } else {
            Stored::Parts { file: FIELDS, places }
        })
    }

    /// Replaces the checkpoint on disk.
    pub fn save(&mut self, checkpoint: &mut Checkpoint, simulation: &Simulation) -> Result<()> {
        // This state stays out of `fields.bin`, whose bytes would otherwise depend on the clock.
        let time = simulation.time();
        let is_new = checkpoint.stills.last().is_some_and(|still| still.time < time);
        let latest = || is_new.then(|| simulation.field().to_bytes());
        let as_still = |stored| Still { time, is_snapshot: false, stored };
        checkpoint.latest = None;
        let solver = if self.ranks.is_alone() {
            (checkpoint.latest, checkpoint.shares) = (latest().map(Stored::Inline).map(as_still), None);
            simulation.save()
        } else {
            let file = Shares::next_file(checkpoint.shares.as_ref());
            let mut state = self.folder().map(|folder| Appender::open(folder, file, &[])).transpose()?;
            if let Some(field) = latest() {
                let places = append_all(&self.ranks, state.as_mut(), field)?;
                checkpoint.latest = Some(as_still(Stored::Parts { file, places }));
            }
            let places = append_all(&self.ranks, state.as_mut(), simulation.save())?;
            checkpoint.shares = Some(Shares {
                file,
                of_ranks: places.into_iter().zip(self.extents(simulation.extent())).collect(),
            });
            state.iter_mut().try_for_each(Appender::sync)?;
            Vec::new()
        };
        let Some((folder, fields)) = &mut self.files else { return Ok(()) };
        checkpoint.save(folder, fields, &solver)?;
        let in_use = checkpoint.shares.as_ref().map(|shares| shares.file);
        STATES.into_iter().filter(|&name| Some(name) != in_use).try_for_each(|name| folder.discard(name))
    }

    fn extents(&self, own: Cell) -> impl Iterator<Item = Cell> {
        let all = self.ranks.gather([own.min, own.max].concat());
        all.into_iter()
            .map(|ends| Cell { min: [ends[0], ends[1], ends[2]], max: [ends[3], ends[4], ends[5]] })
    }
}
