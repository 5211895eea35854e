//! Telling a file's format from its first bytes.

use std::io::{Read, Seek};

use crate::ScanError;

/// The kinds of file that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Format {
    Png,
    Tiff,
    Npy,
}

impl Format {
    /// The format of a file, which is left at its start.
    pub fn of(source: &mut (impl Read + Seek)) -> Result<Self, ScanError> {
        let mut start = Vec::new();
        source.by_ref().take(6).read_to_end(&mut start)?;
        source.rewind()?;
        let found = match start[..] {
            [0x89, b'P', b'N', b'G', ..] => return Ok(Self::Png),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => return Ok(Self::Tiff),
            [0x93, b'N', b'U', b'M', b'P', b'Y'] => return Ok(Self::Npy),
            [] => "the file is empty",
            [0xFF, 0xD8, 0xFF, ..] => "it is a JPEG picture",
            [b'G', b'I', b'F', b'8', ..] => "it is a GIF picture",
            [b'B', b'M', ..] => "it is a BMP picture",
            [b'P', b'K', 3, 4, ..] => "it is an archive, such as .npz or .zip",
            _ => "it is not an image of a known kind",
        };
        Err(ScanError::OtherFormat { found })
    }
}
