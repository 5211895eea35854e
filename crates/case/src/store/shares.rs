//! What several ranks store. Only the leader writes, and it takes the record of one rank at a time.
//!
//! The solver's state is too large for `checkpoint.bin`, which every rank reads whole. It goes to one of two files in
//! turn, so the one that the checkpoint names is never being written.

use std::path::Path;

use anyhow::Result;
use gtransnet_geometry::cut::Cell;
use gtransnet_solver::Ranks;

use super::fields::{self, Appender, Place};
use super::names::STATES;

/// Appends the record of each rank. Only the leader has an `appender`, and only it learns their places.
pub fn append_all(ranks: &Ranks, mut appender: Option<&mut Appender>, own: Vec<u8>) -> Result<Vec<Place>> {
    let mut places = Vec::new();
    ranks.collect(own, |record| -> Result<()> {
        places.extend(appender.as_mut().map(|appender| appender.append(&record)).transpose()?);
        Ok(())
    })?;
    Ok(places)
}

/// Where the solver's state lies, if several ranks saved it.
pub struct Shares {
    /// One of [`STATES`].
    pub file: &'static str,
    /// For each rank: its record, and a box around its tiles.
    pub of_ranks: Vec<(Place, Cell)>,
}

impl Shares {
    /// The file for the next save.
    pub fn next_file(last: Option<&Self>) -> &'static str {
        STATES[usize::from(last.is_some_and(|last| last.file == STATES[0]))]
    }

    /// The records that a rank with tiles in this box may need. What it would have saved itself comes first.
    pub fn read_near(&self, folder: &Path, rank: usize, own: Cell) -> impl Iterator<Item = Result<Vec<u8>>> {
        let meets = |other: &Cell| (0..3).all(|a| other.min[a] <= own.max[a] && own.min[a] <= other.max[a]);
        let first = rank % self.of_ranks.len();
        let others =
            (0..self.of_ranks.len()).filter(|&other| other != first && meets(&self.of_ranks[other].1));
        let needed = Vec::from_iter([first].into_iter().chain(others));
        needed.into_iter().map(move |other| fields::read(&folder.join(self.file), self.of_ranks[other].0))
    }
}
