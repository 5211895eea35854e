//! The field of the `[initial]` section, before its noise.

mod picture;
mod snapshot;

use std::fs::File;
use std::path::Path;

use anyhow::Result;
use gtransnet_scan::Format;
use gtransnet_solver::{Domain, Formula};

use super::document::Document;
use super::problem::term;
use super::samples::Samples;
use crate::store::names;

const FILE: &str = "initial.file";
const RANGE: &str = "initial.range";
const RUN: &str = "initial.run";
const TIME: &str = "initial.time";

/// A file with one of these is read as an image even if it does not start like one, for the sake of the message.
const IMAGE_EXTENSIONS: [&str; 9] = ["png", "tif", "tiff", "npy", "npz", "jpg", "jpeg", "bmp", "gif"];

pub fn read(document: &mut Document, domain: &Domain) -> Result<Formula> {
    keep_one_source(document)?;
    let file = document.get(FILE).map(|file| document.as_path(file)).transpose();
    let file = file.map_err(|reason| document.fault(FILE, reason))?;
    let picture = file.as_deref().filter(|path| is_image(path));
    if document.has(RANGE) && picture.is_none() {
        return Err(document.fault(RANGE, "is for a `file` that is an image or .npy; remove it"));
    }
    if document.has(TIME) && !document.has(RUN) {
        return Err(document.fault(TIME, "is the time of a snapshot of `run`; add that, or remove this"));
    }
    if let Some(path) = picture {
        return picture::read(document, path, domain);
    }
    match file {
        Some(path) if has_extension(&path, &["bin"]) => snapshot::read_kept(document, &path, domain),
        Some(path) => {
            let samples = Samples::read(&path, domain).map_err(|reason| document.fault(FILE, reason))?;
            document.attach(FILE, names::INITIAL, samples.to_csv().into_bytes());
            Ok(Formula::of_place(move |x| samples.value(x)))
        }
        None if document.has(RUN) => snapshot::read(document, domain),
        None => document.require("initial.u", |document, key| term(document, key, &[], domain.dimension())),
    }
}

/// `run` excludes `u` and `file`. As with those two, one that is set on the command line replaces the other.
fn keep_one_source(document: &mut Document) -> Result<()> {
    let Some(other) = ["initial.u", FILE].into_iter().find(|key| document.has(key) && document.has(RUN))
    else {
        return Ok(());
    };
    let replaced = match [RUN, other].map(|key| document.is_overridden(key)) {
        [true, false] => [other, RANGE],
        [false, true] => [RUN, TIME],
        _ => return Err(document.fault(RUN, format_args!("{other} is given too; remove one of them"))),
    };
    replaced.into_iter().for_each(|key| document.remove(key));
    Ok(())
}

fn is_image(path: &Path) -> bool {
    // A pipe can be read only once, so it is left to the reader of tables.
    let starts_like_one =
        || path.is_file() && File::open(path).is_ok_and(|mut file| Format::of(&mut file).is_ok());
    has_extension(path, &IMAGE_EXTENSIONS) || starts_like_one()
}

fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension().is_some_and(|found| known.iter().any(|known| found.eq_ignore_ascii_case(known)))
}
