//! TIFF files of one page or many. A value is the stored number, whatever the palette.

mod description;
mod group4;

use tiff_reader::{ByteOrder, ColorModel, ExtraSample, Ifd, OpenOptions, ParseBudgets, TiffError, TiffFile};

use self::description::Description;
use crate::error::unsupported;
use crate::page::{Page, Pixel, chosen};
use crate::sample::{Kind, Sample};
use crate::source::Source;
use crate::{MOST_PAGES, MOST_PIXELS, ScanError, Visitor, Voxel, check_pixels};

const NEW_SUBFILE_TYPE: u16 = 254;
const ORIENTATION: u16 = 274;
/// The decoder knows nothing of this tag, and would give the first slice alone.
const IMAGE_DEPTH: u16 = 32997;

const UNCOMPRESSED: u16 = 1;

impl From<TiffError> for ScanError {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::Io(error, _) => error.into(),
            TiffError::Truncated { .. } | TiffError::OffsetOutOfBounds { .. } => Self::Truncated,
            TiffError::UnsupportedCompression(_)
            | TiffError::UnsupportedPredictor(_)
            | TiffError::UnsupportedBitsPerSample(_)
            | TiffError::UnsupportedSampleFormat(_) => unsupported(
                format!("this kind of TIFF ({error})"),
                "save it in grey or RGB, uncompressed or with LZW, Deflate or PackBits",
            ),
            TiffError::Other(reason) if reason.starts_with("IFD chain exceeds") => Self::TooManyPages,
            other => Self::Damaged(other.to_string()),
        }
    }
}

/// Where the pixels of a slice are.
enum Place {
    /// In the page with this index.
    Page(usize),
    /// From this byte on, stored like those of the first page.
    Unlisted(u64),
}

pub(crate) struct Header {
    size: [usize; 2],
    slices: Vec<(Place, Pixel)>,
    pub page_bytes: usize,
    pub voxel: Voxel,
}

impl Header {
    /// Looks at every page without decoding it.
    pub fn read(source: &Source, channel: Option<usize>) -> Result<Self, ScanError> {
        let file = open(source)?;
        let is_preview = |page: &Ifd| number(page, NEW_SUBFILE_TYPE).is_some_and(|kind| kind & 1 == 1);
        let pages = Vec::from_iter(file.ifds().iter().enumerate().filter(|(_, page)| !is_preview(page)));
        let &(_, first) = pages.first().ok_or(ScanError::Empty)?;
        let size = [first.width() as usize, first.height() as usize];
        for (count, (_, page)) in (1..).zip(&pages) {
            let found = [page.width() as usize, page.height() as usize];
            check_pixels("a page", &found, MOST_PIXELS)?;
            check_storage(page, file.source().len())?;
            if found != size {
                return Err(ScanError::UnequalPages { page: count, found, first: size });
            }
        }
        let layout = first.raster_layout()?;
        let page_bytes = size[0] * size[1] * layout.samples_per_pixel * layout.bytes_per_sample;

        let Description { mut axes, voxel, offset } = Description::read(first)?;
        let promised = axes.iter().fold(1, |product: usize, axis| product.saturating_mul(axis.1));
        let mut places = Vec::from_iter(pages.iter().map(|&(index, page)| (Place::Page(index), page)));
        if promised > pages.len() {
            if file.ifd_count() > 1 {
                let what = format!("a stack that lists {} of its {promised} pages", pages.len());
                return Err(unsupported(what, "if it is not cut short, save it as one BigTIFF or .npy"));
            }
            match unlisted_pages(&file, first, promised, page_bytes as u64)? {
                Some(starts) => {
                    places = starts.into_iter().map(|start| (Place::Unlisted(start), first)).collect()
                }
                None => axes.clear(),
            }
        }

        // A plain stack often has its pages labelled as times, so any one axis will do for z.
        if axes.iter().filter(|axis| axis.0 != 'C').count() > 1 {
            return Err(unsupported("a stack along both z and time", "keep one time"));
        }
        let mut channel_in_pixel = channel;
        if let Some(position) = axes.iter().position(|axis| axis.0 == 'C') {
            let (stride, count) =
                (axes[..position].iter().map(|axis| axis.1).product::<usize>(), axes[position].1);
            let (channel, mut indices) = (chosen(channel_in_pixel.take(), count)?, 0..);
            places.retain(|_| indices.next().is_some_and(|index| index / stride % count == channel));
        }
        let slice = |(place, page)| {
            // The decoder gives the numbers in the byte order of this machine.
            let is_big_endian = match place {
                Place::Page(_) => cfg!(target_endian = "big"),
                Place::Unlisted(_) => file.byte_order() == ByteOrder::BigEndian,
            };
            let mut pixel = pixel(page, is_big_endian, channel_in_pixel)?;
            pixel.offset =
                if (layout.bits_per_sample, layout.sample_format) == (16, 1) { offset } else { 0.0 };
            Ok((place, pixel))
        };
        let slices = places.into_iter().map(slice).collect::<Result<_, ScanError>>()?;
        Ok(Self { size, slices, page_bytes, voxel })
    }

