//! Everything that a run has produced. Every other output is made from it, so no kill can leave two files
//! that disagree for good.
//!
//! The fields of the stills lie in `fields.bin`, which only grows. The rest, with their index, is in
//! `checkpoint.bin`, and replacing that file is what commits them.

use std::borrow::Cow;
use std::fs::File;
use std::path::Path;

use anyhow::Result;
use gtransnet_output::write_durable;
use gtransnet_solver::{Field, Ranks};
use gtransnet_stepping::{Mosaic, Quantity, field_of_parts};
use ndarray::{Array2, ArrayView2};

use super::fields::{self, Appender, Place};
use super::folder::Folder;
use super::format::{self, damaged};
use super::names::{CHECKPOINT, FIELDS};
use super::shares::Shares;
use crate::case::Case;
use crate::console::exact;
use crate::failure::{bad_input, refuse};

/// The field at one time.
pub struct Still {
    pub time: f64,
    /// Otherwise it is only a frame of the animation.
    pub is_snapshot: bool,
    pub stored: Stored,
}

/// Where the bytes of a still's field are.
pub enum Stored {
    /// In `fields.bin`.
    Appended(Place),
    /// In the checkpoint itself: the latest state, and every still of version 1.
    Inline(Vec<u8>),
    /// In one part for each rank, in one of [`ARCHIVES`](super::names::ARCHIVES).
    Parts { file: &'static str, places: Vec<Place> },
}

impl Still {
    /// Reads the field, from the run's `folder` if need be.
    pub fn field(&self, folder: &Path) -> Result<Field> {
        self.decode(&self.bytes(folder)?, folder)
    }

    /// A row for each quantity, at some points. If the field is stored in parts, only one of them is held at a time.
    pub fn at_points(
        &self,
        folder: &Path,
        points: ArrayView2<f64>,
        quantities: &[Quantity],
    ) -> Result<Array2<f64>> {
        let mut mosaic = Mosaic::new(points, quantities);
        for bytes in self.parts(folder) {
            mosaic.add(&self.decode(&bytes?, folder)?)?;
        }
        Ok(mosaic.values(&Ranks::default()))
    }

    fn decode(&self, bytes: &[u8], folder: &Path) -> Result<Field> {
        Field::from_bytes(bytes).map_err(|error| {
            bad_input(format_args!("{}: the field at t = {}: {error}", folder.display(), exact(self.time)))
        })
    }

    /// The file that holds the field, and the place of each part in it.
    fn places(&self) -> (&'static str, &[Place]) {
        match &self.stored {
            Stored::Appended(place) => (FIELDS, std::slice::from_ref(place)),
            Stored::Inline(_) => (CHECKPOINT, &[]),
            Stored::Parts { file, places } => (file, places),
        }
    }

    fn parts(&self, folder: &Path) -> impl Iterator<Item = Result<Cow<'_, [u8]>>> {
        let (file, places) = self.places();
        let (inline, path) =
            (if let Stored::Inline(bytes) = &self.stored { Some(bytes) } else { None }, folder.join(file));
        let read = places.iter().map(move |&place| Ok(fields::read(&path, place)?.into()));
        inline.map(|bytes| Ok(bytes.into())).into_iter().chain(read)
    }

    fn bytes(&self, folder: &Path) -> Result<Cow<'_, [u8]>> {
        let mut parts = self.parts(folder).collect::<Result<Vec<_>>>()?;
        Ok(if parts.len() == 1 { parts.remove(0) } else { field_of_parts(&parts).into() })
    }

    pub fn is_in_parts(&self) -> bool {
        matches!(self.stored, Stored::Parts { .. })
    }

    /// The size in bytes of the field, or of its largest part.
    pub fn size(&self) -> u64 {
        match &self.stored {
            Stored::Inline(bytes) => bytes.len() as u64,
            _ => self.places().1.iter().map(Place::size).max().unwrap_or(0),
        }
    }
}

#[derive(Default)]
pub struct Checkpoint {
    /// The filled-in case.
    pub case: String,
    /// Of the inputs that are kept as files beside the case, or zero.
    pub attachments_checksum: u64,
    /// The expected low and high values of u.
    pub phases: [f64; 2],
    /// The name, value and reason of each choice.
    pub choices: Vec<[String; 3]>,
    pub warnings: Vec<String>,
    /// Why the run stopped short, or nothing.
    pub failure: String,
    /// Those of `series.csv`. They follow from the case, and are not stored.
    pub columns: Vec<String>,
    /// The columns, then each field at each probe.
    pub rows: Vec<Vec<f64>>,
    pub stills: Vec<Still>,
    /// The state of a run that stopped between stills.
    pub latest: Option<Still>,
    /// Where the solver's state is, unless it is in the checkpoint itself.
    pub shares: Option<Shares>,
}

pub fn checksum(bytes: impl AsRef<[u8]>) -> u64 {
    crc32fast::hash(bytes.as_ref()).into()
}

impl Checkpoint {
    /// The time reached.
    pub fn time(&self) -> f64 {
        self.frames().last().map_or(0.0, |still| still.time)
    }

    /// Whether the run has reached the end of its case, or met its test.
    pub fn has_finished(&self, case: &Case) -> bool {
        self.time() >= case.end || self.latest.is_none() && self.has_met_the_test(case, self.time())
    }

    /// Whether the run has a snapshot at this time, at which `time.until` is true.
    pub fn has_met_the_test(&self, case: &Case, time: f64) -> bool {
        self.stills.last().is_some_and(|still| still.is_snapshot && still.time == time)
            && self.rows.last().is_some_and(|row| case.columns.ends_at(row))
    }

