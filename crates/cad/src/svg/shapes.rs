//! The elements that draw lines and curves.

use std::f64::consts::{FRAC_PI_2, TAU};

use svgtypes::{NumberListParser, PathParser, PathSegment};

use super::element::Element;
use crate::Result;
use crate::drawing::{Affine, Course, MOST_SEGMENTS, Point, Span, Stroke, minus};

/// What an element draws, if it is a shape.
pub fn strokes(element: &Element) -> Result<Option<Vec<Stroke>>> {
    let stroke = match element.name() {
        "path" => return path(element).map(Some),
        "rect" => rectangle(element)?,
        "circle" => ellipse(element, [element.length("r")?.unwrap_or(0.0); 2])?,
        "ellipse" => ellipse(element, radii(element)?)?,
        "line" => through(&[element.point(["x1", "y1"])?, element.point(["x2", "y2"])?], element.line),
        "polyline" => through(&points(element)?, element.line),
        "polygon" => {
            let mut stroke = through(&points(element)?, element.line);
            stroke.line_to(stroke.start);
            stroke
        }
        _ => return Ok(None),
    };
    Ok(Some(vec![stroke]))
}

fn through(points: &[Point], line: usize) -> Stroke {
    let mut stroke = Stroke::new(points.first().copied().unwrap_or_default(), line);
    points.iter().skip(1).for_each(|&point| stroke.line_to(point));
    stroke
}

fn points(element: &Element) -> Result<Vec<Point>> {
    let numbers = NumberListParser::from(element.node.attribute("points").unwrap_or_default().trim());
    let numbers = numbers.map(|number| number.map_err(|error| element.fault("points", error)));
    match numbers.take(2 * MOST_SEGMENTS + 4).collect::<Result<Vec<f64>>>()?.as_chunks() {
        (points, []) => Ok(points.to_vec()),
        _ => Err(element.fault("points", "the last point lacks its y")),
    }
}

/// A radius that is left out is the same as the other.
fn radii(element: &Element) -> Result<Point> {
    let (x, y) = (element.length("rx")?, element.length("ry")?);
    Ok([x.or(y), y.or(x)].map(|radius| radius.unwrap_or(0.0)))
}

fn ellipse(element: &Element, radii: Point) -> Result<Stroke> {
    if radii.iter().any(|&radius| radius < 0.0) {
        return Err(element.fault("radius", "it is negative"));
    }
    Ok(Stroke::around(
        Affine::shift(element.point(["cx", "cy"])?).after(Affine::scaling(radii)),
        element.line,
    ))
}

fn rectangle(element: &Element) -> Result<Stroke> {
    let ([left, top], [width, height]) = (element.point(["x", "y"])?, element.size_or([0.0; 2])?);
    if width < 0.0 || height < 0.0 {
        return Err(element.fault("size", "it is negative"));
    }
    let (right, bottom) = (left + width, top + height);
    let [rx, ry] = radii(element)?;
    let [rx, ry] = [rx.min(width / 2.0), ry.min(height / 2.0)];
    if rx <= 0.0 || ry <= 0.0 {
        return Ok(through(
            &[[left, top], [right, top], [right, bottom], [left, bottom], [left, top]],
            element.line,
        ));
    }
    let mut stroke = Stroke::new([left + rx, top], element.line);
    for [side_end, corner_end] in [
        [[right - rx, top], [right, top + ry]],
        [[right, bottom - ry], [right - rx, bottom]],
        [[left + rx, bottom], [left, bottom - ry]],
        [[left, top + ry], [left + rx, top]],
    ] {
        stroke.line_to(side_end);
        stroke.arc_to(corner_end, FRAC_PI_2, Affine::scaling([rx, ry]));
    }
    Ok(stroke)
}

/// A stroke for each subpath.
fn path(element: &Element) -> Result<Vec<Stroke>> {
    let (mut strokes, mut stroke) = (Vec::new(), Stroke::new([0.0; 2], element.line));
    // The control points of the segment before, if it was a Bézier curve.
    let mut earlier: Vec<Point> = Vec::new();
    // One more than the limit is enough for the drawing to be refused.
    for segment in PathParser::from(element.node.attribute("d").unwrap_or_default()).take(MOST_SEGMENTS + 1) {
        let segment = segment.map_err(|error| element.fault("d", error))?;
        let from = stroke.end();
        let origin = if segment.is_abs() { [0.0; 2] } else { from };
        let at = |x: f64, y: f64| [origin[0] + x, origin[1] + y];
        // A smooth curve mirrors the last inner control point of a curve of its own degree.
        let mirrored = |degree: usize| match earlier.len() == degree + 1 {
            true => minus(from, minus(earlier[degree - 1], from)),
            false => from,
        };
        let mut controls = Vec::new();
        match segment {
            PathSegment::MoveTo { x, y, .. } => {
                strokes.push(std::mem::replace(&mut stroke, Stroke::new(at(x, y), element.line)));
            }
            PathSegment::ClosePath { .. } => {
                stroke.line_to(stroke.start);
                let next = Stroke::new(stroke.start, element.line);
                strokes.push(std::mem::replace(&mut stroke, next));
            }
            PathSegment::LineTo { x, y, .. } => stroke.line_to(at(x, y)),
            PathSegment::HorizontalLineTo { x, .. } => stroke.line_to([origin[0] + x, from[1]]),
            PathSegment::VerticalLineTo { y, .. } => stroke.line_to([from[0], origin[1] + y]),
            PathSegment::CurveTo { x1, y1, x2, y2, x, y, .. } => {
                controls = vec![from, at(x1, y1), at(x2, y2), at(x, y)];
            }
            PathSegment::SmoothCurveTo { x2, y2, x, y, .. } => {
                controls = vec![from, mirrored(3), at(x2, y2), at(x, y)];
            }
            PathSegment::Quadratic { x1, y1, x, y, .. } => controls = vec![from, at(x1, y1), at(x, y)],
            PathSegment::SmoothQuadratic { x, y, .. } => controls = vec![from, mirrored(2), at(x, y)],
            PathSegment::EllipticalArc { rx, ry, x_axis_rotation, large_arc, sweep, x, y, .. } => {
                let radii = [rx.abs(), ry.abs()];
                let angle = arc_angle(minus(at(x, y), from), radii, x_axis_rotation, large_arc);
                let stretch = Affine::rotation(x_axis_rotation).after(Affine::scaling(radii));
                stroke.arc_to(at(x, y), if sweep { angle } else { -angle }, stretch);
            }
        }
        if let Some(&end) = controls.last() {
            stroke.segments.push((Course::Spline(Span::bezier(&controls)), end));
        }
        earlier = controls;
    }
    strokes.push(stroke);
    Ok(strokes)
}

/// The angle of an arc over a chord. Radii too small to span the chord grow until they do, and give half a turn.
fn arc_angle(chord: Point, radii: Point, rotation: f64, is_large: bool) -> f64 {
    if radii.contains(&0.0) || chord == [0.0; 2] {
        return 0.0;
    }
    let [x, y] = Affine::rotation(-rotation).apply(chord);
    let small = 2.0 * ((x / radii[0]).hypot(y / radii[1]) / 2.0).min(1.0).asin();
    if is_large { TAU - small } else { small }
}