    pub fn shape(&self) -> Vec<usize> {
        self.size.into_iter().chain(Some(self.slices.len()).filter(|&count| count > 1)).collect()
    }

    pub fn has_whole_numbers(&self) -> bool {
        self.slices.iter().all(|(_, pixel)| pixel.sample.is_whole())
    }

    pub fn visit(
        &self,
        source: &Source,
        slice: Option<usize>,
        visitor: &mut Visitor,
    ) -> Result<(), ScanError> {
        let file = open(source)?;
        for (z, &(ref place, pixel)) in self.slices.iter().enumerate() {
            let (page, bytes) = match *place {
                Place::Page(index) => (file.ifd(index)?, decode(&file, file.ifd(index)?)?),
                Place::Unlisted(start) => {
                    (file.ifd(0)?, file.source().read_exact_at(start, self.page_bytes)?)
                }
            };
            let page = Page { bytes: &bytes, size: self.size, pixel, is_reversed: orientation(page)? };
            if !page.is_complete() {
                return Err(ScanError::Damaged("a page does not hold the pixels that it describes".into()));
            }
            page.visit(slice.or((self.slices.len() > 1).then_some(z)), visitor);
        }
        Ok(())
    }
}

fn open(source: &Source) -> Result<TiffFile, ScanError> {
    let options = OpenOptions {
        // Each block is read once.
        block_cache_bytes: 0,
        parse_budgets: ParseBudgets { max_ifds: MOST_PAGES as usize, ..ParseBudgets::default() },
        // Four doubles to a pixel.
        decode_output_bytes: (32 * MOST_PIXELS).try_into().unwrap_or(usize::MAX),
        ..OpenOptions::default()
    };
    Ok(match source {
        Source::Path(path) => TiffFile::open_with_options(path, options),
        Source::Bytes(bytes) => TiffFile::from_bytes_with_options(bytes.clone(), options),
    }?)
}

fn number(page: &Ifd, tag: u16) -> Option<u64> {
    page.tag(tag)?.value.as_u64()
}

/// The first byte and the size of each strip or tile.
fn blocks(page: &Ifd) -> Vec<(u64, u64)> {
    let (starts, sizes) = match page.is_tiled() {
        true => (page.tile_offsets(), page.tile_byte_counts()),
        false => (page.strip_offsets(), page.strip_byte_counts()),
    };
    starts.into_iter().flatten().zip(sizes.into_iter().flatten()).collect()
}

