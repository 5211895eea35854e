//! The one place where bytes become text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::Result;
use encoding_rs::{Encoding, UTF_8};

use crate::failure::refuse;

/// The text of a file of at most `limit` bytes, with `\n` line ends.
pub fn read(path: &Path, limit: u64) -> Result<String> {
    decode(&bytes(path, limit)?, UTF_8, path)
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

/// Decodes a file in `encoding`, or in the one that its byte-order mark names.
///
/// Letters that are not in the encoding become U+FFFD. That is harmless in comments and headings, and the readers
/// refuse it in values.
pub fn decode(bytes: &[u8], encoding: &'static Encoding, path: &Path) -> Result<String> {
    let mut text = encoding.decode(bytes).0.into_owned();
    if text.contains('\0') {
        refuse!(
            "{}: not a text file that can be read: it has zero bytes, as a spreadsheet, UTF-32, or UTF-16 with no \
             byte-order mark does; save it as CSV or plain text, in UTF-8",
            path.display()
        );
    }
    for (saved, plain) in [("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\u{A0}", " ")] {
        // A file of triangles is too large to be copied for nothing.
        if text.contains(saved) {
            text = text.replace(saved, plain);
        }
    }
    Ok(text)
}
