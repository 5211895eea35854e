//! Whole files, read and replaced.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::{Error, Result};

/// Replaces the file at `path`, so that a reader sees either the old contents or the new.
///
/// The folder must exist. The bytes go to a hidden file `.gtransnet-*.tmp` in it, which is then renamed, or
/// removed on an error. A file that is replaced keeps its permissions.
pub fn write_atomic(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Result<()> {
    replace(path.as_ref(), &[contents.as_ref()], false)
}

/// Like [`write_atomic`], and waits for the disk, so that the file also survives a power cut. The contents come in
/// parts, which may be too large to be copied into one.
pub fn write_durable(path: impl AsRef<Path>, parts: &[&[u8]]) -> Result<()> {
    replace(path.as_ref(), parts, true)
}

fn replace(path: &Path, parts: &[&[u8]], durable: bool) -> Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let attempt = || {
        // Opening the file ourselves gives it the usual permissions, not tempfile's private ones.
        let mut temporary = tempfile::Builder::new()
            .prefix(".gtransnet-")
            .suffix(".tmp")
            .make_in(folder, |name| File::create_new(name))?;
        let file = temporary.as_file_mut();
        if let Some(old) = fs::metadata(path).ok().filter(fs::Metadata::is_file) {
            // Some file systems have no permissions; the contents matter more.
            let _ = file.set_permissions(old.permissions());
        }
        parts.iter().try_for_each(|part| file.write_all(part))?;
        if durable {
            file.sync_all()?;
        }
        temporary.persist(path)?;
        if durable {
            // Not every system can open or flush a folder.
            let _ = File::open(folder).and_then(|folder| folder.sync_all());
        }
        Ok(())
    };
    attempt().map_err(|cause| Error::Write { path: path.into(), cause })
}

/// Reads and parses a file, and names it in any error.
pub(crate) fn read_with<T>(
    path: &Path,
    parse: impl FnOnce(&[u8]) -> Result<T, Box<dyn std::error::Error + Send + Sync>>,
) -> Result<T> {
    fs::read(path)
        .and_then(|bytes| parse(&bytes).map_err(|cause| io::Error::new(io::ErrorKind::InvalidData, cause)))
        .map_err(|cause| Error::Read { path: path.into(), cause })
}
