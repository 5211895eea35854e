//! The shape `surface`: the inside of an STL file.

use std::path::Path;

use anyhow::Result;
use gtransnet_cad::stl::{self, Shell};
use gtransnet_geometry::surface::{Enclosed, enclosed_by};
use gtransnet_solver::Domain;

use super::document::Document;
use super::values::Checked;
use crate::console::{rounded, warn};
use crate::input::{cad, text};
use crate::store::names;

const FILE: &str = "domain.file";
const SCALE: &str = "domain.scale";

/// The keys that ask for one global network, which needs a rule of high order over the whole domain.
const GLOBAL_KEYS: [&str; 4] = ["solver.features", "solver.layers", "solver.gamma", "solver.points"];

pub fn read(document: &mut Document) -> Result<Domain> {
    check_method(document)?;
    document.default(SCALE, 1.0);
    let scale = document.require(SCALE, Document::positive)?;
    let Some(value) = document.get(FILE) else {
        return Err(document.fault(FILE, "missing; add `file = \"part.stl\"` under [domain]"));
    };
    let path = document.as_path(value).map_err(|reason| document.fault(FILE, reason))?;
    let bytes = text::bytes(&path, cad::STL_BYTES).map_err(|error| document.fault(FILE, error))?;
    let mut shells = shells(&bytes, &path).map_err(|reason| document.fault(FILE, reason))?;
    shells.iter_mut().flatten().flatten().flatten().for_each(|x| *x *= scale);
    let enclosed = enclosed_by(shells)
        .map_err(|error| document.fault(FILE, format_args!("{}: {error}", path.display())))?;
    report_doubts(&enclosed, &path, scale);
    // The file is kept as it is, and `scale` stays in the case.
    document.attach(FILE, names::DOMAIN_SURFACE, bytes);
    Ok(enclosed.domain)
}

fn check_method(document: &Document) -> Result<()> {
    let method = document.get("solver.method").and_then(|method| method.as_str()).map(str::trim);
    let key = match method {
        Some(method) => ["galerkin", "collocation"]
            .iter()
            .any(|global| global.eq_ignore_ascii_case(method))
            .then_some("solver.method"),
        None => GLOBAL_KEYS.into_iter().find(|key| document.has(key)),
    };
    key.map_or(Ok(()), |key| {
        Err(document
            .fault(key, "asks for one global network, but domain.shape = \"surface\" needs tiles; remove it"))
    })
}

fn shells(bytes: &[u8], path: &Path) -> Checked<Vec<Shell>> {
    let shells = if stl::is_binary(bytes) {
        stl::read_binary(bytes)
    } else {
        stl::read_text(&text::decode(bytes).map_err(|reason| format!("{}: {reason}", path.display()))?)
    };
    shells.map_err(|error| cad::located(path, &error))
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
