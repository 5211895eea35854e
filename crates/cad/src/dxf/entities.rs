//! The entities that draw lines and curves.

use std::f64::consts::TAU;

use super::records::{Record, code};
use super::spline;
use crate::clusters::size;
use crate::drawing::{Affine, Course, Point, Stroke};
use crate::{CadError, Result};

const RADIUS: i32 = 40;
const BULGE: i32 = 42;

/// The flag of a closed polyline or spline.
pub const CLOSED: i64 = 1;

/// What an entity draws, if it is a line or a curve. A `POLYLINE` has its vertices `attached`.
pub fn stroke(entity: &Record, attached: &[Record]) -> Result<Option<Stroke>> {
    const IN_SPACE: i64 = 8;
    const MESH: i64 = 16 | 64;
    let (mut stroke, is_in_own_plane) = match entity.kind.as_str() {
        "LINE" => (line(entity)?, false),
        "CIRCLE" => (Stroke::around(circle(entity)?, entity.line), true),
        "ARC" => {
            let angles = [entity.number(50)?, entity.number(51)?].map(f64::to_radians);
            (arc(circle(entity)?, angles, entity.line), true)
        }
        "ELLIPSE" => (ellipse(entity)?, false),
        "LWPOLYLINE" => (with_bulges(entity, &light_vertices(entity)?)?, true),
        "POLYLINE" if !entity.has_flag(MESH)? => {
            (with_bulges(entity, &attached_vertices(attached)?)?, !entity.has_flag(IN_SPACE)?)
        }
        "SPLINE" => (spline::stroke(entity)?, false),
        _ => return Ok(None),
    };
    if is_in_own_plane {
        stroke.transform(own_plane(entity)?);
    }
    Ok(Some(stroke))
}

/// The map from an entity's own coordinates to those of the drawing. Mirroring leaves an entity face down.
pub fn own_plane(entity: &Record) -> Result<Affine> {
    let [x, y] = [entity.number_or(code::NORMAL, 0.0)?, entity.number_or(code::NORMAL + 10, 0.0)?];
    let z = entity.number_or(code::NORMAL + 20, 1.0)?;
    if x.hypot(y) > 1e-6 * z.abs() {
        let reason = format!("this {} does not lie in the plane of x and y; export a flat view", entity.kind);
        return Err(CadError::at(entity.line, reason));
    }
    Ok(Affine::scaling([if z < 0.0 { -1.0 } else { 1.0 }, 1.0]))
}

/// Whether the points of an entity, or of its vertices, differ in z.
pub fn has_varying_height(group: &[Record]) -> Result<bool> {
    let (records, codes) = match group[0].kind.as_str() {
        "LINE" | "SPLINE" => (&group[..1], &[code::POINT, code::SECOND_POINT][..]),
        "POLYLINE" => (&group[1..], &[code::POINT][..]),
        _ => return Ok(false),
    };
    let (mut points, mut heights) = (Vec::new(), Vec::new());
    for record in records {
        for &code in codes {
            points.extend(record.points(code)?);
            heights.extend(record.numbers(code + 20)?.into_iter().map(|z| [z]));
        }
    }
    Ok(!heights.is_empty() && size(&heights) > 1e-6 * size(&points))
}

fn line(entity: &Record) -> Result<Stroke> {
    let mut stroke = Stroke::new(entity.point(code::POINT)?, entity.line);
    stroke.line_to(entity.point(code::SECOND_POINT)?);
    Ok(stroke)
}

fn circle(entity: &Record) -> Result<Affine> {
    Ok(Affine::shift(entity.point(code::POINT)?).after(Affine::scaling([entity.number(RADIUS)?.abs(); 2])))
}

/// An arc runs anticlockwise from its first angle to its second.
fn arc(ellipse: Affine, [start, end]: [f64; 2], line: usize) -> Stroke {
    // Files give 2π to as few as six digits.
    if ((end - start).abs() - TAU).abs() < 1e-5 {
        return Stroke::around(ellipse, line);
    }
    Stroke::along([Course::Arc { ellipse, start, sweep: (end - start).rem_euclid(TAU) }], line)
}

fn ellipse(entity: &Record) -> Result<Stroke> {
    let (major, ratio) = (entity.point(code::SECOND_POINT)?, entity.number(40)?);
    // The minor axis is a quarter turn from the major, about the normal.
    let handedness = own_plane(entity)?.axes[0][0];
    let minor = [-major[1], major[0]].map(|x| handedness * ratio * x);
    let ellipse = Affine { axes: [major, minor], origin: entity.point(code::POINT)? };
    Ok(arc(ellipse, [entity.number_or(41, 0.0)?, entity.number_or(42, TAU)?], entity.line))
}

/// The vertices of an `LWPOLYLINE`, each with its bulge. A bulge of zero is usually left out.
fn light_vertices(entity: &Record) -> Result<Vec<(Point, f64)>> {
    let mut vertices: Vec<(Point, f64)> =
        entity.points(code::POINT)?.into_iter().map(|at| (at, 0.0)).collect();
    let mut passed = 0;
    for field in &entity.fields {
        match field.code {
            code::POINT => passed += 1,
            BULGE if passed > 0 => vertices[passed - 1].1 = field.number()?,
            _ => {}
        }
    }
    if entity.number_or(90, 0.0)? > vertices.len() as f64 {
        return Err(entity.damaged("it has fewer vertices than it says"));
    }
    Ok(vertices)
}

fn attached_vertices(attached: &[Record]) -> Result<Vec<(Point, f64)>> {
    /// A smoothed polyline keeps the frame that it was made from, but does not draw it.
    const FRAME: i64 = 16;
    let mut vertices = Vec::new();
    for vertex in attached.iter().filter(|record| record.kind == "VERTEX") {
        if !vertex.has_flag(FRAME)? {
            vertices.push((vertex.point(code::POINT)?, vertex.number_or(BULGE, 0.0)?));
        }
    }
    Ok(vertices)
}

/// The bulge of a vertex is the tangent of a quarter of the angle of the arc that starts there.
fn with_bulges(entity: &Record, vertices: &[(Point, f64)]) -> Result<Stroke> {
    let mut stroke = Stroke::new(vertices.first().map_or([0.0; 2], |(start, _)| *start), entity.line);
    let edges = vertices.len().saturating_sub(usize::from(!entity.has_flag(CLOSED)?));
    for (index, (_, bulge)) in vertices[..edges].iter().enumerate() {
        let (end, _) = vertices[(index + 1) % vertices.len()];
        stroke.arc_to(end, 4.0 * bulge.atan(), Affine::IDENTITY);
    }
    Ok(stroke)
}
