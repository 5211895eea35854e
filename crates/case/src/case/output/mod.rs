//! The `[output]` section.

pub mod cost;
pub mod nodes;
pub mod speed;

mod columns;
mod labels;
mod times;

use anyhow::Result;
use gtransnet_expression::Expression;
use gtransnet_model::Names;
use gtransnet_solver::Domain;
use ndarray::Array2;

use super::document::Document;
use super::values::{as_text, each, parsed};
use crate::console::{exact, point};
use crate::limits;
pub use columns::Columns;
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
    /// Formulas in the fields that make one picture, each with its text.
    pub components: Vec<(String, Expression)>,
}

pub(super) fn read(document: &mut Document, domain: &Domain, names: &Names) -> Result<Output> {
    let times = document.convert("output.times", times::as_times)?.unwrap_or_default();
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
        components: components(document, names)?,
    })
}

fn components(document: &mut Document, names: &Names) -> Result<Vec<(String, Expression)>> {
    const KEY: &str = "output.components";
    let texts = document.convert(KEY, |_, value| each(value, "entry", as_text))?.unwrap_or_default();
    check_count(document, KEY, texts.len(), limits::COMPONENTS)?;
    if !texts.is_empty() && super::fields::tables(document).is_empty() {
        return Err(document.fault(KEY, "is for a case with [field.…] tables; remove it"));
    }
    let mut scope = names.of_coefficients(None);
    scope.variables.retain(|own| gtransnet_model::Symbol::from_number(own.1).is_some());
    texts
        .into_iter()
        .map(|text| Ok((text.clone(), parsed(&text, &scope).map_err(|reason| document.fault(KEY, reason))?)))
        .collect()
}

fn check_count(document: &Document, key: &str, count: usize, limit: usize) -> Result<()> {
    if count > limit {
        return Err(
            document.fault(key, format_args!("has {count} entries, over the limit of {limit}; give fewer"))
        );
    }
    Ok(())
}
