//! The bytes of `checkpoint.bin`.
//!
//! The magic line, the version and the closing checksum are the same in every version. The solver's state
//! comes last before the checksum, so that it is written without a copy and can be left unread.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use crc32fast::Hasher;
use gtransnet_geometry::cut::Cell;

use super::bytes::{Reader, Writer};
use super::checkpoint::{Checkpoint, Still, Stored};
use super::fields::Place;
use super::names::ARCHIVES;
use super::shares::Shares;

const MAGIC: &[u8] = b"gtransnet checkpoint\n";

/// Raise this for any change of layout, and keep reading the older ones.
/// Version 3 adds what several ranks store, and version 4 the columns of the tiles and the walls.
const VERSION: u64 = 4;
/// The columns that a row had before version 4.
const FIRST_COLUMNS: usize = 10;

/// From version 2 on, one of these says where a still's field is. In version 1 all are inline.
const INLINE: u64 = 0;
const APPENDED: u64 = 1;
const PARTS: u64 = 2;

const CHECKSUM_BYTES: u64 = 8;

pub fn damaged(sign: &str) -> String {
    format!("the checkpoint is damaged: {sign}; restore it from a copy, or start again with `run --force`")
}

/// The bytes of the file before and after the `solver`'s state.
pub fn around_solver(checkpoint: &Checkpoint, solver: &[u8]) -> (Vec<u8>, [u8; 8]) {
    let mut writer = Writer(MAGIC.into());
    writer.whole(VERSION);
    writer.bytes(&checkpoint.case);
    writer.whole(checkpoint.attachments_checksum);
    checkpoint.phases.iter().for_each(|&phase| writer.number(phase));
    writer.list(&checkpoint.choices, |writer, choice| choice.iter().for_each(|text| writer.bytes(text)));
    writer.list(&checkpoint.warnings, |writer, warning| writer.bytes(warning));
    writer.bytes(&checkpoint.failure);
    writer.list(&checkpoint.rows, |writer, row| writer.list(row, |writer, &value| writer.number(value)));
    writer.list(&checkpoint.stills, write_still);
    writer.list(checkpoint.latest.as_slice(), write_still);
    writer.list(checkpoint.shares.as_slice(), write_shares);
    writer.whole(solver.len() as u64);

    let mut hasher = Hasher::new();
    hasher.update(&writer.0);
    hasher.update(solver);
    (writer.0, u64::from(hasher.finalize()).to_le_bytes())
}

fn write_still(writer: &mut Writer, still: &Still) {
    writer.number(still.time);
    writer.whole(still.is_snapshot.into());
    match &still.stored {
        Stored::Inline(bytes) => {
            writer.whole(INLINE);
            writer.bytes(bytes);
        }
        Stored::Appended(place) => {
            writer.whole(APPENDED);
            write_place(writer, place);
        }
        Stored::Parts { file, places } => {
            writer.whole(PARTS);
            writer.bytes(file);
            writer.list(places, write_place);
        }
    }
}

fn write_place(writer: &mut Writer, place: &Place) {
    [place.shared, place.start, place.own, place.checksum].into_iter().for_each(|word| writer.whole(word));
}

fn write_shares(writer: &mut Writer, shares: &Shares) {
    writer.bytes(shares.file);
    writer.list(&shares.of_ranks, |writer, (place, extent)| {
        write_place(writer, place);
        extent.min.into_iter().chain(extent.max).for_each(|coordinate| writer.number(coordinate));
    });
}

/// The checkpoint in `file`, and the solver's state, which is left empty unless asked for.
pub fn read(mut file: impl Read + Seek, with_solver: bool) -> Result<(Checkpoint, Vec<u8>), String> {
    let unreadable = |error: io::Error| format!("cannot be read: {error}");
    let length = file.seek(SeekFrom::End(0)).map_err(unreadable)?;
    let body = length.checked_sub(CHECKSUM_BYTES).ok_or_else(|| damaged("it is cut short"))?;
    let is_intact = has_right_checksum(&mut file, body).map_err(unreadable)?;

    file.rewind().map_err(unreadable)?;
    let mut reader = Reader(BufReader::new(file).take(body));
    if reader.exactly(MAGIC.len() as u64).as_deref() != Some(MAGIC) {
        return Err(damaged("it does not start like one"));
    }
    if !is_intact {
        return Err(damaged("its checksum does not match"));
    }
    let records = match reader.whole() {
        Some(version @ 1..=VERSION) => read_records(&mut reader, version, with_solver),
        Some(0) | None => None,
        Some(version) => {
            return Err(format!("has format version {version}, newer than {VERSION}; update gtransnet"));
        }
    };
    records.ok_or_else(|| damaged("its records cannot be read"))
}

/// Whether the first `body` bytes have the checksum that follows them. Only a block is held at a time.
fn has_right_checksum(file: &mut (impl Read + Seek), body: u64) -> io::Result<bool> {
    file.rewind()?;
    let mut blocks = BufReader::with_capacity(1 << 16, file.by_ref().take(body));
    let mut hasher = Hasher::new();
    while !blocks.fill_buf()?.is_empty() {
        hasher.update(blocks.buffer());
        blocks.consume(blocks.buffer().len());
    }
    let mut stored = [0; CHECKSUM_BYTES as usize];
    file.read_exact(&mut stored)?;
    Ok(u64::from_le_bytes(stored) == u64::from(hasher.finalize()))
}

