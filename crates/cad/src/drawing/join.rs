//! Joining polylines end to end into rings.
//!
//! Each end lies at a node. Nodes that are left with a loose end are merged with others nearby, the closest first,
//! so edges far shorter than the widest gap keep their shape.

use super::flatten::Polyline;
use super::stroke::{Point, cross, minus};
use super::{Ring, Sketch, loose};
use crate::clusters::{distance, extent, leaders, size};
use crate::text::position;
use crate::{CadError, Result};

/// The widest gap between two ends that is closed, as a share of the drawing's size.
const WIDEST_GAP: f64 = 1e-4;

/// Points this close, as a share of the drawing's size, differ by rounding alone.
const ROUNDING: f64 = 1e-9;

/// Polylines and the nodes at which they meet. The ends of polyline i have the numbers 2i and 2i + 1.
struct Network {
    polylines: Vec<Polyline>,
    /// The node of each end, which is the number of one of the ends there.
    nodes: Vec<usize>,
    /// The ends at each node, of the polylines that are not yet used.
    ends_at: Vec<Vec<usize>>,
}

pub fn rings(mut polylines: Vec<Polyline>, sketch: &mut Sketch) -> Result<Vec<Ring>> {
    polylines.retain(|polyline| polyline.points.len() > 1);
    let size = size(polylines.iter().flat_map(|polyline| &polyline.points));
    polylines.retain(|polyline| polyline.length() > ROUNDING * size);
    let polylines = without_repeats(polylines, ROUNDING * size, sketch);
    let mut network = Network::new(polylines, size);

    let chains = network.take_loose_chains();
    network.check_branches()?;
    let mut rings: Vec<Ring> = network.take_cycles();
    for flat in rings.extract_if(.., |ring| is_flat(&ring.vertices)) {
        sketch.skip("an outline that encloses no area", flat.lines[0]);
    }
    loose::check(&chains, &rings)?;
    chains.iter().for_each(|chain| sketch.skip("a line that is part of no closed outline", chain.lines[0]));
    rings.sort_by_key(|ring| ring.lines[0]);
    Ok(rings)
}

/// Whether all the vertices lie on one line.
pub fn is_flat(path: &[Point]) -> bool {
    let start = path[0];
    let farthest = path.iter().max_by(|&&a, &&b| distance(a, start).total_cmp(&distance(b, start)));
    let far = *farthest.unwrap_or(&start);
    let thickness = ROUNDING * distance(far, start).powi(2);
    path.iter().all(|&vertex| cross(minus(far, start), minus(vertex, start)).abs() <= thickness)
}

/// Leaves out what is drawn a second time, in either direction.
fn without_repeats(polylines: Vec<Polyline>, tolerance: f64, sketch: &mut Sketch) -> Vec<Polyline> {
    let centroid = |polyline: &Polyline| -> Point {
        let moment =
            |edge: &[Point], axis: usize| distance(edge[0], edge[1]) * (edge[0][axis] + edge[1][axis]) / 2.0;
        [0, 1].map(|axis| {
            polyline.points.windows(2).map(|edge| moment(edge, axis)).sum::<f64>() / polyline.length()
        })
    };
    let summary = |polyline: &Polyline| {
        let [x, y] = centroid(polyline);
        [x, y, polyline.length()]
    };
    let alike = leaders(&polylines.iter().map(summary).collect::<Vec<_>>(), tolerance);
    // The two diagonals of a box have one centroid and one length, so their vertices are compared too.
    let sorted_vertices = |polyline: &Polyline| {
        let [start, end] = polyline.ends();
        let mut vertices = polyline.points[usize::from(distance(start, end) <= tolerance)..].to_vec();
        let [corner, _] = extent(&vertices);
        let rank = |vertex: &Point| (vertex[0] - corner[0]) + 0.013_712_9 * (vertex[1] - corner[1]);
        vertices.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        vertices
    };
    let is_repeat = |(index, &leader): (usize, &usize)| {
        leader != index && {
            let [own, earlier] = [index, leader].map(|index| sorted_vertices(&polylines[index]));
            own.len() == earlier.len() && own.iter().zip(&earlier).all(|(&a, &b)| distance(a, b) <= tolerance)
        }
    };
    let repeats: Vec<bool> = alike.iter().enumerate().map(is_repeat).collect();
    let mut kept = Vec::new();
    for (polyline, is_repeat) in polylines.into_iter().zip(repeats) {
        if is_repeat {
            sketch.skip("a copy of a line that is already drawn", polyline.line);
        } else {
            kept.push(polyline);
        }
    }
    kept
}

