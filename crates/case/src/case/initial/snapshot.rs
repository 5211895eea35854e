//! An initial field from a snapshot of another run. The new run keeps the field itself, and so outlives the old.

use std::path::Path;

use anyhow::Result;
use gtransnet_geometry::cut::Cell;
use gtransnet_geometry::scattered;
use gtransnet_solver::{Domain, Field, Formula};
use gtransnet_stepping::one_field_of;
use ndarray::{Axis, aview1};

use super::Start;
use crate::case::document::Document;
use crate::case::values::Checked;
use crate::console::rounded;
use crate::store::checkpoint::Checkpoint;

/// The old domain must hold those of this many points of the bounding box that lie in the new one.
const TRIAL_POINTS: usize = 1 << 16;
/// A run may pass the bounds of its potential by half this share of their range, and its snapshot is then cut back.
const PAST_BOUNDS: f64 = 0.01;

/// From the earlier run's only field, or from that of the same name.
pub fn read(document: &mut Document, domain: &Domain, start: Start) -> Result<Formula> {
    let [run, time_key] = ["run", "time"].map(|name| start.key(name));
    let time = document.non_negative(&time_key)?;
    let name = document.require(&run, |document, key| Ok(document.get(key).cloned()))?;
    let folder = document.as_path(&name).map_err(|reason| document.fault(&run, reason))?;
    let (checkpoint, earlier) = Checkpoint::load(&folder).map_err(|error| document.fault(&run, error))?;
    let (fields, own) = (&earlier.names.fields, start.field.unwrap_or("u"));
    let Some(number) = fields.iter().position(|field| field.0 == own || fields.len() == 1) else {
        let reason = format_args!(
            "that run has several fields, and none is `{own}`; give one of its .npy files as `file`"
        );
        return Err(document.fault(&run, reason));
    };
    let still = checkpoint
        .still_at(time.unwrap_or(checkpoint.time()))
        .map_err(|reason| document.fault(&time_key, reason))?;
    check_cover(&earlier.domain, domain).map_err(|reason| document.fault(&run, reason))?;
    let all = still.field(&folder).map_err(|error| document.fault(&run, error))?;
    let field =
        one_field_of(&all, number).ok_or_else(|| document.fault(&run, "its snapshot lacks that field"))?;
    [run, time_key].iter().for_each(|key| document.remove(key));
    start.keep(document, "bin", field.to_bytes());
    as_function(document, field, start)
}

/// Reads the field that a filled-in case names.
pub fn read_kept(document: &mut Document, path: &Path, domain: &Domain, start: Start) -> Result<Formula> {
    let fault = |reason: &dyn std::fmt::Display| {
        document.fault(&start.key("file"), format_args!("{}: {reason}", path.display()))
    };
    let bytes = std::fs::read(path).map_err(|error| fault(&format_args!("cannot be read: {error}")))?;
    let field = Field::from_bytes(&bytes)
        .map_err(|error| fault(&format_args!("{error}; to start from a run, give its folder as `run`")))?;
    field.values(aview1(domain.min()).insert_axis(Axis(0))).map_err(|error| fault(&error))?;
    start.keep(document, "bin", bytes);
    as_function(document, field, start)
}

fn as_function(document: &mut Document, field: Field, start: Start) -> Result<Formula> {
    let [low, high] = match document.numbers(start.bounds)?.as_deref() {
        Some(&[low, high]) => [low, high],
        _ => [f64::MIN, f64::MAX],
    };
    Ok(Formula::of_place(move |x| {
        let u = field.values(aview1(x).insert_axis(Axis(0))).map_or(f64::NAN, |values| values[0]);
        let within = u.clamp(low, high);
        if (u - within).abs() <= PAST_BOUNDS * (high - low) { within } else { u }
    }))
}

/// A field means nothing outside its own domain.
fn check_cover(old: &Domain, new: &Domain) -> Checked<()> {
    let (bounds, dimension) = (Cell::around(new), new.dimension());
    if old.dimension() != dimension {
        return Err(format!(
            "mixed dimensions: that run has {}, and this domain {dimension}",
            old.dimension()
        ));
    }
    let mut points = scattered(dimension, 0..TRIAL_POINTS).map(|unit| bounds.world(unit));
    match points.find(|point| new.contains(&point[..dimension]) && !old.contains(&point[..dimension])) {
        None => Ok(()),
        Some(point) => Err(format!(
            "this domain reaches beyond that of the run, as at ({}); give the same domain or a part of it, or \
             stretch a snapshot's .npy over it with `file`",
            Vec::from_iter(point[..dimension].iter().copied().map(rounded)).join(", ")
        )),
    }
}
