//! The `[output]` section.

pub mod cost;
pub mod nodes;
pub mod speed;

mod labels;

use anyhow::Result;
use gtransnet_solver::Domain;
use ndarray::Array2;

use super::document::Document;
use crate::console::{exact, point};
use crate::limits;
pub use labels::Labels;

pub struct Output {
    /// The times asked for, which may lie beyond the end.
    pub times: Vec<f64>,
    /// A point in each row.
    pub probes: Array2<f64>,
    pub frames: usize,
    /// Grid nodes along the longest side of the domain.
    pub resolution: Option<usize>,
    pub checkpoint_seconds: f64,
    pub labels: Labels,
}

pub(super) fn read(document: &mut Document, domain: &Domain) -> Result<Output> {
    let times = document.numbers("output.times")?.unwrap_or_default();
    if let Some(&time) = times.iter().find(|&&time| time < 0.0) {
        let reason = format!("{} is before the start; give times from 0 on", exact(time));
        return Err(document.fault("output.times", reason));
    }
    // A filled-in case also lists its end.
    let end = document.positive("time.end")?;
    let snapshots = times.iter().filter(|&&time| time > 0.0 && Some(time) != end).count();
    check_count(document, "output.times", snapshots, limits::SNAPSHOTS)?;

    let dimension = domain.dimension();
    let probes = document.convert("output.probes", |document, value| document.as_points(value, dimension))?;
    let probes = probes.unwrap_or_default();
    check_count(document, "output.probes", probes.len(), limits::PROBES)?;
    if let Some(probe) = probes.iter().find(|probe| !domain.contains(probe)) {
        let (probe, min, max) = (point(probe), point(domain.min()), point(domain.max()));
        let reason =
            format!("{probe} is outside the domain, which lies between {min} and {max}; move it inside");
        return Err(document.fault("output.probes", reason));
    }

    document.default("output.frames", 40);
    document.default("output.checkpoint_seconds", 10);
    Ok(Output {
        times,
        probes: Array2::from_shape_fn((probes.len(), dimension), |(probe, axis)| probes[probe][axis]),
        frames: document.require("output.frames", |document, key| document.count(key, 0..=limits::FRAMES))?,
        resolution: document.count("output.resolution", 4..=limits::grid_side(dimension))?,
        checkpoint_seconds: document.require("output.checkpoint_seconds", Document::non_negative)?,
        labels: Labels::read(document)?,
    })
}

fn check_count(document: &Document, key: &str, count: usize, limit: usize) -> Result<()> {
    if count > limit {
        return Err(
            document.fault(key, format_args!("has {count} entries, over the limit of {limit}; give fewer"))
        );
    }
    Ok(())
}
