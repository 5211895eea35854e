//! Files from CAD and drawing programs.

use std::path::Path;

use anyhow::Result;
use gtransnet_cad::{CadError, Ring, dxf, svg};

use super::text;
use crate::console::warn;
use crate::failure::{bad_input, refuse};

/// The size of an STL file.
pub const STL_BYTES: u64 = 512 << 20;
/// The size of a DXF or SVG file.
pub const DRAWING_BYTES: u64 = 64 << 20;

/// A reader's error, after the file and line.
pub fn located(path: &Path, error: &CadError) -> String {
    let line = error.line.map(|line| format!(":{line}")).unwrap_or_default();
    format!("{}{line}: {error}", path.display())
}

/// The rings of a DXF or SVG file, with at most `most_vertices` in all. None if its name ends in another way.
pub fn drawing(path: &Path, most_vertices: usize) -> Result<Option<Vec<Ring>>> {
    let name = path.display();
    let read = match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "dxf" => dxf::read,
        "svg" => svg::read,
        "dwg" => refuse!("{name}: DWG is not read; save it as DXF"),
        "svgz" => refuse!("{name}: compressed SVG is not read; save it as plain SVG"),
        "stl" => refuse!("{name}: an STL file holds a solid; set shape = \"surface\""),
        _ => return Ok(None),
    };
    let bytes = text::bytes(path, DRAWING_BYTES)?;
    if bytes.starts_with(b"AutoCAD Binary DXF") {
        refuse!("{name}: binary DXF is not read; save it as ASCII DXF");
    }
    let text = text::decode(&bytes).map_err(|reason| bad_input(format_args!("{name}: {reason}")))?;
    let drawing = read(&text, most_vertices).map_err(|error| bad_input(located(path, &error)))?;
    for (line, warning) in drawing.warnings {
        warn(format_args!("{name}:{line}: {warning}"));
    }
    Ok(Some(drawing.rings))
}
