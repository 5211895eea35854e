//! NumPy's `.npy` files.

use std::io::{Read, Seek, SeekFrom};

use ndarray::ArrayViewD;
use ndarray_npy::WriteNpyExt;
use ndarray_npy::npy::header;

use crate::error::unsupported;
use crate::sample::{Kind, Sample};
use crate::{MOST_PIXELS_IN_A_FILE, Run, ScanError, Visitor, check_pixels};

/// NumPy itself reads no longer header.
const MOST_HEADER_BYTES: u64 = 10_000;
/// A long line is decoded in runs of this many numbers.
const LONGEST_RUN: usize = 1 << 16;

const PLAIN_NUMBERS: &str = "save an array of bool, integers or floats of up to 64 bits";

pub(crate) struct Header {
    pub shape: Vec<usize>,
    pub is_fortran: bool,
    sample: Sample,
    /// Where the numbers start.
    start: u64,
}

impl Header {
    pub fn read(source: &mut (impl Read + Seek)) -> Result<Self, ScanError> {
        let bytes = header_bytes(source)?;
        // The parser recurses, and a plain array needs only the brackets of the dictionary and the shape.
        if bytes[10..].iter().skip_while(|&&byte| byte != b'{').filter(|byte| b"([{".contains(byte)).count()
            > 2
        {
            return Err(unsupported("an array of records", PLAIN_NUMBERS));
        }
        let header::Header { type_descriptor, layout, shape } = header::Header::from_reader(&mut &bytes[..])
            .map_err(|_| ScanError::Damaged("its header does not describe an array".into()))?;
        let sample = (type_descriptor.as_string().and_then(|name| sample(name)))
            .ok_or_else(|| unsupported(format!("the type {type_descriptor}"), PLAIN_NUMBERS))?;
        if !(1..=3).contains(&shape.len()) {
            let what = format!("an array with {} axes", shape.len());
            return Err(unsupported(what, "give one that is indexed [x, y] or [x, y, z]"));
        }
        check_pixels("the file", &shape, MOST_PIXELS_IN_A_FILE)?;

        let (start, count) = (bytes.len() as u64, shape.iter().map(|&count| count as u64).product::<u64>());
        let (length, expected) = (source.seek(SeekFrom::End(0))?, start + count * sample.bits as u64 / 8);
        if length < expected {
            return Err(ScanError::Truncated);
        }
        if length > expected {
            return Err(unsupported("a file that goes on after its array", "save one array in each file"));
        }
        Ok(Self { shape, is_fortran: layout.is_fortran(), sample, start })
    }

    pub fn visit(&self, source: &mut (impl Read + Seek), visitor: &mut Visitor) -> Result<(), ScanError> {
        source.seek(SeekFrom::Start(self.start))?;
        let mut fastest_first: Vec<usize> = (0..self.shape.len()).collect();
        if !self.is_fortran {
            fastest_first.reverse();
        }
        let (axis, across) = (fastest_first[0], &fastest_first[1..]);
        let (mut bytes, mut values) = (Vec::new(), Vec::new());
        for mut line in 0..across.iter().map(|&other| self.shape[other]).product() {
            let mut start = [0; 3];
            for &other in across {
                (start[other], line) = (line % self.shape[other], line / self.shape[other]);
            }
            for first in (0..self.shape[axis]).step_by(LONGEST_RUN) {
                bytes.resize(LONGEST_RUN.min(self.shape[axis] - first) * self.sample.bits / 8, 0);
                source.read_exact(&mut bytes)?;
                self.sample.decode(&bytes, &mut values);
                start[axis] = first;
                visitor(Run { start, axis, values: &values });
            }
        }
        Ok(())
    }
}

/// All that comes before the numbers: the signature, the version, the length of the dictionary, and that.
fn header_bytes(source: &mut impl Read) -> Result<Vec<u8>, ScanError> {
    let mut bytes = vec![0; 12];
    source.read_exact(&mut bytes)?;
    let length = match bytes[6] {
        1 => 10 + u64::from(u16::from_le_bytes([bytes[8], bytes[9]])),
        _ => 12 + u64::from(u32::from_le_bytes([bytes[8], bytes[9], bytes[10], bytes[11]])),
    };
    if !(12..=MOST_HEADER_BYTES).contains(&length) {
        return Err(ScanError::Damaged(format!("its header claims {length} bytes")));
    }
    bytes.resize(length as usize, 0);
    source.read_exact(&mut bytes[12..])?;
    Ok(bytes)
}

/// The type with a name such as `<f8`.
fn sample(name: &str) -> Option<Sample> {
    let &[order @ (b'<' | b'>' | b'|'), kind, size @ b'1'..=b'8'] = name.as_bytes() else { return None };
    let kind = match kind {
        b'b' | b'u' => Kind::Unsigned,
        b'i' => Kind::Signed,
        b'f' => Kind::Float,
        _ => return None,
    };
    Sample::new(kind, 8 * usize::from(size - b'0'), order == b'>')
}

/// A mask as a `.npy` file. Equal masks give equal bytes, however they are laid out in memory.
pub fn mask_to_npy(mask: ArrayViewD<bool>) -> Vec<u8> {
    let mut bytes = Vec::new();
    mask.as_standard_layout().write_npy(&mut bytes).expect("writing to memory cannot fail");
    bytes
}