    pub fn frames(&self) -> impl Iterator<Item = &Still> {
        self.stills.iter().chain(&self.latest)
    }

    pub fn snapshots(&self) -> impl Iterator<Item = &Still> {
        self.stills.iter().filter(|still| still.is_snapshot)
    }

    /// The snapshots, and then the last state if the run stopped between two of them.
    pub fn states(&self) -> impl Iterator<Item = &Still> {
        self.snapshots().chain(self.frames().last().filter(|still| !still.is_snapshot))
    }

    /// The one of [`Self::states`] whose time is `time` to five digits, or else which times there are.
    pub fn still_at(&self, time: f64) -> Result<&Still, String> {
        let mut stills: Vec<&Still> = self.states().collect();
        stills.sort_by(|a, b| (a.time - time).abs().total_cmp(&(b.time - time).abs()));
        if let Some(still) = stills.first().filter(|still| (still.time - time).abs() <= 5e-5 * still.time) {
            return Ok(still);
        }
        let mut nearest: Vec<f64> = stills.iter().take(8).map(|still| still.time).collect();
        nearest.sort_by(f64::total_cmp);
        let nearest: Vec<String> = nearest.into_iter().map(exact).collect();
        Err(format!("no snapshot then; the nearest are at {}", nearest.join(", ")))
    }

    /// A copy that holds the fields of its [`Self::states`] itself, and so needs no `folder`. It has no frames.
    pub fn detached(&self, folder: &Path) -> Result<Self> {
        let inline =
            |still: &Still| Ok(Still { stored: Stored::Inline(still.bytes(folder)?.into_owned()), ..*still });
        Ok(Self {
            case: self.case.clone(),
            choices: self.choices.clone(),
            warnings: self.warnings.clone(),
            failure: self.failure.clone(),
            columns: self.columns.clone(),
            rows: self.rows.clone(),
            stills: self.states().map(inline).collect::<Result<_>>()?,
            latest: None,
            shares: None,
            ..*self
        })
    }

    /// A `checkpoint.bin` without the solver's state. It can be loaded, but not resumed.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (mut bytes, tail) = format::around_solver(self, &[]);
        bytes.extend(tail);
        bytes
    }

    pub fn column(&self, name: &str) -> Vec<f64> {
        let column = self.columns.iter().position(|column| column == name);
        self.rows.iter().filter_map(|row| Some(row[column?])).collect()
    }

    /// Where the stills lie in `fields.bin`. Version 1 has none there.
    pub fn places(&self) -> Vec<Place> {
        self.stills.iter().flat_map(|still| still.places().1).copied().collect()
    }

    /// Reads every stored field once, so that damage is found before a long run and not after it.
    pub fn verify_fields(&self, folder: &Path) -> Result<()> {
        self.places().into_iter().try_for_each(|place| fields::read(&folder.join(FIELDS), place).map(drop))
    }

    /// Opens `fields.bin` for further stills, and copies those of version 1 into it. The old checkpoint does
    /// not refer to that file, so it stays good until the next save replaces it.
    pub fn open_fields(&mut self, folder: &Folder) -> Result<Appender> {
        let mut appender = Appender::open(folder, FIELDS, &self.places())?;
        for still in &mut self.stills {
            if let Stored::Inline(bytes) = &still.stored {
                still.stored = Stored::Appended(appender.append(bytes)?);
            }
        }
        Ok(appender)
    }

    /// Commits the run so far, with the state of its `solver`.
    pub fn save(&self, folder: &Folder, fields: &mut Appender, solver: &[u8]) -> Result<()> {
        fields.sync()?;
        let (head, tail) = format::around_solver(self, solver);
        Ok(write_durable(folder.claim(CHECKPOINT)?, &[&head, solver, &tail])?)
    }

    /// The checkpoint in `folder`, and the case that it belongs to.
    pub fn load(folder: &Path) -> Result<(Self, Case)> {
        let (checkpoint, case, _) = Self::read(folder, false)?;
        Ok((checkpoint, case))
    }

    /// The same, and the state of the solver, which is large and only needed to resume.
    pub fn load_with_solver(folder: &Path) -> Result<(Self, Case, Vec<u8>)> {
        Self::read(folder, true)
    }

    fn read(folder: &Path, with_solver: bool) -> Result<(Self, Case, Vec<u8>)> {
        let path = folder.join(CHECKPOINT);
        let name = path.display();
        let file = match File::open(&path) {
            Ok(file) => file,
            Err(error) => {
                refuse!("{name}: cannot be read: {error}; give the folder of a run that has started")
            }
        };
        let (mut checkpoint, solver) =
            format::read(file, with_solver).map_err(|reason| bad_input(format_args!("{name}: {reason}")))?;
        let case = Case::parse(&checkpoint.case, &path)?;
        // Runs of versions 1 to 3 did not measure their walls.
        let of_walls = case.columns.of_walls.clone();
        for row in checkpoint.rows.iter_mut().filter(|row| row.len() + of_walls.len() == case.row_width()) {
            row.splice(of_walls.start..of_walls.start, of_walls.clone().map(|_| f64::NAN));
        }
        if checkpoint.stills.is_empty() || checkpoint.rows.iter().any(|row| row.len() != case.row_width()) {
            refuse!("{name}: {}", damaged("its records do not fit its case"));
        }
        Ok((Self { columns: case.columns.names.clone(), ..checkpoint }, case, solver))
    }
}
