//! TIFF files of one page or many.

mod description;
mod palette;

use std::collections::BTreeSet;
use std::io::{Read, Seek, SeekFrom};

use tiff::decoder::{Decoder, Limits};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError};

use self::palette::AsGrey;
use crate::error::unsupported;
use crate::page::{Colour, Page};
use crate::sample::{Kind, Sample};
use crate::{MOST_PAGES, MOST_PIXELS, ScanError, Visitor, check_pixels};

/// Values of the tag `PhotometricInterpretation`.
const WHITE_IS_ZERO: u16 = 0;
const PALETTE: u16 = 3;

/// The decoder knows nothing of this tag, and would give the first slice alone.
const IMAGE_DEPTH: Tag = Tag::Unknown(32997);

const PLAIN_TIFF: &str = "save it in grey or RGB, uncompressed or with LZW, Deflate or PackBits";

impl From<TiffError> for ScanError {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::IoError(error) => error.into(),
            TiffError::UnsupportedError(error) => {
                unsupported(format!("this kind of TIFF ({error})"), PLAIN_TIFF)
            }
            other => Self::Damaged(other.to_string()),
        }
    }
}

pub(crate) struct Header {
    size: [usize; 2],
    pages: usize,
    pub has_whole_numbers: bool,
    pub is_inverted: bool,
    /// The bytes of the file that say that a page has a palette.
    palette_marks: BTreeSet<u64>,
}

impl Header {
    /// Looks at every page without decoding it.
    pub fn read(source: &mut (impl Read + Seek)) -> Result<Self, ScanError> {
        let length = source.seek(SeekFrom::End(0))?;
        source.rewind()?;
        let mut decoder = decoder(source)?;
        let description = decoder.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
        let (mut sizes, mut palette_marks) = (Vec::new(), BTreeSet::new());
        let (mut has_whole_numbers, mut is_inverted) = (true, false);
        for_each_page(&mut decoder, |decoder| {
            let (width, height) = decoder.dimensions()?;
            let found = [width as usize, height as usize];
            check_pixels("a page", &found, MOST_PIXELS)?;
            if decoder.find_tag_unsigned::<u32>(IMAGE_DEPTH)?.is_some_and(|depth| depth > 1) {
                return Err(unsupported("a TIFF with a volume in one page", "save a page for each slice"));
            }
            check_chunks(decoder, length)?;
            sizes.push(found);
            if found != sizes[0] {
                return Err(ScanError::UnequalPages { page: sizes.len(), found, first: sizes[0] });
            }
            has_whole_numbers &= sample(decoder)?.is_whole();
            match decoder.get_tag_unsigned(Tag::PhotometricInterpretation)? {
                WHITE_IS_ZERO => is_inverted = true,
                PALETTE => _ = palette_marks.insert(palette::mark(decoder)?),
                _ => {}
            }
            Ok(())
        })?;
        description::check(&description, sizes.len())?;
        let size = *sizes.first().ok_or(ScanError::Empty)?;
        Ok(Self { size, pages: sizes.len(), has_whole_numbers, is_inverted, palette_marks })
    }

    pub fn shape(&self) -> Vec<usize> {
        self.size.into_iter().chain((self.pages > 1).then_some(self.pages)).collect()
    }

    pub fn visit(&self, source: impl Read + Seek, visitor: &mut Visitor) -> Result<(), ScanError> {
        let (mut z, mut bytes) = (0, Vec::new());
        for_each_page(&mut decoder(AsGrey::new(source, &self.palette_marks))?, |decoder| {
            let (channels, colour, alpha) = channels(decoder)?;
            let (sample, is_reversed) = (sample(decoder)?, orientation(decoder)?);
            let has_palette = !self.palette_marks.is_empty() && decoder.find_tag(Tag::ColorMap)?.is_some();
            let colour = if has_palette { Colour::Palette(palette::read(decoder, sample)?) } else { colour };
            let layout = decoder.image_buffer_layout()?;
            bytes.resize(layout.complete_len, 0);
            decoder.read_image_bytes(&mut bytes)?;
            let (size, is_planar) = (self.size, layout.planes > 1);
            let page = Page { bytes: &bytes, size, sample, channels, is_planar, colour, alpha, is_reversed };
            match self.pages {
                1 => page.visit_alone(visitor),
                _ => page.visit_in_stack(z, visitor),
            }
            z += 1;
            Ok(())
        })
    }
}

/// The limits on pixels take the place of the decoder's own on the size of a strip.
fn decoder<R: Read + Seek>(source: R) -> Result<Decoder<R>, ScanError> {
    let mut limits = Limits::default();
    limits.intermediate_buffer_size = usize::MAX;
    Ok(Decoder::new(source)?.with_limits(limits))
}

