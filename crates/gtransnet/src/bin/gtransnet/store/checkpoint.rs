//! Everything that a run has produced, in one file. Every other output is made from it, so no kill can leave
//! two files that disagree for good.

use std::path::Path;

use anyhow::Result;
use gtransnet::Field;
use gtransnet_output::write_durable;

use super::bytes::{Reader, Writer};
use super::folder::Folder;
use super::names::CHECKPOINT;
use crate::case::Case;
use crate::failure::{bad_input, refuse};

const MAGIC: &[u8] = b"gtransnet checkpoint\n";

/// Raise this for any change of layout, and keep reading the older ones.
const VERSION: u64 = 1;

/// The columns of `series.csv`.
pub const COLUMNS: [&str; 10] = [
    "time",
    "free_energy",
    "mass",
    "mass_error",
    "min",
    "max",
    "step_size",
    "length",
    "spatial_error",
    "steps",
];

/// The field at one time.
#[derive(Clone)]
pub struct Still {
    pub time: f64,
    /// Otherwise it is only a frame of the animation.
    pub is_snapshot: bool,
    pub field: Field,
}

#[derive(Default)]
pub struct Checkpoint {
    /// The filled-in case.
    pub case: String,
    /// Of the initial field's CSV file, or zero.
    pub initial_checksum: u64,
    /// The expected low and high values of u.
    pub phases: [f64; 2],
    /// The name, value and reason of each choice.
    pub choices: Vec<[String; 3]>,
    pub warnings: Vec<String>,
    /// Why the run stopped short, or nothing.
    pub failure: String,
    /// The [`COLUMNS`], then u at each probe.
    pub rows: Vec<Vec<f64>>,
    pub stills: Vec<Still>,
    /// The state of a run that stopped between stills.
    pub latest: Option<Still>,
    pub solver: Vec<u8>,
}

pub fn checksum(bytes: impl AsRef<[u8]>) -> u64 {
    crc32fast::hash(bytes.as_ref()).into()
}

impl Checkpoint {
    /// The time reached.
    pub fn time(&self) -> f64 {
        self.frames().last().map_or(0.0, |still| still.time)
    }

    pub fn frames(&self) -> impl Iterator<Item = &Still> {
        self.stills.iter().chain(&self.latest)
    }

    pub fn snapshots(&self) -> impl Iterator<Item = &Still> {
        self.stills.iter().filter(|still| still.is_snapshot)
    }

    pub fn column(&self, name: &str) -> Vec<f64> {
        let column = COLUMNS.iter().position(|&column| column == name);
        self.rows.iter().filter_map(|row| Some(row[column?])).collect()
    }

    pub fn save(&self, folder: &Folder) -> Result<()> {
        Ok(write_durable(folder.claim(CHECKPOINT)?, self.to_bytes())?)
    }

    /// The checkpoint in `folder`, and the case that it belongs to.
    pub fn load(folder: &Path) -> Result<(Self, Case)> {
        let path = folder.join(CHECKPOINT);
        let name = path.display();
        let bytes = match std::fs::read(&path) {
            Ok(bytes) => bytes,
            Err(error) => {
                refuse!("{name}: cannot be read: {error}; give the folder of a run that has started")
            }
        };
        let checkpoint =
            Self::from_bytes(&bytes).map_err(|reason| bad_input(format_args!("{name}: {reason}")))?;
        let case = Case::parse(&checkpoint.case, &path)?;
        let width = COLUMNS.len() + case.output.probes.nrows();
        if checkpoint.stills.is_empty() || checkpoint.rows.iter().any(|row| row.len() != width) {
            refuse!("{name}: {}", damaged("its records do not fit its case"));
        }
        Ok((checkpoint, case))
    }

    fn to_bytes(&self) -> Vec<u8> {
        let still = |writer: &mut Writer, still: &Still| {
            writer.number(still.time);
            writer.whole(still.is_snapshot.into());
            writer.bytes(still.field.to_bytes());
        };
        let mut writer = Writer(MAGIC.into());
        writer.whole(VERSION);
        writer.bytes(&self.case);
        writer.whole(self.initial_checksum);
        self.phases.iter().for_each(|&phase| writer.number(phase));
        writer.list(&self.choices, |writer, choice| choice.iter().for_each(|text| writer.bytes(text)));
        writer.list(&self.warnings, |writer, warning| writer.bytes(warning));
        writer.bytes(&self.failure);
        writer.list(&self.rows, |writer, row| writer.list(row, |writer, &value| writer.number(value)));
        writer.list(&self.stills, still);
        writer.list(self.latest.as_slice(), still);
        writer.bytes(&self.solver);
        writer.whole(checksum(&writer.0));
        writer.0
    }

    /// The magic line, the version and the closing checksum are the same in every version.
    fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        let (body, stored) = bytes.split_last_chunk().ok_or_else(|| damaged("it is cut short"))?;
        let mut reader =
            Reader(body.strip_prefix(MAGIC).ok_or_else(|| damaged("it does not start like one"))?);
        if u64::from_le_bytes(*stored) != checksum(body) {
            return Err(damaged("its checksum does not match"));
        }
        match reader.whole() {
            Some(VERSION) | None => {
                Self::read(&mut reader).ok_or_else(|| damaged("its records cannot be read"))
            }
            Some(version) => {
                Err(format!("has format version {version}, newer than {VERSION}; update gtransnet"))
            }
        }
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        let still = |reader: &mut Reader| {
            let (time, is_snapshot) = (reader.number()?, reader.whole()? != 0);
            Some(Still { time, is_snapshot, field: Field::from_bytes(reader.bytes()?).ok()? })
        };
        Some(Self {
            case: reader.text()?,
            initial_checksum: reader.whole()?,
            phases: [reader.number()?, reader.number()?],
            choices: reader.list(|reader| Some([reader.text()?, reader.text()?, reader.text()?]))?,
            warnings: reader.list(Reader::text)?,
            failure: reader.text()?,
            rows: reader.list(|reader| reader.list(Reader::number))?,
            stills: reader.list(still)?,
            latest: reader.list(still)?.pop(),
            solver: reader.bytes()?.into(),
        })
    }
}

fn damaged(sign: &str) -> String {
    format!("the checkpoint is damaged: {sign}; restore it from a copy, or start again with --force")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    const FIXTURE: &[u8] = include_bytes!("../../../../tests/command/fixtures/version-1/checkpoint.bin");

    fn sealed(mut body: Vec<u8>) -> Vec<u8> {
        body.extend(checksum(&body).to_le_bytes());
        body
    }

    #[test]
    fn a_later_version_is_told_from_damage() {
        let bytes = sealed([MAGIC, &2u64.to_le_bytes()].concat());
        assert!(Checkpoint::from_bytes(&bytes).err().unwrap().contains("version 2"));
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn any_damage_is_noticed(place in 0..FIXTURE.len(), flip in 1..=255u8) {
            let mut bytes = FIXTURE.to_vec();
            bytes[place] ^= flip;
            for damaged in [&bytes, &FIXTURE[..place]] {
                prop_assert!(Checkpoint::from_bytes(damaged).err().unwrap().contains("damaged"));
            }
        }

        #[test]
        fn missing_records_are_noticed_under_a_valid_checksum(length in 0..FIXTURE.len() - 8) {
            prop_assert!(Checkpoint::from_bytes(&sealed(FIXTURE[..length].to_vec())).is_err());
        }
    }
}
