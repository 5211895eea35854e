//! A folder of slices.

use std::path::{Path, PathBuf};

use crate::{MOST_PAGES, ScanError};

/// The pictures in a folder, in natural order: `s2` comes before `s10`.
pub(crate) fn slices(folder: &Path) -> Result<Vec<PathBuf>, ScanError> {
    let mut slices = Vec::new();
    for entry in folder.read_dir()? {
        let path = entry?.path();
        let name = name(&path).to_lowercase();
        // macOS leaves a hidden `._` twin beside each file that it copies.
        if [".tif", ".tiff", ".png"].iter().any(|ending| name.ends_with(ending)) && !name.starts_with('.') {
            slices.push((name, path));
        }
        if slices.len() as u64 > MOST_PAGES {
            return Err(ScanError::TooManyPages);
        }
    }
    slices.sort_by(|a, b| alphanumeric_sort::compare_str(&a.0, &b.0).then_with(|| a.1.cmp(&b.1)));
    // A preview, or a second series such as `raw_1` beside `mask_1`, must not pass for further slices.
    let letters = |name: &str| name.replace(char::is_numeric, "").replace(".tiff", ".tif");
    if let Some((numbered, first)) = slices.iter().find(|(name, _)| name.contains(char::is_numeric))
        && let Some((_, other)) = slices.iter().find(|(name, _)| letters(name) != letters(numbered))
    {
        return Err(ScanError::MixedFolder { names: [name(first), name(other)] });
    }
    Ok(slices.into_iter().map(|(_, path)| path).collect())
}

pub(crate) fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}
