//! What ImageJ, OME and Python's tifffile say of a stack in the description of its first page.

use crate::ScanError;
use crate::error::unsupported;

/// Refuses a stack that lacks pages, or whose pages run along several axes.
pub(super) fn check(description: &str, pages: usize) -> Result<(), ScanError> {
    let counts = page_counts(description);
    let promised = counts.iter().fold(1, |product: usize, &count| product.saturating_mul(count));
    if promised > pages {
        let what = format!("a stack that lists {pages} of its {promised} pages");
        return Err(unsupported(what, "if it is not cut short, save it as one BigTIFF or .npy"));
    }
    // A plain stack often has its pages labelled as channels or times, so any one axis will do.
    if counts.iter().filter(|&&count| count > 1).count() > 1 {
        return Err(unsupported("a hyperstack", "keep one channel at one time"));
    }
    Ok(())
}

/// The number of pages along each axis that the description names.
fn page_counts(description: &str) -> Vec<usize> {
    let after = |label: &str| description.split_once(label).map_or("", |(_, rest)| rest);
    let count = |label: &str| after(label).split(|c: char| !c.is_ascii_digit()).next()?.parse().ok();
    if description.starts_with("ImageJ=") {
        let axes = Vec::from_iter(["channels=", "slices=", "frames="].into_iter().filter_map(count));
        return if axes.is_empty() { Vec::from_iter(count("images=")) } else { axes };
    }
    if description.contains("<OME") {
        // The three channels of a colour picture share a page.
        let channels =
            count("SizeC=\"").map(|all: usize| all / count("SamplesPerPixel=\"").unwrap_or(1).max(1));
        return [channels, count("SizeZ=\""), count("SizeT=\"")].into_iter().flatten().collect();
    }
    let list = after("{\"shape\": [").split(']').next().unwrap_or("");
    let mut shape = Vec::from_iter(list.split(',').filter_map(|count| count.trim().parse().ok()));
    // The rows and columns come last, with any colours just before or after them.
    let is_colour = |count: &usize| (2..=4).contains(count);
    let has_colours =
        shape.len() > 2 && (is_colour(&shape[shape.len() - 1]) || is_colour(&shape[shape.len() - 3]));
    shape.truncate(shape.len().saturating_sub(2 + usize::from(has_colours)));
    shape
}
