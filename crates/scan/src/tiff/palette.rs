//! Pages with a palette, which the `tiff` crate refuses. It is shown them as grey, and so gives their indices.

use std::collections::BTreeSet;
use std::io::{self, Read, Seek, SeekFrom};

use tiff::decoder::Decoder;
use tiff::tags::{ByteOrder, Tag};

use super::PALETTE;
use crate::ScanError;
use crate::page::brightness;
use crate::sample::Sample;

/// The value of the tag `PhotometricInterpretation` for a grey page.
const BLACK_IS_ZERO: u8 = 1;

/// Where in the file the byte lies that says that the current page has a palette.
pub(super) fn mark(decoder: &mut Decoder<impl Read + Seek>) -> Result<u64, ScanError> {
    let directory = decoder.ifd_pointer().map_or(0, |pointer| pointer.0);
    decoder.goto_offset(2)?;
    let is_big_tiff = decoder.read_short()? == 43;
    decoder.goto_offset_u64(directory)?;
    // A directory is a count and that many entries: a tag, a type, a length and a value.
    let (count, first, entry_size, before_value) = match is_big_tiff {
        true => (decoder.read_long8()?, directory + 8, 20, 12),
        false => (decoder.read_short()?.into(), directory + 2, 12, 8),
    };
    for entry in (0..count).map(|number| first + number * entry_size) {
        decoder.goto_offset_u64(entry)?;
        if decoder.read_short()? == Tag::PhotometricInterpretation.to_u16() {
            decoder.goto_offset_u64(entry + before_value)?;
            if decoder.read_short()? == PALETTE {
                return Ok(entry + before_value + u64::from(decoder.byte_order() == ByteOrder::BigEndian));
            }
        }
    }
    Err(ScanError::Damaged("its kind of colour is not stored as a short number".into()))
}

/// The brightness of each index, from 0 to 255.
pub(super) fn read(decoder: &mut Decoder<impl Read + Seek>, sample: Sample) -> Result<Vec<f64>, ScanError> {
    let table = decoder.get_tag_u16_vec(Tag::ColorMap)?;
    let colours = table.len() / 3;
    if !sample.is_whole() || colours as f64 <= sample.full_scale() {
        return Err(ScanError::Damaged("its palette is too short".into()));
    }
    // The table should have 16 bits, but some writers fill it with bytes.
    let shift = if table.iter().all(|&level| level < 256) { 0 } else { 8 };
    let colour = |index: usize| [0, 1, 2].map(|primary| f64::from(table[primary * colours + index] >> shift));
    Ok((0..colours).map(|index| brightness(colour(index)).round()).collect())
}

/// A file in which the bytes at the marks say "grey".
pub(super) struct AsGrey<'a, R> {
    source: R,
    position: u64,
    marks: &'a BTreeSet<u64>,
}

impl<'a, R> AsGrey<'a, R> {
    /// The source is at its start.
    pub fn new(source: R, marks: &'a BTreeSet<u64>) -> Self {
        Self { source, position: 0, marks }
    }
}

impl<R: Read> Read for AsGrey<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (start, count) = (self.position, self.source.read(buffer)?);
        self.position += count as u64;
        self.marks
            .range(start..self.position)
            .for_each(|mark| buffer[(mark - start) as usize] = BLACK_IS_ZERO);
        Ok(count)
    }
}

impl<R: Seek> Seek for AsGrey<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.source.seek(to)?;
        Ok(self.position)
    }
}
