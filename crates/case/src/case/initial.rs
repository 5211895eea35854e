//! The field of the `[initial]` section, before its noise.

use anyhow::Result;
use gtransnet_solver::Domain;

use super::document::Document;
use super::samples::Samples;
use crate::input::table::AXES;
use crate::store::names;

type InitialField = Box<dyn Fn(&[f64]) -> f64 + Send + Sync>;

pub fn read(document: &mut Document, domain: &Domain) -> Result<InitialField> {
    let Some(file) = document.get("initial.file") else {
        let axes = &AXES[..domain.dimension()];
        let u = document.require("initial.u", |document, key| document.formula(key, axes))?;
        return Ok(Box::new(move |x| u.eval(x)));
    };
    let samples = document.as_path(file).and_then(|path| Samples::read(&path, domain));
    let samples = samples.map_err(|reason| document.fault("initial.file", reason))?;
    document.attach("initial.file", names::INITIAL, samples.to_csv().into_bytes());
    Ok(Box::new(move |x| samples.value(x)))
}
