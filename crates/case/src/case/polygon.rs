//! From the keys of a polygon to its domain, or to the line at which it goes wrong.

use anyhow::{Error, Result};
use gtransnet_solver::{Domain, GeometryError};
use toml::Value;

use super::document::Document;
use super::rings::{Cuts, Point, Ring, Vertex, distance};
use super::values::{Checked, each};
use crate::console::warn;
use crate::limits;

const HOLES: &str = "domain.holes";

pub fn read(document: &mut Document) -> Result<Domain> {
    let key = if document.has("domain.file") { "domain.file" } else { "domain.vertices" };
    let mut room = limits::VERTICES;
    let value = document.require(key, |document, key| Ok(document.get(key).cloned()))?;
    let outline = given(document, key, &value, &mut room).map_err(|reason| document.fault(key, reason))?;
    let mut rings = outline_and_holes(&outline);
    if let Some(value) = document.get(HOLES) {
        let holes = each(value, "hole", |hole| given(document, HOLES, hole, &mut room));
        rings.extend(holes.map_err(|reason| document.fault(HOLES, reason))?.iter().flat_map(separate_holes));
    }
    let (domain, rings) = build(&rings).map_err(|error| locate(document, &rings, &error))?;

    // The filled-in case then stands alone.
    let listed = |ring: &Ring| ring.points().into_iter().map(Vec::from).collect::<Vec<_>>();
    document.replace("domain.vertices", listed(&rings[0]));
    if rings.len() > 1 {
        document.set(HOLES, rings[1..].iter().map(listed).collect::<Vec<_>>());
    }
    Ok(domain)
}

/// A list of vertices or the name of a file of them, which may use up `room` vertices.
fn given(document: &Document, key: &'static str, value: &Value, room: &mut usize) -> Checked<Ring> {
    let ring = if value.is_str() {
        Ring::from_file(&document.as_path(value)?, key).map_err(|error| error.to_string())?
    } else {
        Ring::from_list(&document.as_points(value, 2)?, key)
    };
    *room = room.checked_sub(ring.vertices.len()).ok_or_else(|| {
        format!("the polygon has more than the limit of {} vertices; simplify it", limits::VERTICES)
    })?;
    Ok(ring)
}

/// The domain inside the first ring and outside the others, with the rings as it uses them.
///
/// Vertices are merged only where the polygon fails without that, so a hairline slit stays as it was drawn.
fn build(rings: &[Ring]) -> Result<(Domain, Vec<Ring>), GeometryError> {
    let attempt = |rings: Vec<Ring>| {
        let holes: Vec<Vec<Point>> = rings[1..].iter().map(Ring::points).collect();
        Ok((Domain::polygon(&rings[0].points(), &holes)?, rings))
    };
    match attempt(rings.to_vec()) {
        Err(GeometryError::Crossing { .. }) => attempt(rings.iter().map(Ring::merged).collect()),
        outcome => outcome,
    }
}

/// The ways to cut what was given into more rings than it surely has, the finest first.
fn possible_cuts(given: &Ring) -> Vec<Vec<Ring>> {
    let fewest = given.cut(Cuts::Certain).len();
    let is_possible =
        |rings: &Vec<Ring>| rings.len() > fewest && rings.iter().all(|ring| ring.vertices.len() >= 3);
    [Cuts::Breaks, Cuts::Closures].into_iter().map(|cuts| given.cut(cuts)).filter(is_possible).collect()
}

/// The rings of the outline's file, the outline first. A blank line may also be a stray one, so it cuts only
/// if that gives an outline with holes inside.
fn outline_and_holes(given: &Ring) -> Vec<Ring> {
    let largest_first = |mut rings: Vec<Ring>| {
        let largest = (0..rings.len()).max_by(|&a, &b| rings[a].size().total_cmp(&rings[b].size()));
        rings[..=largest.unwrap_or_default()].rotate_right(1);
        rings
    };
    let uncut = largest_first(given.cut(Cuts::Certain));
    let cuts: Vec<Vec<Ring>> = possible_cuts(given).into_iter().map(largest_first).collect();
    let (Some(finest), Some(file)) = (cuts.first(), &given.file) else { return uncut };
    let is_sound_uncut = build(&uncut).is_ok();
    match cuts.iter().find(|rings| build(rings).is_ok()) {
        Some(rings) => {
            if is_sound_uncut {
                let (file, line) = (file.display(), rings[1].first_line().max(rings[0].first_line()));
                warn(format_args!(
                    "{file}:{line}: a new ring is taken to start here, which makes a hole; \
                     if the outline goes on, remove the break above this line"
                ));
            }
            rings.clone()
        }
        None if is_sound_uncut => uncut,
        None => finest.clone(),
    }
}

/// The holes in one entry of `holes`. Two halves of a hole would pass for two holes, so it is cut only if it must be.
fn separate_holes(given: &Ring) -> Vec<Ring> {
    let uncut = given.cut(Cuts::Certain);
    let cuts = possible_cuts(given);
    let (Some(finest), Some(file)) = (cuts.first(), &given.file) else { return uncut };
    if uncut.iter().any(|ring| build(std::slice::from_ref(ring)).is_err()) {
        return finest.clone();
    }
    let (file, line) = (file.display(), finest[1].first_line());
    warn(format_args!(
        "{file}:{line}: the hole is taken to go on here; if a new one starts, end each with its first vertex"
    ));
    uncut
}

/// Points a fault of the geometry at the key, file and line that it comes from.
fn locate(document: &Document, rings: &[Ring], error: &GeometryError) -> Error {
    let (ring, line, advice) = match error {
        GeometryError::Crossing { at, .. } => {
            let [(other, earlier), (ring, later)] = edges_through(rings, *at);
            let remedy = if std::ptr::eq(ring, other) {
                "list the vertices in their order along the wall, with a blank line before each hole of a file"
            } else {
                "move them apart, or draw them as one ring"
            };
            let (first, second) = (describe_edge(other, earlier), describe_edge(ring, later));
            (ring, later[0].line, format!(", where {first} meets {second}; {remedy}"))
        }
        GeometryError::HoleOutside { hole, .. } => {
            let remedy = "; a polygon is one piece, so move or remove this ring";
            (&rings[*hole], rings[*hole].first_line(), remedy.into())
        }
        GeometryError::NoArea { ring: name } => {
            let hole = (1..rings.len()).find(|hole| *name == format!("hole {hole}"));
            let ring = &rings[hole.unwrap_or_default()];
            (ring, ring.first_line(), String::new())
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
            && (start.line == to.line && to.at == at || end.line == from.line && from.at == at)
    };
    let second = nearest[1..].iter().copied().find(|index| !is_joined(index)).unwrap_or(nearest[0]);
    [edges[nearest[0].min(second)], edges[nearest[0].max(second)]]
}

fn describe_edge(ring: &Ring, [from, to]: [Vertex; 2]) -> String {
    match ring.file.as_ref().and_then(|file| file.file_name()) {
        Some(name) => format!("the edge from line {} to line {} of {}", from.line, to.line, name.display()),
        None => format!("the edge from vertex {} to vertex {}", from.line, to.line),
    }
}
