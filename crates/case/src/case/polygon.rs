//! From the keys of a polygon to its domain.

mod faults;
mod parting;

use anyhow::Result;
use gtransnet_geometry::nested_polygon;
use gtransnet_solver::{Domain, GeometryError};
use toml::Value;

use super::document::Document;
use super::rings::{Point, Ring};
use super::units::Units;
use super::values::{Checked, each};
use crate::input::cad;
use crate::limits;

const VERTICES: &str = "domain.vertices";
const HOLES: &str = "domain.holes";
const SCALE: &str = "domain.scale";

/// A domain with its rings as it uses them.
struct Polygon {
    domain: Domain,
    rings: Vec<Ring>,
    is_hole: Vec<bool>,
}

pub fn read(document: &mut Document) -> Result<Domain> {
    let key = if document.has("domain.file") { "domain.file" } else { VERTICES };
    let units = Units::read(document)?;
    let scale = units.scale;
    let mut room = limits::VERTICES;
    let value = document.require(key, |document, key| Ok(document.get(key).cloned()))?;
    let mut rings = given(document, key, &value, &units, &mut room, parting::outline_and_holes)
        .map_err(|reason| document.fault(key, reason))?;
    if let Some(value) = document.get(HOLES) {
        let holes = each(value, "hole", |hole| {
            given(document, HOLES, hole, &units, &mut room, parting::separate_holes)
        });
        rings.extend(holes.map_err(|reason| document.fault(HOLES, reason))?.into_iter().flatten());
    }
    // Faults are looked for before scaling, so that their positions are those in the file, in `unit`.
    let located = |rings: &[Ring]| build(rings).map_err(|error| faults::locate(document, rings, &error));
    let mut polygon = located(&rings)?;
    if scale != 1.0 {
        polygon = located(&polygon.rings.into_iter().map(|ring| ring.scaled(scale)).collect::<Vec<_>>())?;
    }
    fill_in(document, &polygon);
    Ok(polygon.domain)
}

/// Writes the scaled vertices into the case, which then stands alone.
fn fill_in(document: &mut Document, polygon: &Polygon) {
    let listed = |holes: bool| -> Vec<Vec<Vec<f64>>> {
        let rings = polygon.rings.iter().zip(&polygon.is_hole).filter(|(_, is_hole)| **is_hole == holes);
        rings.map(|(ring, _)| ring.points().into_iter().map(Vec::from).collect()).collect()
    };
    let (mut outlines, holes) = (listed(false), listed(true));
    if outlines.len() == 1 {
        document.replace(VERTICES, outlines.remove(0));
    } else {
        document.replace(VERTICES, outlines);
    }
    if !holes.is_empty() {
        document.set(HOLES, holes);
    }
    document.remove(SCALE);
}

/// The rings in a list of vertices, a list of such lists, or a file, which may use up `room` vertices.
/// `part` finds the rings in what gives all its vertices in a row.
fn given(
    document: &Document,
    key: &'static str,
    value: &Value,
    units: &Units,
    room: &mut usize,
    part: fn(&Ring) -> Vec<Ring>,
) -> Checked<Vec<Ring>> {
    let mut take_room = |ring: Ring| {
        *room = room.checked_sub(ring.vertices.len()).ok_or_else(|| {
            format!("the polygon has more than the limit of {} vertices; simplify it", limits::VERTICES)
        })?;
        Ok(ring)
    };
    let mut listed = |list: &Value| take_room(Ring::from_list(&document.as_points(list, 2)?, key));
    if value.get(0).and_then(|first| first.get(0)).is_some_and(Value::is_array) {
        return each(value, "ring", listed);
    } else if !value.is_str() {
        return Ok(part(&listed(value)?));
    }
    let path = document.as_path(value)?;
    match cad::drawing(&path, limits::VERTICES).map_err(|error| error.to_string())? {
        Some(drawing) => {
            let factor = units.conversion(drawing.unit, &path)?;
            let converted = |ring| Ring::from_drawing(ring, &path, key).scaled(factor);
            drawing.rings.into_iter().map(converted).map(take_room).collect()
        }
        None => {
            // A table of holes is in the unit of the case, as a list is.
            if key != HOLES {
                units.conversion(None, &path)?;
            }
            Ok(part(&take_room(Ring::from_file(&path, key).map_err(|error| error.to_string())?)?))
        }
    }
}

/// How many of the rings come from the first key, and so are bodies or holes as their nesting decides.
fn outlines(rings: &[Ring]) -> usize {
    rings.iter().take_while(|ring| ring.key == rings[0].key).count()
}

/// Vertices are merged only where the polygon fails without that, so a hairline slit stays as it was drawn.
fn build(rings: &[Ring]) -> Result<Polygon, GeometryError> {
    let attempt = |rings: Vec<Ring>| {
        let points: Vec<Vec<Point>> = rings.iter().map(Ring::points).collect();
        let (domain, is_hole) = nested_polygon(&points, outlines(&rings))?;
        Ok(Polygon { domain, rings, is_hole })
    };
    match attempt(rings.to_vec()) {
        Err(GeometryError::Crossing { .. }) => attempt(rings.iter().map(Ring::merged).collect()),
        outcome => outcome,
    }
}
