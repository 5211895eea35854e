//! Reads PNG, TIFF, TIFF stacks, folders of slices and `.npy` files as arrays of numbers, indexed `[x, y, z]`.
//!
//! A picture lies as it does in a viewer: x runs right and y up from its lower left corner, and z through the
//! pages. Opening a file reads only its headers, and it is then decoded a page at a time, so a crop of a large
//! stack takes little memory.
//!
//! This crate serves the command and is no stable interface.

mod error;
mod file;
mod folder;
mod format;
mod npy;
mod page;
mod png;
mod sample;
mod source;
mod tiff;
mod values;
mod voxel;

use std::ops::Range;
use std::path::Path;

use ndarray::{ArrayD, Axis, IxDyn, ShapeBuilder};

use self::file::{File, Header};
use self::source::Source;
pub use error::ScanError;
pub use format::Format;
pub use npy::mask_to_npy;
pub use values::{MOST_LABELS, Values};
pub use voxel::{Voxel, metres_in};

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

/// A file, or a folder of slices, whose headers have been read and found within the limits.
pub struct Image {
    /// At least one. Of several, each is a slice.
    files: Vec<File>,
    shape: Vec<usize>,
}

impl Image {
    /// Reads the headers. The format is told from the contents. `channel` picks one of several, from 0.
    pub fn open(path: &Path, channel: Option<usize>) -> Result<Self, ScanError> {
        if !path.is_dir() {
            return Self::new(vec![File::open(Source::Path(path.into()), channel)?]);
        }
        let mut files: Vec<File> = Vec::new();
        for path in folder::slices(path)? {
            let file = File::open(Source::Path(path.clone()), channel).and_then(|file| {
                match (&file.shape()[..], &files.first().unwrap_or(&file).shape()[..], &file.header) {
                    (&[x, y], &[first_x, first_y], Header::Png(_) | Header::Tiff(_)) => {
                        let (page, found, first) = (files.len() + 1, [x, y], [first_x, first_y]);
                        if found == first {
                            Ok(file)
                        } else {
                            Err(ScanError::UnequalPages { page, found, first })
                        }
                    }
                    _ => Err(error::unsupported("a stack within a folder of slices", "name the file itself")),
                }
            });
            files.push(file.map_err(|error| in_slice(&path, error))?);
        }
        Self::new(files)
    }

    /// The same for the contents of a file.
    pub fn from_bytes(bytes: Vec<u8>, channel: Option<usize>) -> Result<Self, ScanError> {
        Self::new(vec![File::open(Source::Bytes(bytes), channel)?])
    }

    fn new(files: Vec<File>) -> Result<Self, ScanError> {
        let mut shape = files.first().ok_or(ScanError::EmptyFolder)?.shape();
        shape.extend(Some(files.len()).filter(|&count| count > 1));
        check_pixels("the file", &shape, MOST_PIXELS_IN_A_FILE)?;
        Ok(Self { files, shape })
    }

    /// The number of pixels along each axis, of which there are one to three.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// What the file, or the first slice, says of the size of its voxels.
    pub fn voxel(&self) -> Voxel {
        self.files[0].voxel()
    }

    /// The kind of file.
    pub fn format(&self) -> Format {
        match self.files[0].header {
            Header::Png(_) => Format::Png,
            Header::Tiff(_) => Format::Tiff,
            Header::Npy(_) => Format::Npy,
        }
    }

    /// Whether it is a picture of whole grey levels, which mean nothing without a scale.
    pub fn has_grey_levels(&self) -> bool {
        match &self.files[0].header {
            Header::Png(_) => true,
            Header::Tiff(tiff) => tiff.has_whole_numbers(),
            Header::Npy(_) => false,
        }
    }

    /// The memory that decoding takes, however little is kept.
    pub fn decoding_bytes(&self) -> usize {
        match &self.files[0].header {
            Header::Png(png) => png.page_bytes,
            // A page of one strip is held as it is stored, decompressed, and in its place.
            Header::Tiff(tiff) => 3 * tiff.page_bytes,
            Header::Npy(_) => 0,
        }
    }

    fn visit(&self, visitor: &mut Visitor) -> Result<(), ScanError> {
        if let [file] = &self.files[..] {
            return file.visit(None, visitor);
        }
        self.files.iter().enumerate().try_for_each(|(z, file)| {
            file.visit(Some(z), visitor).map_err(|error| match &file.source {
                Source::Path(path) => in_slice(path, error),
                Source::Bytes(_) => error,
            })
        })
    }

    /// The values that occur in the whole file.
    pub fn values(&self) -> Result<Values, ScanError> {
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
        &self,
        crop: &[Range<usize>],
        mut function: impl FnMut(f64) -> T,
    ) -> Result<ArrayD<T>, ScanError> {
        Self::check_size(crop)?;
        // The array is laid out like the file, so that runs are written in one piece.
        let is_x_fastest = !matches!(&self.files[0].header, Header::Npy(npy) if !npy.is_fortran);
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

fn in_slice(path: &Path, error: ScanError) -> ScanError {
    ScanError::InSlice { name: folder::name(path), error: Box::new(error) }
}

fn check_pixels(what: &'static str, shape: &[usize], limit: u64) -> Result<(), ScanError> {
    match shape.iter().fold(1, |pixels: u64, &count| pixels.saturating_mul(count as u64)) {
        0 => Err(ScanError::Empty),
        pixels if pixels > limit => Err(ScanError::TooManyPixels { what, shape: shape.to_vec(), limit }),
        _ => Ok(()),
    }
}
