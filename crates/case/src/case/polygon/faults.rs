//! From a fault of a polygon to the line at which it goes wrong.

use anyhow::Error;
use gtransnet_solver::GeometryError;

use super::outlines;
use crate::case::document::Document;
use crate::case::rings::{Point, Ring, Vertex, distance};

/// Points a fault of the geometry at the key, file and line that it comes from.
pub fn locate(document: &Document, rings: &[Ring], error: &GeometryError) -> Error {
    let (ring, line, advice) = match error {
        GeometryError::Crossing { at, .. } => {
            let [(other, earlier), (ring, later)] = edges_through(rings, *at);
            let remedy = if ring.is_drawn {
                "outlines may neither cross nor touch, so unite the shapes or move them apart"
            } else if std::ptr::eq(ring, other) {
                "list the vertices in their order along the wall, with a blank line before each new ring of a file"
            } else {
                "move them apart, or draw them as one ring"
            };
            let (first, second) = (describe_edge(other, earlier), describe_edge(ring, later));
            (ring, later[0].line, format!(", where {first} meets {second}; {remedy}"))
        }
        GeometryError::HoleOutside { hole, .. } => {
            let ring = &rings[outlines(rings) + hole - 1];
            (
                ring,
                ring.first_line(),
                "; move it, or give it with the outline if it is a body of its own".into(),
            )
        }
        GeometryError::NoArea { ring: name } => {
            let number = |noun: &str| name.strip_prefix(noun)?.parse::<usize>().ok();
            let from_one =
                number("ring ").or(number("hole ").map(|hole| outlines(rings) + hole)).unwrap_or(1);
            (&rings[from_one - 1], rings[from_one - 1].first_line(), String::new())
        }
        _ => (&rings[0], rings[0].first_line(), String::new()),
    };
    let place = ring.file.as_ref().map(|file| format!("{}:{line}: ", file.display())).unwrap_or_default();
    document.fault(ring.key, format_args!("{place}{error}{advice}"))
}

/// The two edges that meet at a crossing, in the order given.
fn edges_through(rings: &[Ring], at: Point) -> [(&Ring, [Vertex; 2]); 2] {
    let edges: Vec<(&Ring, [Vertex; 2])> = (rings.iter())
        .flat_map(|ring| ring.edges().map(move |edge| (ring, edge)))
        .filter(|(_, [from, to])| from.at != to.at)
        .collect();
    // The way from one end to the other through `at` is no longer than the edge if `at` lies on it.
    let detour = |&index: &usize| {
        let [from, to] = edges[index].1.map(|vertex| vertex.at);
        distance(from, at) + distance(at, to) - distance(from, to)
    };
    let mut nearest: Vec<usize> = (0..edges.len()).collect();
    nearest.sort_by(|a, b| detour(a).total_cmp(&detour(b)));
    // Where the crossing is a vertex, its own two edges both pass through it, and do not count as a pair.
    let (ring, [from, to]) = edges[nearest[0]];
    let is_joined = |&index: &usize| {
        let (other, [start, end]) = edges[index];
        std::ptr::eq(ring, other)
            && [(start, to), (end, from)].iter().any(|(a, b)| a.line == b.line && a.at == at && b.at == at)
    };
    let second = nearest[1..].iter().copied().find(|index| !is_joined(index)).unwrap_or(nearest[0]);
    [edges[nearest[0].min(second)], edges[nearest[0].max(second)]]
}

fn describe_edge(ring: &Ring, [from, to]: [Vertex; 2]) -> String {
    match ring.file.as_ref().and_then(|file| file.file_name()) {
        Some(name) if ring.is_drawn => format!("what line {} of {} draws", from.line, name.display()),
        Some(name) => format!("the edge from line {} to line {} of {}", from.line, to.line, name.display()),
        None => format!("the edge from vertex {} to vertex {}", from.line, to.line),
    }
}
