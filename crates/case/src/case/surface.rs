//! The shape `surface`: the inside of an STL file.

use std::path::Path;

use anyhow::Result;
use gtransnet_geometry::surface::{Enclosed, enclosed_by};
use gtransnet_solver::Domain;

use super::document::Document;
use super::units::Units;
use crate::console::{rounded, warn};
use crate::input::cad;
use crate::store::names;

const FILE: &str = "domain.file";
const SCALE: &str = "domain.scale";

pub fn read(document: &mut Document) -> Result<Domain> {
    let units = Units::read(document)?;
    let scale = units.scale;
    document.set(SCALE, scale);
    let Some(value) = document.get(FILE) else {
        return Err(document.fault(FILE, "missing; add `file = \"part.stl\"` under [domain]"));
    };
    let path = document.as_path(value).map_err(|reason| document.fault(FILE, reason))?;
    // STL has no unit.
    units.conversion(None, &path).map_err(|reason| document.fault(FILE, reason))?;
    let (mut shells, bytes) = cad::solid(&path).map_err(|error| document.fault(FILE, error))?;
    shells.iter_mut().flatten().flatten().flatten().for_each(|x| *x *= scale);
    let enclosed = enclosed_by(shells)
        .map_err(|error| document.fault(FILE, format_args!("{}: {error}", path.display())))?;
    report_doubts(&enclosed, &path, scale);
    // The file is kept as it is, and `scale` stays in the case.
    document.attach(FILE, names::DOMAIN_SURFACE, bytes);
    Ok(enclosed.domain)
}

fn report_doubts(enclosed: &Enclosed, path: &Path, scale: f64) {
    let name = path.display();
    let in_file = |vertex: &[f64; 3]| vertex.map(|x| rounded(x / scale)).join(", ");
    let others =
        |count: usize| if count > 1 { format!(", and {} more like it", count - 1) } else { String::new() };
    if let Some(vertex) = enclosed.sheets.first() {
        let (vertex, others) = (in_file(vertex), others(enclosed.sheets.len()));
        warn(format_args!(
            "{name}: skipped a sheet that encloses no volume, with a vertex at ({vertex}){others}"
        ));
    }
    if let Some((vertex, is_cavity)) = enclosed.contrary.first() {
        let (vertex, others) = (in_file(vertex), others(enclosed.contrary.len()));
        let verdict = match is_cavity {
            true => "faces as a solid does, but lies within one, and is taken for a cavity",
            false => "faces as a cavity does, but is not wholly within a solid, and is taken for a solid",
        };
        warn(format_args!("{name}: the shell with a vertex at ({vertex}) {verdict}{others}"));
    }
}
