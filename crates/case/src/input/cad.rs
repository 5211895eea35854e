//! Files from CAD and drawing programs.

use std::path::Path;

use anyhow::{Error, Result};
use encoding_rs::UTF_8;
use gtransnet_cad::stl::{self, Shell};
use gtransnet_cad::{CadError, Drawing, dxf, svg};

use super::text;
use crate::console::warn;
use crate::failure::{bad_input, refuse};

/// The size of an STL file.
const STL_BYTES: u64 = 512 << 20;
/// The size of a DXF or SVG file.
const DRAWING_BYTES: u64 = 64 << 20;

/// A reader's error, after the file and line.
fn located(path: &Path, error: &CadError) -> Error {
    let line = error.line.map(|line| format!(":{line}")).unwrap_or_default();
    bad_input(format_args!("{}{line}: {error}", path.display()))
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The shells of an STL file, and the file itself.
pub fn solid(path: &Path) -> Result<(Vec<Shell>, Vec<u8>)> {
    let name = path.display();
    match extension(path).as_str() {
        "dxf" | "svg" | "csv" => refuse!("{name}: such a file holds outlines; set shape = \"polygon\""),
        "step" | "stp" | "iges" | "igs" | "obj" | "ply" | "3mf" => {
            refuse!("{name}: this format is not read; export it as STL")
        }
        _ => {}
    }
    let bytes = text::bytes(path, STL_BYTES)?;
    let shells = if stl::is_binary(&bytes) {
        stl::read_binary(&bytes)
    } else {
        stl::read_text(&text::decode(&bytes, UTF_8, path)?)
    };
    Ok((shells.map_err(|error| located(path, &error))?, bytes))
}

/// A DXF or SVG file, with at most `most_vertices` in all. None if its name ends in another way.
pub fn drawing(path: &Path, most_vertices: usize) -> Result<Option<Drawing>> {
    let name = path.display();
    let is_dxf = match extension(path).as_str() {
        "dxf" => true,
        "svg" => false,
        "dwg" => refuse!("{name}: DWG is not read; save it as DXF"),
        "svgz" => refuse!("{name}: compressed SVG is not read; save it as plain SVG"),
        "stl" => refuse!("{name}: an STL file holds a solid; set shape = \"surface\""),
        _ => return Ok(None),
    };
    let bytes = text::bytes(path, DRAWING_BYTES)?;
    if bytes.starts_with(b"AutoCAD Binary DXF") {
        refuse!("{name}: binary DXF is not read; save it as ASCII DXF");
    }
    let drawing = match is_dxf {
        true => dxf::read(&text::decode(&bytes, dxf::encoding(&bytes), path)?, most_vertices),
        false => svg::read(&text::decode(&bytes, UTF_8, path)?, most_vertices),
    };
    let drawing = drawing.map_err(|error| located(path, &error))?;
    for (line, warning) in &drawing.warnings {
        warn(format_args!("{name}:{line}: {warning}"));
    }
    Ok(Some(drawing))
}
