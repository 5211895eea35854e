//! `fields.bin`: the field of every still, appended as it is taken and never rewritten.
//!
//! The fields of a run begin alike, with their network or layout. So the first is stored whole, and each
//! later one without the prefix that it shares with the first. The checkpoint says where each one lies.
//! The files for the state of several ranks have the same form.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::checkpoint::checksum;
use super::folder::Folder;
use super::format::damaged;
use crate::failure::bad_input;

const MAGIC: &[u8] = b"gtransnet fields\n";

/// Where the first field starts.
const FIRST: u64 = MAGIC.len() as u64;

/// Where the bytes of one field lie: `shared` bytes of the first field, then `own` bytes from `start` on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    pub shared: u64,
    pub start: u64,
    pub own: u64,
    /// Of all its bytes. Kept in the checkpoint, it also tells the file of another run from the right one.
    pub checksum: u64,
}

impl Place {
    /// The size of the whole field.
    pub fn size(&self) -> u64 {
        self.shared.saturating_add(self.own)
    }

    fn end(&self) -> u64 {
        self.start.saturating_add(self.own)
    }
}

/// The bytes of the field at `place`, in the file at `path`.
pub fn read(path: &Path, place: Place) -> Result<Vec<u8>> {
    let reason = match read_unchecked(path, place) {
        Ok(bytes) if checksum(&bytes) == place.checksum => return Ok(bytes),
        Ok(_) => damaged("a field's checksum does not match"),
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => damaged("it is cut short"),
        Err(error) if error.kind() == ErrorKind::InvalidData => damaged("it does not start like one"),
        Err(error) => format!(
            "cannot be read: {error}; it holds the checkpoint's snapshots, so restore it from a copy, \
             or start again with `run --force`"
        ),
    };
    Err(bad_input(format_args!("{}: {reason}", path.display())))
}

fn read_unchecked(path: &Path, place: Place) -> io::Result<Vec<u8>> {
    let mut file = File::open(path)?;
    let mut magic = [0; MAGIC.len()];
    file.read_exact(&mut magic)?;
    if magic != MAGIC {
        return Err(ErrorKind::InvalidData.into());
    }
    // Checked first, so that no more is allocated than the file holds.
    if place.end().max(place.size()) > file.metadata()?.len() {
        return Err(ErrorKind::UnexpectedEof.into());
    }
    let mut bytes = vec![0; place.size() as usize];
    let (shared, own) = bytes.split_at_mut(place.shared as usize);
    file.read_exact(shared)?;
    file.seek(SeekFrom::Start(place.start))?;
    file.read_exact(own)?;
    Ok(bytes)
}

/// Adds fields to the end of the file.
pub struct Appender {
    file: File,
    path: PathBuf,
    /// The size of the first field, or zero before there is one.
    first_size: u64,
    end: u64,
    is_synced: bool,
}

impl Appender {
    /// Opens the file after the fields that are `committed`, which means listed in the checkpoint.
    ///
    /// What follows them was left by a run that was killed, and is cut off: it will be computed again.
    pub fn open(folder: &Folder, name: &str, committed: &[Place]) -> Result<Self> {
        let path = folder.claim(name)?;
        let end = committed.last().map_or(FIRST, Place::end);
        let open = || {
            let mut file = File::options().read(true).write(true).create(true).truncate(false).open(&path)?;
            if committed.is_empty() {
                file.write_all(MAGIC)?;
            }
            if file.metadata()?.len() > end {
                file.set_len(end)?;
            }
            io::Result::Ok(file)
        };
        let file = open().with_context(|| cannot_write(&path))?;
        let first_size = committed.first().map_or(0, Place::size);
        Ok(Self { file, path, first_size, end, is_synced: true })
    }

    pub fn append(&mut self, field: &[u8]) -> Result<Place> {
        self.try_append(field).with_context(|| cannot_write(&self.path))
    }

    fn try_append(&mut self, field: &[u8]) -> io::Result<Place> {
        let shared = self.shared_with_first(field)?;
        let own = &field[shared..];
        self.is_synced = false;
        self.file.seek(SeekFrom::Start(self.end))?;
        self.file.write_all(own)?;
        let place = Place {
            shared: shared as u64,
            start: self.end,
            own: own.len() as u64,
            checksum: checksum(field),
        };
        if place.start == FIRST {
            self.first_size = place.own;
        }
        self.end = place.end();
        Ok(place)
    }

    /// Compares with the file a block at a time, so that the first field need not stay in memory.
    fn shared_with_first(&mut self, field: &[u8]) -> io::Result<usize> {
        self.file.seek(SeekFrom::Start(FIRST))?;
        let mut first = BufReader::with_capacity(1 << 16, (&self.file).take(self.first_size));
        let mut shared = 0;
        loop {
            let (block, rest) = (first.fill_buf()?, &field[shared..]);
            if block.is_empty() || !rest.starts_with(block) {
                return Ok(shared + block.iter().zip(rest).take_while(|(a, b)| a == b).count());
            }
            let length = block.len();
            first.consume(length);
            shared += length;
        }
    }

    /// Waits until all that was appended is on the disk. Only then may a checkpoint refer to it.
    pub fn sync(&mut self) -> Result<()> {
        if !self.is_synced {
            self.file.sync_data().with_context(|| cannot_write(&self.path))?;
            self.is_synced = true;
        }
        Ok(())
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::store::names::FIELDS;
    use crate::testing::seeded;

    fn append_all(folder: &Folder, committed: &[Place], fields: &[Vec<u8>]) -> Vec<Place> {
        let mut appender = Appender::open(folder, FIELDS, committed).unwrap();
        fields.iter().map(|field| appender.append(field).unwrap()).collect()
    }

    #[test]
    fn a_long_prefix_is_stored_once() {
        let scratch = tempfile::tempdir().unwrap();
        let layout: Vec<u8> = (0..200_000u32).map(|index| (index % 251) as u8).collect();
        let fields = [1, 2, 3].map(|value| [&layout[..], &[value; 100]].concat());
        let places = append_all(&Folder::open(scratch.path(), "").unwrap(), &[], &fields);
        assert_eq!(scratch.path().join(FIELDS).metadata().unwrap().len(), FIRST + 200_000 + 300);
        for (field, place) in fields.iter().zip(places) {
            assert!(read(&scratch.path().join(FIELDS), place).unwrap() == *field);
        }
    }

    proptest! {
        #![proptest_config(seeded(60))]

        /// With two letters, fields are often equal, or prefixes of one another.
        #[test]
        fn a_cut_tail_changes_no_byte(fields in vec(vec(0..2u8, 1..6), 1..6), kept in 0..6usize) {
            let scratch = tempfile::tempdir().unwrap();
            let folder = Folder::open(scratch.path(), "").unwrap();
            let contents = || std::fs::read(scratch.path().join(FIELDS)).unwrap();
            let places = append_all(&folder, &[], &fields);
            let unbroken = contents();

            let kept = kept.min(fields.len());
            append_all(&folder, &places[..kept], &[vec![7; 100]]);
            prop_assert_eq!(&append_all(&folder, &places[..kept], &fields[kept..]), &places[kept..]);
            prop_assert_eq!(contents(), unbroken);
            for (field, place) in fields.iter().zip(places) {
                prop_assert_eq!(&read(&scratch.path().join(FIELDS), place).unwrap(), field);
            }
        }
    }
}
