//! The names of the files in a run's folder.

use gtransnet_expression::is_name;

pub const CASE: &str = "case.toml";
pub const DOMAIN_IMAGE: &str = "domain.npy";
pub const DOMAIN_SURFACE: &str = "domain.stl";
pub const CHECKPOINT: &str = "checkpoint.bin";
pub const FIELDS: &str = "fields.bin";
pub const SERIES: &str = "series.csv";
pub const PROBES: &str = "probes.csv";
pub const SNAPSHOTS: &str = "snapshots.csv";
pub const EXTENDED_PVD: &str = "extended.pvd";
pub const ANIMATION: &str = "animation.gif";
pub const REPORT: &str = "report.html";

/// Several ranks save their state in each of these in turn.
pub const STATES: [&str; 2] = ["ranks-a.bin", "ranks-b.bin"];

/// The files that a checkpoint may refer to.
pub const ARCHIVES: [&str; 3] = [FIELDS, STATES[0], STATES[1]];

/// Each is drawn as `.svg` and as `.png`.
pub const CURVES: [&str; 7] = ["energy", "mass", "length", "probes", "integrals", "voltage", "forces"];

/// The copy of an initial field: that of the one field u, or of a named one.
pub fn initial(field: Option<&str>, extension: &str) -> String {
    field.map_or(format!("initial.{extension}"), |name| format!("initial-{name}.{extension}"))
}

/// Whether a run may keep an input of this name beside its case, so that the folder stands alone.
pub fn is_attachment(name: &str) -> bool {
    let (stem, extension) = name.split_once('.').unwrap_or_default();
    let is_initial = stem == "initial" || stem.strip_prefix("initial-").is_some_and(is_name);
    is_initial && ["csv", "npy", "bin", "png", "tiff"].contains(&extension)
        || [DOMAIN_IMAGE, DOMAIN_SURFACE].contains(&name)
}

/// Whether a file of this name is one that results are drawn from.
pub fn is_stored(name: &str) -> bool {
    name == CASE || ARCHIVES.contains(&name) || is_attachment(name)
}

/// The `stem` is the name of a field, or [`Case::stem`](crate::case::Case::stem).
pub fn snapshot(stem: &str, index: usize, extension: &str) -> String {
    format!("{stem}_{index:04}.{extension}")
}

pub fn pvd(stem: &str) -> String {
    format!("{stem}.pvd")
}

/// A snapshot with its values continued beyond the wall.
pub fn extended(index: usize) -> String {
    format!("extended_{index:04}.vti")
}

/// Whether a run could write a file of this name. No such name leads out of the folder.
pub fn is_output(name: &str) -> bool {
    let (stem, extension) = name.split_once('.').unwrap_or_default();
    let numbered = stem.rsplit_once('_').and_then(|(field, digits)| Some((field, digits.parse().ok()?)));
    let is_of_a_snapshot = |(field, index): (&str, usize)| {
        let kinds: &[&str] =
            if ["u", "fields"].contains(&field) { &["vti", "npy", "png", "svg"] } else { &["npy"] };
        extended(index) == name
            || is_name(field) && kinds.iter().any(|kind| snapshot(field, index, kind) == name)
    };
    [CASE, CHECKPOINT, FIELDS, SERIES, PROBES, SNAPSHOTS, EXTENDED_PVD, ANIMATION, REPORT].contains(&name)
        || ["u", "fields"].map(pvd).contains(&name.into())
        || is_attachment(name)
        || STATES.contains(&name)
        || CURVES.contains(&stem) && ["svg", "png"].contains(&extension)
        || numbered.is_some_and(is_of_a_snapshot)
}