/// Decoders make up what is missing, so each strip or tile must lie wholly in the file.
fn check_storage(page: &Ifd, length: u64) -> Result<(), ScanError> {
    if number(page, IMAGE_DEPTH).is_some_and(|depth| depth > 1) {
        return Err(unsupported("a TIFF with a volume in one page", "save a page for each slice"));
    }
    for (start, size) in blocks(page) {
        if start.saturating_add(size) > length {
            return Err(ScanError::Truncated);
        }
        // A writer that is stopped early leaves these at zero.
        if start == 0 || size == 0 {
            return Err(ScanError::Damaged("part of a page was never written".into()));
        }
    }
    let tile = page.tile_width().zip(page.tile_height());
    tile.map_or(Ok(()), |(width, height)| {
        check_pixels("a tile", &[width as usize, height as usize], MOST_PIXELS)
    })
}

/// Where the pages start in a file that lists only its first. ImageJ saves a stack of over 4 GiB so: the one
/// directory, and then all the pixels in a row. `None` for a lone slice that has kept the description of its stack.
fn unlisted_pages(
    file: &TiffFile,
    first: &Ifd,
    count: usize,
    page_bytes: u64,
) -> Result<Option<Vec<u64>>, ScanError> {
    let (blocks, length) = (blocks(first), file.source().len());
    let Some(&(start, _)) = blocks.first() else { return Ok(None) };
    let layout = first.raster_layout()?;
    let is_plain = first.compression() == UNCOMPRESSED
        && !first.is_tiled()
        && !layout.is_bit_packed()
        && (layout.planar_configuration == 1 || layout.samples_per_pixel == 1);
    // Writers pad a file to an even length.
    if !is_plain || first.offset() > start || length <= start + page_bytes + 1 {
        Ok(None)
    } else if count as u64 > MOST_PAGES {
        Err(ScanError::TooManyPages)
    } else if length < start.saturating_add(page_bytes.saturating_mul(count as u64)) {
        Err(ScanError::Truncated)
    } else {
        Ok(Some((0..count as u64).map(|page| start + page * page_bytes).collect()))
    }
}

fn pixel(page: &Ifd, is_big_endian: bool, channel: Option<usize>) -> Result<Pixel, ScanError> {
    let layout = page.raster_layout()?;
    let kind = match layout.sample_format {
        2 => Kind::Signed,
        3 => Kind::Float,
        _ => Kind::Unsigned,
    };
    // The decoder widens numbers of 1 or 12 bits to whole bytes.
    let sample = Sample::new(kind, 8 * layout.bytes_per_sample, is_big_endian).ok_or_else(|| {
        unsupported(
            format!("this type of {}-bit numbers", layout.bits_per_sample),
            "convert it to 8, 16 or 32 bits",
        )
    })?;
    let (is_rgb, extra_samples) = match page.color_model()? {
        ColorModel::Grayscale { extra_samples, .. } | ColorModel::Palette { extra_samples, .. } => {
            (false, extra_samples)
        }
        ColorModel::Rgb { extra_samples } | ColorModel::YCbCr { extra_samples, .. } => (true, extra_samples),
        _ => return Err(unsupported("a TIFF in CMYK, Lab or other such colours", "save it in grey or RGB")),
    };
    let has_alpha =
        matches!(extra_samples[..], [ExtraSample::AssociatedAlpha | ExtraSample::UnassociatedAlpha, ..]);
    Pixel::new(sample, layout.samples_per_pixel, is_rgb, has_alpha, channel)
}

fn decode(file: &TiffFile, page: &Ifd) -> Result<Vec<u8>, ScanError> {
    Ok(match page.color_model()? {
        _ if page.compression() == group4::COMPRESSION => group4::decode(file, page)?,
        ColorModel::YCbCr { .. } => file.read_decoded_image_bytes_from_ifd(page)?,
        _ => file.read_image_bytes_from_ifd(page)?,
    })
}

fn orientation(page: &Ifd) -> Result<[bool; 2], ScanError> {
    match number(page, ORIENTATION) {
        Some(2) => Ok([true, true]),
        Some(3) => Ok([true, false]),
        Some(4) => Ok([false, false]),
        Some(5..=8) => Err(unsupported("a TIFF that is stored on its side", "save it upright")),
        _ => Ok([false, true]),
    }
}
