//! Where the part of a surface within a cell is locally lowest or highest along an axis.

use std::array::from_fn;

use super::tree::Tree;
use crate::cut::{Cell, Place};

/// The coordinates along `axis` of the vertices from which the facets, clipped to a cell, do not lead both down and
/// up. The cell may be flat, and then the facets are clipped to segments.
pub(super) fn turns(tree: &Tree, cell: &Cell, axis: usize) -> Vec<f64> {
    // Each vertex of each clipped facet, with whether that facet goes on below it and above it.
    let mut vertices: Vec<(Place, [bool; 2])> = Vec::new();
    let (mut polygon, mut scratch) = (Vec::new(), Vec::new());
    tree.visit(cell, |facet| {
        polygon.clear();
        polygon.extend(facet.corners);
        for across in 0..3 {
            for (bound, side) in [(cell.min[across], 1.0), (cell.max[across], -1.0)] {
                if polygon.iter().any(|vertex| side * (vertex[across] - bound) < 0.0) {
                    clip(&polygon, across, bound, side, &mut scratch);
                    std::mem::swap(&mut polygon, &mut scratch);
                }
            }
        }
        let leads = |from: &Place, sign: f64| polygon.iter().any(|to| sign * (to[axis] - from[axis]) > 0.0);
        vertices.extend(polygon.iter().map(|vertex| (*vertex, [leads(vertex, -1.0), leads(vertex, 1.0)])));
    });
    vertices.sort_unstable_by_key(|(vertex, _)| vertex.map(|x| (x + 0.0).to_bits()));
    let is_turn = |copies: &&[(Place, [bool; 2])]| {
        let [leads_down, leads_up] = [0, 1].map(|way| copies.iter().any(|(_, leads)| leads[way]));
        leads_down != leads_up
    };
    vertices.chunk_by(|a, b| a.0 == b.0).filter(is_turn).map(|copies| copies[0].0[axis]).collect()
}

/// Keeps what lies on one `side` of a plane across an axis, or on it.
fn clip(polygon: &[Place], axis: usize, bound: f64, side: f64, kept: &mut Vec<Place>) {
    kept.clear();
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        if side * (from[axis] - bound) >= 0.0 {
            kept.push(from);
        }
        // Both facets at an edge must find the very same point, so it is always worked out from the lower end.
        let [low, high] = if from[axis] < to[axis] { [from, to] } else { [to, from] };
        if low[axis] < bound && bound < high[axis] {
            let share = (bound - low[axis]) / (high[axis] - low[axis]);
            kept.push(from_fn(|a| if a == axis { bound } else { low[a] + share * (high[a] - low[a]) }));
        }
    }
}
