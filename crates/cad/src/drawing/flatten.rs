//! Following curves with straight edges that enclose the same area.

use std::f64::consts::TAU;

use super::stroke::{Course, Point, Stroke, cross, minus};
use crate::clusters::distance;
use crate::text::LARGEST_NUMBER;
use crate::{CadError, Result};

/// The edges to a full turn, from the finest choice to the coarsest. At the finest, a polygon takes no vertex of
/// a curve for a corner.
const EDGES_TO_A_TURN: [u32; 5] = [256, 128, 64, 32, 16];

/// A curve is halved no more often than this, even at a cusp.
const MOST_HALVINGS: u32 = 14;

/// Points of a curve this near to its chord, as a share of the chord, lie on it.
const STRAIGHT: f64 = 1e-9;

/// A stroke of straight edges.
#[derive(Clone)]
pub struct Polyline {
    /// No two in a row are equal.
    pub points: Vec<Point>,
    pub line: usize,
}

impl Polyline {
    pub fn length(&self) -> f64 {
        self.points.windows(2).map(|edge| distance(edge[0], edge[1])).sum()
    }

    pub fn ends(&self) -> [Point; 2] {
        [self.points[0], self.points[self.points.len() - 1]]
    }
}

/// The strokes as finely as `most_edges` allows, with a remark if that is coarse enough to matter.
pub fn within(strokes: &[Stroke], most_edges: usize) -> Result<(Vec<Polyline>, Option<String>)> {
    'choices: for edges_to_a_turn in EDGES_TO_A_TURN {
        let (mut polylines, mut edges) = (Vec::new(), 0);
        for stroke in strokes {
            let mut points = vec![stroke.start];
            for (course, end) in &stroke.segments {
                follow(course, *end, edges_to_a_turn, &mut points);
                if edges + points.len() - 1 > most_edges {
                    continue 'choices;
                }
            }
            if !points.as_flattened().iter().all(|x| x.abs() <= LARGEST_NUMBER) {
                return Err(CadError::at(
                    stroke.line,
                    "this has a point that is not finite; correct or remove it",
                ));
            }
            points.dedup();
            edges += points.len() - 1;
            polylines.push(Polyline { points, line: stroke.line });
        }
        let remark = format!(
            "to stay within {most_edges} vertices, curves are followed with only {edges_to_a_turn} edges to a turn"
        );
        return Ok((polylines, (edges_to_a_turn < 64).then_some(remark)));
    }
    Err(CadError::new(format!("needs more than the limit of {most_edges} vertices; simplify it")))
}

/// Adds the vertices of one segment, which starts at the last of `points`.
fn follow(course: &Course, end: Point, edges_to_a_turn: u32, points: &mut Vec<Point>) {
    if matches!(course, Course::Straight) {
        return points.push(end);
    }
    let first = points.len() - 1;
    // The area between each edge and the curve, which is positive where the curve lies to the right.
    let mut slivers = Vec::new();
    let (mut reached, mut ahead) = (0.0, vec![(1.0, end, 0)]);
    while let Some((share, to, halvings)) = ahead.pop() {
        let from = points[points.len() - 1];
        let [early, middle, late] =
            [0.25, 0.5, 0.75].map(|part| course.at(reached + part * (share - reached)).unwrap_or(to));
        // Twice the area of the triangle that a point makes with the chord.
        let lift = |point: Point| cross(minus(point, from), minus(to, from));
        // Four chords of an arc turn through three quarters of its angle.
        let turn = turning(&[from, early, middle, late, to]) / 0.75;
        let is_straight =
            [early, middle, late].iter().all(|&at| lift(at).abs() < STRAIGHT * distance(from, to).powi(2));
        // Even a gentle curve gets a few edges, so that it has vertices to carry its area.
        let is_fine =
            turn < 1.01 * TAU / f64::from(edges_to_a_turn) && 32 << halvings >= edges_to_a_turn.max(64);
        if is_straight || is_fine || turn.is_nan() || from == middle || halvings == MOST_HALVINGS {
            slivers.push(sliver([from, early, middle, late, to]));
            points.push(to);
            reached = share;
        } else {
            ahead.extend([(share, to, halvings + 1), ((reached + share) / 2.0, middle, halvings + 1)]);
        }
    }
    restore_area(&mut points[first..], &slivers);
}

/// The area between a curve and its chord, from five points at equal steps of its parameter.
fn sliver([from, early, middle, late, to]: [Point; 5]) -> f64 {
    let triangle = |start: Point, apex: Point, end: Point| cross(minus(apex, start), minus(end, start)) / 2.0;
    // The area under a parabola is 4/3 of that of its inscribed triangle.
    let inscribed = triangle(from, middle, to);
    let one_parabola = 4.0 / 3.0 * inscribed;
    let two_parabolas = inscribed + 4.0 / 3.0 * (triangle(from, early, middle) + triangle(middle, late, to));
    // The second has a sixteenth of the error of the first.
    two_parabolas + (two_parabolas - one_parabola) / 15.0
}

/// The sum of the angles through which a path turns, either way.
fn turning(path: &[Point]) -> f64 {
    let angle = |corner: &[Point]| {
        let (before, after) = (minus(corner[1], corner[0]), minus(corner[2], corner[1]));
        cross(before, after).atan2(before[0] * after[0] + before[1] * after[1]).abs()
    };
    path.windows(3).map(angle).sum()
}

/// Moves the inner vertices outward, each far enough to take in its share of the slivers beside it.
fn restore_area(points: &mut [Point], slivers: &[f64]) {
    let on_curve = points.to_vec();
    let share = |edge: usize| if edge == 0 || edge == slivers.len() - 1 { 1.0 } else { 0.5 };
    for vertex in 1..slivers.len() {
        let area = share(vertex - 1) * slivers[vertex - 1] + share(vertex) * slivers[vertex];
        let [x, y] = minus(on_curve[vertex + 1], on_curve[vertex - 1]);
        let factor = 2.0 * area / (x * x + y * y);
        if factor.abs() < 0.5 {
            points[vertex] = [on_curve[vertex][0] + factor * y, on_curve[vertex][1] - factor * x];
        }
    }
}
