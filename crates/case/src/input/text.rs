//! The one place where bytes become text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::Result;

use crate::failure::{bad_input, refuse};

/// The text of a file of at most `limit` bytes, with `\n` line ends.
pub fn read(path: &Path, limit: u64) -> Result<String> {
    decode(&bytes(path, limit)?).map_err(|reason| bad_input(format_args!("{}: {reason}", path.display())))
}

/// The contents of a file of at most `limit` bytes. A longer one is refused unread, if its length is known.
pub fn bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let name = path.display();
    let stated = path.metadata().map_or(0, |metadata| metadata.len());
    let mut bytes = Vec::new();
    if stated <= limit {
        bytes.reserve_exact(stated as usize);
        if let Err(error) = File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes)) {
            refuse!("{name}: cannot be read: {error}; check the path");
        }
    }
    if stated.max(bytes.len() as u64) > limit {
        refuse!("{name}: larger than the limit of {} MiB; check that it is the right file", limit >> 20);
    }
    Ok(bytes)
}

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.
///
/// Letters of a legacy code page become U+FFFD. That is harmless in comments and headings, and the readers
/// refuse it in values.
pub fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    const NOT_TEXT: &str = "not a text file, or cut short; save it as plain text in UTF-8";
    let text = match bytes {
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            return Err("a spreadsheet or archive, not text; export it as CSV");
        }
        [0xFF, 0xFE, 0, 0, ..] | [_, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, ..] => utf32(bytes, u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, ..] => utf16(bytes, u16::from_be_bytes),
        _ => Some(String::from_utf8_lossy(bytes).into_owned()),
    };
    let mut text = text.filter(|text| !text.contains('\0')).ok_or(NOT_TEXT)?;
    // Ctrl-Z is how DOS tools end a file.
    text.truncate(text.trim_end_matches('\u{1A}').len());
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    for (saved, plain) in [("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\u{A0}", " ")] {
        // A file of triangles is too large to be copied for nothing.
        if text.contains(saved) {
            text = text.replace(saved, plain);
        }
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    units.iter().copied().map(unit).map(char::from_u32).collect()
}
