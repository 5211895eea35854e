//! An initial field from a snapshot of another run. The new run keeps the field itself, and so outlives the old.

use std::path::Path;

use anyhow::Result;
use gtransnet_geometry::cut::Cell;
use gtransnet_geometry::scattered;
use gtransnet_solver::{Domain, Field, Formula};
use ndarray::{Axis, aview1};

use super::{FILE, RUN, TIME};
use crate::case::document::Document;
use crate::case::values::Checked;
use crate::console::rounded;
use crate::store::checkpoint::Checkpoint;
use crate::store::names;

/// The old domain must hold those of this many points of the bounding box that lie in the new one.
const TRIAL_POINTS: usize = 1 << 16;
/// A run may pass the bounds of its potential by half this share of their range, and its snapshot is then cut back.
const PAST_BOUNDS: f64 = 0.01;

pub fn read(document: &mut Document, domain: &Domain) -> Result<Formula> {
    let time = document.non_negative(TIME)?;
    let name = document.require(RUN, |document, key| Ok(document.get(key).cloned()))?;
    let folder = document.as_path(&name).map_err(|reason| document.fault(RUN, reason))?;
    let (checkpoint, earlier) = Checkpoint::load(&folder).map_err(|error| document.fault(RUN, error))?;
    if earlier.names.fields.len() > 1 {
        return Err(document.fault(RUN, "that run has several fields; give one of its .npy files as `file`"));
    }
    let still = checkpoint
        .still_at(time.unwrap_or(checkpoint.time()))
        .map_err(|reason| document.fault(TIME, reason))?;
    check_cover(&earlier.domain, domain).map_err(|reason| document.fault(RUN, reason))?;
    let field = still.field(&folder).map_err(|error| document.fault(RUN, error))?;
    [RUN, TIME].into_iter().for_each(|key| document.remove(key));
    document.attach(FILE, names::INITIAL_FIELD, field.to_bytes());
    as_function(document, field)
}

/// Reads the field that a filled-in case names.
pub fn read_kept(document: &mut Document, path: &Path, domain: &Domain) -> Result<Formula> {
    let fault =
        |reason: &dyn std::fmt::Display| document.fault(FILE, format_args!("{}: {reason}", path.display()));
    let bytes = std::fs::read(path).map_err(|error| fault(&format_args!("cannot be read: {error}")))?;
    let field = Field::from_bytes(&bytes)
        .map_err(|error| fault(&format_args!("{error}; to start from a run, give its folder as `run`")))?;
    field.values(aview1(domain.min()).insert_axis(Axis(0))).map_err(|error| fault(&error))?;
    document.attach(FILE, names::INITIAL_FIELD, bytes);
    as_function(document, field)
}

fn as_function(document: &mut Document, field: Field) -> Result<Formula> {
    let [low, high] = match document.numbers("model.bounds")?.as_deref() {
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