fn read_records(
    reader: &mut Reader<impl Read>,
    version: u64,
    with_solver: bool,
) -> Option<(Checkpoint, Vec<u8>)> {
    let mut checkpoint = Checkpoint {
        case: reader.text()?,
        attachments_checksum: reader.whole()?,
        phases: [reader.number()?, reader.number()?],
        choices: reader.list(|reader| Some([reader.text()?, reader.text()?, reader.text()?]))?,
        warnings: reader.list(Reader::text)?,
        failure: reader.text()?,
        columns: Vec::new(),
        rows: reader.list(|reader| reader.list(Reader::number))?,
        stills: reader.list(|reader| read_still(reader, version))?,
        latest: reader.list(|reader| read_still(reader, version))?.pop(),
        shares: if version >= 3 { reader.list(read_shares)?.pop() } else { None },
    };
    if version < 4 {
        // The tiles of those runs never changed, and the plan says how many there were. One network has none.
        let choice = checkpoint.choices.iter().find(|[name, ..]| name == "tiles");
        let tiles = choice.map_or(Some(1.0), |[_, count, _]| count.parse().ok())?;
        checkpoint.rows.iter_mut().for_each(|row| row.insert(FIRST_COLUMNS.min(row.len()), tiles));
    }
    let solver_size = reader.whole().filter(|&size| size == reader.remaining())?;
    let solver = if with_solver { reader.exactly(solver_size)? } else { Vec::new() };
    Some((checkpoint, solver))
}

fn read_still(reader: &mut Reader<impl Read>, version: u64) -> Option<Still> {
    let (time, is_snapshot) = (reader.number()?, reader.whole()? != 0);
    let kind = if version == 1 { INLINE } else { reader.whole()? };
    let stored = match kind {
        INLINE => Stored::Inline(reader.bytes()?),
        APPENDED => Stored::Appended(read_place(reader)?),
        PARTS => Stored::Parts { file: read_file_name(reader)?, places: reader.list(read_place)? },
        _ => return None,
    };
    Some(Still { time, is_snapshot, stored })
}

fn read_place(reader: &mut Reader<impl Read>) -> Option<Place> {
    Some(Place {
        shared: reader.whole()?,
        start: reader.whole()?,
        own: reader.whole()?,
        checksum: reader.whole()?,
    })
}

fn read_file_name(reader: &mut Reader<impl Read>) -> Option<&'static str> {
    let name = reader.text()?;
    ARCHIVES.into_iter().find(|&known| known == name)
}

fn read_shares(reader: &mut Reader<impl Read>) -> Option<Shares> {
    let file = read_file_name(reader)?;
    let of_ranks = reader.list(|reader| {
        let place = read_place(reader)?;
        let mut corner = || Some([reader.number()?, reader.number()?, reader.number()?]);
        Some((place, Cell { min: corner()?, max: corner()? }))
    })?;
    (!of_ranks.is_empty()).then_some(Shares { file, of_ranks })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::store::checkpoint::checksum;
    use crate::testing::seeded;

    const VERSION_1: &[u8] =
        include_bytes!("../../../gtransnet/tests/command/fixtures/version-1/checkpoint.bin");

    fn to_bytes(checkpoint: &Checkpoint, solver: &[u8]) -> Vec<u8> {
        let (head, tail) = around_solver(checkpoint, solver);
        [&head, solver, &tail].concat()
    }

    /// The fixture's run in the present version, with a still of each kind.
    fn present_version() -> Vec<u8> {
        let (mut checkpoint, solver) = read(io::Cursor::new(VERSION_1), true).unwrap();
        checkpoint.latest = checkpoint.stills.pop();
        checkpoint.stills[0].stored = Stored::Appended(Place { shared: 1, start: 2, own: 3, checksum: 4 });
        let (file, place) = (ARCHIVES[1], Place { shared: 5, start: 6, own: 7, checksum: 8 });
        checkpoint.stills.push(Still {
            time: 9.0,
            is_snapshot: true,
            stored: Stored::Parts { file, places: vec![place; 2] },
        });
        checkpoint.shares =
            Some(Shares { file, of_ranks: vec![(place, Cell { min: [0.0; 3], max: [1.0; 3] }); 2] });
        to_bytes(&checkpoint, &solver)
    }

    fn sealed(body: &[u8]) -> Vec<u8> {
        [body, &checksum(body).to_le_bytes()].concat()
    }

    fn refusal(bytes: &[u8]) -> String {
        read(io::Cursor::new(bytes), false).err().unwrap()
    }

    #[test]
    fn what_is_read_writes_the_same_bytes() {
        let bytes = present_version();
        let (checkpoint, solver) = read(io::Cursor::new(&bytes), true).unwrap();
        assert!(to_bytes(&checkpoint, &solver) == bytes);
    }

    #[test]
    fn a_later_version_is_told_from_damage() {
        assert!(refusal(&sealed(&[MAGIC, &5u64.to_le_bytes()].concat())).contains("version 5"));
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn any_damage_is_noticed(place: prop::sample::Index, flip in 1..=255u8) {
            for mut bytes in [VERSION_1.to_vec(), present_version()] {
                let place = place.index(bytes.len());
                prop_assert!(refusal(&bytes[..place]).contains("damaged"));
                bytes[place] ^= flip;
                prop_assert!(refusal(&bytes).contains("damaged"));
            }
        }

        #[test]
        fn missing_records_are_noticed_under_a_valid_checksum(length: prop::sample::Index) {
            for bytes in [VERSION_1.to_vec(), present_version()] {
                let length = length.index(bytes.len() - 8);
                prop_assert!(refusal(&sealed(&bytes[..length])).contains("damaged"));
            }
        }
    }
}