impl Network {
    fn new(polylines: Vec<Polyline>, size: f64) -> Self {
        let places: Vec<Point> = polylines.iter().flat_map(Polyline::ends).collect();
        let mut nodes: Vec<usize> = (0..places.len()).collect();
        // A polyline that closes on itself is a ring, whatever else ends there.
        for start in (0..places.len()).step_by(2) {
            if distance(places[start], places[start + 1]) <= ROUNDING * size {
                nodes[start + 1] = start;
            }
        }
        for tolerance in [ROUNDING, 1e-3 * WIDEST_GAP, 1e-2 * WIDEST_GAP, 1e-1 * WIDEST_GAP, WIDEST_GAP] {
            let mut counts = vec![0_usize; nodes.len()];
            nodes.iter().for_each(|&node| counts[node] += 1);
            let loose: Vec<usize> = (0..nodes.len()).filter(|&node| counts[node] % 2 == 1).collect();
            let loose_places: Vec<Point> = loose.iter().map(|&node| places[node]).collect();
            let mut renamed: Vec<usize> = (0..nodes.len()).collect();
            for (&node, leader) in loose.iter().zip(leaders(&loose_places, tolerance * size)) {
                renamed[node] = loose[leader];
            }
            nodes.iter_mut().for_each(|node| *node = renamed[*node]);
        }
        let mut ends_at = vec![Vec::new(); nodes.len()];
        for (index, polyline) in polylines.iter().enumerate() {
            let ends = [2 * index, 2 * index + 1];
            let has_shrunk_to_a_node = nodes[ends[0]] == nodes[ends[1]] && polyline.points.len() == 2;
            if !has_shrunk_to_a_node {
                ends.into_iter().for_each(|end| ends_at[nodes[end]].push(end));
            }
        }
        Self { polylines, nodes, ends_at }
    }

    /// Uses up the polylines from `end` on, for as long as there is exactly one way to go. Returns their vertices,
    /// the last included.
    fn walk(&mut self, mut end: usize) -> Ring {
        let mut path = Ring::default();
        loop {
            let (polyline, other_end) = (&self.polylines[end / 2], end ^ 1);
            for used in [end, other_end] {
                self.ends_at[self.nodes[used]].retain(|&waiting| waiting != used);
            }
            let mut points = polyline.points.clone();
            if end % 2 == 1 {
                points.reverse();
            }
            // The last point so far and the first of these are one vertex.
            path.vertices.pop();
            path.lines.pop();
            path.vertices.extend(points);
            path.lines.resize(path.vertices.len(), polyline.line);
            match self.ends_at[self.nodes[other_end]][..] {
                [next] => end = next,
                _ => return path,
            }
        }
    }

    /// Takes away all that leads to a loose end.
    fn take_loose_chains(&mut self) -> Vec<Ring> {
        let mut chains = Vec::new();
        for node in 0..self.ends_at.len() {
            if let [end] = self.ends_at[node][..] {
                chains.push(self.walk(end));
            }
        }
        chains
    }

    fn check_branches(&self) -> Result<()> {
        let Some(ends) = self.ends_at.iter().find(|ends| ends.len() > 2) else { return Ok(()) };
        let polyline = &self.polylines[ends[0] / 2];
        let lines: Vec<String> =
            ends.iter().take(6).map(|end| self.polylines[end / 2].line.to_string()).collect();
        let reason = format!(
            "the outline branches at {}, where {} ends meet, from lines {}; remove the lines that are not walls",
            position(&polyline.ends()[ends[0] % 2]),
            ends.len(),
            lines.join(", ")
        );
        Err(CadError::at(polyline.line, reason))
    }

    /// Takes away the rest, when two ends meet at every node.
    fn take_cycles(&mut self) -> Vec<Ring> {
        let mut rings = Vec::new();
        for node in 0..self.ends_at.len() {
            if let Some(&end) = self.ends_at[node].first() {
                let mut ring = self.walk(end);
                ring.vertices.pop();
                ring.lines.pop();
                rings.push(ring);
            }
        }
        rings
    }
}
