//! Splines, given by control points or by points to pass through.

use super::entities::CLOSED;
use super::records::{Record, code};
use crate::Result;
use crate::clusters::distance;
use crate::drawing::{Course, Point, Span, Stroke, minus};

const KNOT: i32 = 40;
const WEIGHT: i32 = 41;
const DEGREE: i32 = 71;
const START_TANGENT: i32 = 12;
const END_TANGENT: i32 = 13;

/// CAD programs stop at 11.
const HIGHEST_DEGREE: usize = 25;

pub fn stroke(entity: &Record) -> Result<Stroke> {
    let controls = entity.points(code::POINT)?;
    let spans =
        if controls.is_empty() { through_fit_points(entity)? } else { from_controls(entity, controls)? };
    let mut stroke = Stroke::along(spans.into_iter().map(Course::Spline), entity.line);
    if entity.has_flag(CLOSED)? && distance(stroke.start, stroke.end()) > 0.0 {
        stroke.line_to(stroke.start);
    }
    Ok(stroke)
}

fn from_controls(entity: &Record, points: Vec<Point>) -> Result<Vec<Span>> {
    let (degree, knots) = (entity.number(DEGREE)? as usize, entity.numbers(KNOT)?);
    let mut weights = entity.numbers(WEIGHT)?;
    if weights.is_empty() {
        weights = vec![1.0; points.len()];
    }
    if !(1..=HIGHEST_DEGREE).contains(&degree) || points.len() <= degree {
        return Err(entity.damaged("its degree does not fit its control points"));
    }
    if knots.len() != points.len() + degree + 1 || !knots.is_sorted() || knots[degree] == knots[points.len()]
    {
        return Err(entity.damaged("its knots do not fit its control points"));
    }
    if weights.len() != points.len() || weights.iter().any(|&weight| weight <= 0.0) {
        return Err(entity.damaged("it needs a positive weight for each control point"));
    }
    let controls: Vec<(Point, f64)> = points.into_iter().zip(weights).collect();
    let span = |first: usize| Span {
        knots: knots[first + 1..=first + 2 * degree].to_vec(),
        controls: controls[first..=first + degree].to_vec(),
    };
    let has_length = |first: &usize| knots[first + degree] < knots[first + degree + 1];
    Ok((0..controls.len() - degree).filter(has_length).map(span).collect())
}

/// The cubic spline with continuous curvature whose parameter is the length of the chords. An end with no
/// tangent given has no curvature.
fn through_fit_points(entity: &Record) -> Result<Vec<Span>> {
    let mut points = entity.points(code::SECOND_POINT)?;
    let is_closed = entity.has_flag(CLOSED)?;
    if is_closed {
        points.extend(points.first().copied());
    }
    points.dedup();
    if points.len() < 2 {
        return Err(entity.damaged("it has neither control points nor fit points"));
    }
    let tangent = |code: i32| -> Result<Option<Point>> {
        let given = entity.points(code)?.into_iter().find(|&tangent| tangent != [0.0; 2]);
        Ok(given.map(|[x, y]| [x / x.hypot(y), y / x.hypot(y)]))
    };
    let velocities = velocities(&points, is_closed, [tangent(START_TANGENT)?, tangent(END_TANGENT)?]);
    let span = |index: usize| {
        let (from, to) = (points[index], points[index + 1]);
        let third = distance(from, to) / 3.0;
        let leaving = [0, 1].map(|axis| from[axis] + third * velocities[index][axis]);
        let arriving = [0, 1].map(|axis| to[axis] - third * velocities[index + 1][axis]);
        Span::bezier(&[from, leaving, arriving, to])
    };
    Ok((0..points.len() - 1).map(span).collect())
}

/// The derivative v at each point. Over the chords beside it, of length h and direction d, continuous curvature
/// asks for Σ (2v + v_neighbour − 3d) / h = 0.
fn velocities(points: &[Point], is_closed: bool, given: [Option<Point>; 2]) -> Vec<Point> {
    let last = points.len() - 1;
    let mut velocities = vec![[0.0; 2]; points.len()];
    // Each sweep at least halves the error.
    for _ in 0..f64::MANTISSA_DIGITS {
        for index in 0..=last {
            let before = if index > 0 { Some(index - 1) } else { is_closed.then_some(last - 1) };
            let after = if index < last { Some(index) } else { is_closed.then_some(0) };
            let beside = [before.map(|chord| (chord, chord)), after.map(|chord| (chord, chord + 1))];
            let (mut sum, mut weight) = ([0.0; 2], 0.0);
            for (chord, neighbour) in beside.into_iter().flatten() {
                let (from, to) = (points[chord], points[chord + 1]);
                let (step, length) = (minus(to, from), distance(from, to));
                sum = [0, 1].map(|a| sum[a] + (3.0 * step[a] / length - velocities[neighbour][a]) / length);
                weight += 2.0 / length;
            }
            let fixed = given[0].filter(|_| index == 0).or(given[1].filter(|_| index == last));
            velocities[index] = fixed.unwrap_or(sum.map(|sum| sum / weight));
        }
    }
    velocities
}