/// Goes through the pages, leaving out previews of lower resolution.
fn for_each_page<R: Read + Seek>(
    decoder: &mut Decoder<R>,
    mut visit: impl FnMut(&mut Decoder<R>) -> Result<(), ScanError>,
) -> Result<(), ScanError> {
    for _ in 0..MOST_PAGES {
        let is_preview =
            decoder.find_tag_unsigned::<u32>(Tag::NewSubfileType)?.is_some_and(|kind| kind & 1 == 1);
        if !is_preview {
            visit(decoder)?;
        }
        if !decoder.more_images() {
            return Ok(());
        }
        decoder.next_image()?;
    }
    Err(ScanError::TooManyPages)
}

/// Some decompressors make up the rows that are missing, so each strip or tile must lie wholly in the file.
fn check_chunks(decoder: &mut Decoder<impl Read + Seek>, length: u64) -> Result<(), ScanError> {
    let is_tiled = decoder.find_tag(Tag::TileWidth)?.is_some();
    let tags = match is_tiled {
        true => [Tag::TileOffsets, Tag::TileByteCounts],
        false => [Tag::StripOffsets, Tag::StripByteCounts],
    };
    let (starts, sizes) = (decoder.get_tag_u64_vec(tags[0])?, decoder.get_tag_u64_vec(tags[1])?);
    if starts.iter().zip(&sizes).any(|(start, &size)| start.saturating_add(size) > length) {
        return Err(ScanError::Truncated);
    }
    // A writer that is stopped early leaves these at zero.
    if starts.contains(&0) || sizes.contains(&0) {
        return Err(ScanError::Damaged("part of a page was never written".into()));
    }
    let (width, height) = decoder.chunk_dimensions();
    if is_tiled { check_pixels("a tile", &[width as usize, height as usize], MOST_PIXELS) } else { Ok(()) }
}

fn sample(decoder: &mut Decoder<impl Read + Seek>) -> Result<Sample, ScanError> {
    let mut first_of = |tag: Tag| -> Result<u16, ScanError> {
        Ok(decoder.find_tag_unsigned_vec(tag)?.and_then(|values| values.first().copied()).unwrap_or(1))
    };
    let (format, bits) = (first_of(Tag::SampleFormat)?, first_of(Tag::BitsPerSample)?);
    if first_of(Tag::FillOrder)? != 1 {
        return Err(unsupported("a TIFF with its bits in reverse order", PLAIN_TIFF));
    }
    let kinds = [(1, Kind::Unsigned), (2, Kind::Signed), (3, Kind::Float)];
    // The decoder gives the numbers in the byte order of this machine.
    (kinds.into_iter().find(|kind| kind.0 == format))
        .and_then(|(_, kind)| Sample::new(kind, bits.into(), cfg!(target_endian = "big")))
        .ok_or_else(|| {
            unsupported(format!("this type of {bits}-bit numbers"), "convert it to 8, 16 or 32 bits")
        })
}

/// The number of channels, what they mean, and which one is the opacity.
fn channels(decoder: &mut Decoder<impl Read + Seek>) -> Result<(usize, Colour, Option<usize>), ScanError> {
    let extra = decoder.find_tag_unsigned_vec::<u16>(Tag::ExtraSamples)?;
    let has_alpha = matches!(extra.as_deref(), Some([1 | 2]));
    match decoder.colortype()? {
        ColorType::Gray(_) => Ok((1, Colour::Grey, None)),
        ColorType::Multiband { num_samples: 2, .. } if has_alpha => Ok((2, Colour::Grey, Some(1))),
        ColorType::RGB(_) => Ok((3, Colour::Rgb, None)),
        ColorType::RGBA(_) => Ok((4, Colour::Rgb, Some(3))),
        // The first channel is the brightness.
        ColorType::YCbCr(_) => Ok((3, Colour::Grey, None)),
        other => Err(unsupported(format!("a TIFF with the channels {other:?}"), "save it in grey or RGB")),
    }
}

fn orientation(decoder: &mut Decoder<impl Read + Seek>) -> Result<[bool; 2], ScanError> {
    match decoder.find_tag_unsigned::<u16>(Tag::Orientation)? {
        Some(2) => Ok([true, true]),
        Some(3) => Ok([true, false]),
        Some(4) => Ok([false, false]),
        Some(5..=8) => Err(unsupported("a TIFF that is stored on its side", "save it upright")),
        _ => Ok([false, true]),
    }
}
