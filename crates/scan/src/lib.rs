//! Reads PNG, TIFF, TIFF stacks and `.npy` files as arrays of numbers, indexed `[x, y, z]`.
//!
//! A picture lies as it does in a viewer: x runs right and y up from its lower left corner, and z through the
//! pages. The value of a pixel is its brightness. Opening a file reads only its headers, and it is then decoded
//! a page at a time, so a crop of a large stack takes little memory.
//!
//! This crate serves the command and is no stable interface.

mod error;
mod format;
mod npy;
mod page;
mod png;
mod sample;
mod tiff;
mod values;

use std::io::{BufRead, Seek};
use std::ops::Range;

use ndarray::{ArrayD, Axis, IxDyn, ShapeBuilder};

pub use error::ScanError;
pub use format::Format;
pub use npy::mask_to_npy;
pub use values::{MOST_LABELS, Values};

/// The most pixels in one page, and in what is kept of a file: 16384², or 645³.
pub const MOST_PIXELS: u64 = 1 << 28;
/// The most pixels in a file, of which a crop is then kept: 2048³.
pub const MOST_PIXELS_IN_A_FILE: u64 = 1 << 33;
/// The most pages in a stack.
pub const MOST_PAGES: u64 = 1 << 16;

/// Successive pixels along an axis.
struct Run<'a> {
    start: [usize; 3],
    axis: usize,
    values: &'a [f64],
}

type Visitor<'a> = dyn FnMut(Run) + 'a;

/// What the headers of a file say.
enum Header {
    Png,
    Tiff(tiff::Header),
    Npy(npy::Header),
}

/// A file whose headers have been read and found within the limits.
pub struct Image<R> {
    source: R,
    shape: Vec<usize>,
    header: Header,
}

impl<R: BufRead + Seek> Image<R> {
    /// Reads the headers. The format is told from the contents.
    pub fn open(mut source: R) -> Result<Self, ScanError> {
        let (shape, header) = match Format::of(&mut source)? {
            Format::Png => (png::shape(&mut source)?, Header::Png),
            Format::Tiff => tiff::Header::read(&mut source).map(|tiff| (tiff.shape(), Header::Tiff(tiff)))?,
            Format::Npy => npy::Header::read(&mut source).map(|npy| (npy.shape.clone(), Header::Npy(npy)))?,
        };
        check_pixels("the file", &shape, MOST_PIXELS_IN_A_FILE)?;
        Ok(Self { source, shape, header })
    }

    /// The number of pixels along each axis, of which there are one to three.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The kind of file.
    pub fn format(&self) -> Format {
        match self.header {
            Header::Png => Format::Png,
            Header::Tiff(_) => Format::Tiff,
            Header::Npy(_) => Format::Npy,
        }
    }

    /// Whether it is a picture of whole grey levels, which mean nothing without a scale.
    pub fn has_grey_levels(&self) -> bool {
        match &self.header {
            Header::Png => true,
            Header::Tiff(tiff) => tiff.has_whole_numbers,
            Header::Npy(_) => false,
        }
    }

    /// Whether the file stores zero for white, so that the values are not the stored numbers.
    pub fn is_inverted(&self) -> bool {
        matches!(&self.header, Header::Tiff(tiff) if tiff.is_inverted)
    }

    fn visit(&mut self, visitor: &mut Visitor) -> Result<(), ScanError> {
        self.source.rewind()?;
        match &self.header {
            Header::Png => png::visit(&mut self.source, visitor),
            Header::Tiff(tiff) => tiff.visit(&mut self.source, visitor),
            Header::Npy(npy) => npy.visit(&mut self.source, visitor),
        }
    }

    /// The values that occur in the whole file.
    pub fn values(&mut self) -> Result<Values, ScanError> {
        let mut values = Values::default();
        self.visit(&mut |run| values.include(run.values))?;
        Ok(values)
    }

    /// The crop that keeps everything.
    pub fn whole(&self) -> Vec<Range<usize>> {
        self.shape.iter().map(|&count| 0..count).collect()
    }

    /// Refuses a crop that is too large to keep, without decoding anything.
    pub fn check_size(crop: &[Range<usize>]) -> Result<(), ScanError> {
        check_pixels("the part to be used", &Vec::from_iter(crop.iter().map(Range::len)), MOST_PIXELS)
    }

    /// A function of the pixels within `crop`, which has a range within the shape for each axis.
    pub fn map<T: Copy + Default>(
        &mut self,
        crop: &[Range<usize>],
        mut function: impl FnMut(f64) -> T,
    ) -> Result<ArrayD<T>, ScanError> {
        Self::check_size(crop)?;
        // The array is laid out like the file, so that runs are written in one piece.
        let is_x_fastest = !matches!(&self.header, Header::Npy(npy) if !npy.is_fortran);
        let counts = IxDyn(&Vec::from_iter(crop.iter().map(Range::len)));
        let mut kept = ArrayD::default(counts.set_f(is_x_fastest));
        // Neighbouring pixels are mostly equal, and the function may be costly.
        let mut last = None;
        self.visit(&mut |Run { start, axis, values }| {
            let (first, end) =
                (crop[axis].start.max(start[axis]), crop[axis].end.min(start[axis] + values.len()));
            let across = || (0..crop.len()).filter(|&other| other != axis);
            if first >= end || !across().all(|other| crop[other].contains(&start[other])) {
                return;
            }
            let mut line = kept.view_mut();
            across().for_each(|other| line.collapse_axis(Axis(other), start[other] - crop[other].start));
            let line = line.into_slice_memory_order().expect("runs lie along the fastest axis");
            let values = &values[first - start[axis]..end - start[axis]];
            for (pixel, &value) in line[first - crop[axis].start..].iter_mut().zip(values) {
                last = last.filter(|&(known, _)| known == value);
                *pixel = last.get_or_insert_with(|| (value, function(value))).1;
            }
        })?;
        Ok(kept)
    }
}

fn check_pixels(what: &'static str, shape: &[usize], limit: u64) -> Result<(), ScanError> {
    match shape.iter().fold(1, |pixels: u64, &count| pixels.saturating_mul(count as u64)) {
        0 => Err(ScanError::Empty),
        pixels if pixels > limit => Err(ScanError::TooManyPixels { what, shape: shape.to_vec(), limit }),
        _ => Ok(()),
    }
}
