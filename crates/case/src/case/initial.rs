//! The field of the `[initial]` section, or of a table with its keys, before its noise.

mod picture;
mod snapshot;

use std::fs::File;
use std::path::Path;

use anyhow::Result;
use gtransnet_scan::Format;
use gtransnet_solver::{Domain, Formula};
use toml::Value;

use super::document::Document;
use super::problem::term;
use super::samples::Samples;
use crate::store::names;

/// Which field is to be started.
#[derive(Clone, Copy)]
pub struct Start<'a> {
    /// `initial`, or the key of a field's table.
    pub table: &'a str,
    /// `None` for the one field u.
    pub field: Option<&'a str>,
    /// The key of its bounds.
    pub bounds: &'a str,
}

impl Start<'_> {
    /// That of the one field u.
    pub const OF_U: Self = Self { table: "initial", field: None, bounds: "model.bounds" };

    fn key(self, name: &str) -> String {
        format!("{}.{name}", self.table)
    }

    /// Has the run keep a copy of the field.
    fn keep(self, document: &mut Document, extension: &str, contents: Vec<u8>) {
        document.attach(&self.key("file"), &names::initial(self.field, extension), contents);
    }
}

/// A file with one of these is read as an image even if it does not start like one, for the sake of the message.
const IMAGE_EXTENSIONS: [&str; 9] = ["png", "tif", "tiff", "npy", "npz", "jpg", "jpeg", "bmp", "gif"];

pub fn read(document: &mut Document, domain: &Domain) -> Result<Formula> {
    match from_a_file(document, domain, Start::OF_U)? {
        Some(formula) => Ok(formula),
        None => document.require("initial.u", |document, key| term(document, key, &[], domain.dimension())),
    }
}

/// `None` if the field has neither a `file` nor a `run`.
pub fn from_a_file(document: &mut Document, domain: &Domain, start: Start) -> Result<Option<Formula>> {
    let [file_key, range, run, time] = ["file", "range", "run", "time"].map(|name| start.key(name));
    let file = document.get(&file_key).map(|file| document.as_path(file)).transpose();
    let file = file.map_err(|reason| document.fault(&file_key, reason))?;
    let picture = file.as_deref().filter(|path| is_image(path));
    if document.has(&range) && picture.is_none() {
        return Err(document.fault(&range, "is for a `file` that is an image or .npy; remove it"));
    }
    if document.has(&time) && !document.has(&run) {
        return Err(document.fault(&time, "is the time of a snapshot of `run`; add that, or remove this"));
    }
    if let Some(path) = picture {
        return picture::read(document, path, domain, start).map(Some);
    }
    match file {
        Some(path) if has_extension(&path, &["bin"]) => {
            snapshot::read_kept(document, &path, domain, start).map(Some)
        }
        Some(path) => {
            let samples = Samples::read(&path, domain).map_err(|reason| document.fault(&file_key, reason))?;
            start.keep(document, "csv", samples.to_csv().into_bytes());
            Ok(Some(Formula::of_place(move |x| samples.value(x))))
        }
        None => document.has(&run).then(|| snapshot::read(document, domain, start)).transpose(),
    }
}

/// The same for each member of a family, whose `file` is a list.
pub fn of_members(
    document: &mut Document,
    domain: &Domain,
    start: Start,
    members: &[String],
) -> Result<Vec<Formula>> {
    let [file, run, time] = ["file", "run", "time"].map(|name| start.key(name));
    let given = [&run, &time].map(|key| (key, document.get(key).cloned()));
    let mut files = match document.get(&file) {
        Some(Value::Array(files)) if files.len() == members.len() => files.clone(),
        Some(_) => {
            return Err(document
                .fault(&file, format_args!("give a list of {} files, one for each member", members.len())));
        }
        None => Vec::new(),
    }
    .into_iter();
    let (mut formulas, mut kept) = (Vec::new(), Vec::new());
    for member in members {
        document.remove(&file);
        let own = given.iter().cloned().chain([(&file, files.next())]);
        own.filter_map(|(key, value)| Some((key, value?))).for_each(|(key, value)| document.set(key, value));
        formulas.extend(from_a_file(document, domain, Start { field: Some(member), ..start })?);
        kept.extend(document.get(&file).cloned());
    }
    document.set(&file, kept);
    Ok(formulas)
}

/// `run` excludes `u` and `file`. As with those two, one that is set on the command line replaces the other.
pub fn keep_one_source(document: &mut Document) -> Result<()> {
    const FILE: &str = "initial.file";
    const RUN: &str = "initial.run";
    let Some(other) = ["initial.u", FILE].into_iter().find(|key| document.has(key) && document.has(RUN))
    else {
        return Ok(());
    };
    let replaced = match [RUN, other].map(|key| document.is_overridden(key)) {
        [true, false] => [other, "initial.range"],
        [false, true] => [RUN, "initial.time"],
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
