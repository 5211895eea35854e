//! Triangles that share their vertices, and the mending that closes them.
//!
//! A surface is closed when an even number of triangles meet at each edge. Only the edges that are open get
//! mended, so a hairline slit in a sound surface stays as it was drawn.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::Triangle;
use crate::clusters::{distance, leaders, size};
use crate::text::position;
use crate::{CadError, Result};

/// The widest crack that is closed, as a share of the surface's size. Narrower ones are closed first.
const WIDEST_CRACK: f64 = 1e-4;

#[derive(Default)]
pub struct Mesh {
    pub vertices: Vec<[f64; 3]>,
    pub faces: Vec<[u32; 3]>,
    /// The number of the vertex whose coordinates have these bits.
    numbers: HashMap<[u64; 3], u32>,
}

/// One of the three sides of a face.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Side {
    /// Its vertices, the lower number first.
    pub edge: [u32; 2],
    pub face: u32,
    /// Which side of the face it is.
    pub place: u8,
    /// Whether the face runs from the lower number to the higher.
    pub is_forward: bool,
}

/// The sides of all faces, ordered by edge and then by face.
pub fn sides(faces: &[[u32; 3]]) -> Vec<Side> {
    let mut sides = Vec::with_capacity(3 * faces.len());
    for (face, corners) in (0..).zip(faces) {
        for place in 0..3 {
            let (from, to) = (corners[usize::from(place)], corners[usize::from(place + 1) % 3]);
            sides.push(Side { edge: [from.min(to), from.max(to)], face, place, is_forward: from < to });
        }
    }
    sides.sort_unstable();
    sides
}

fn open_edges(faces: &[[u32; 3]]) -> Vec<[u32; 2]> {
    let sides = sides(faces);
    let edges = sides.chunk_by(|a, b| a.edge == b.edge);
    edges.filter(|sides| sides.len() % 2 == 1).map(|sides| sides[0].edge).collect()
}

fn has_three_corners([a, b, c]: &[u32; 3]) -> bool {
    a != b && b != c && c != a
}

impl Mesh {
    pub fn push(&mut self, triangle: Triangle) {
        let face = triangle.map(|corner| {
            // Adding zero turns −0 into 0.
            let corner = corner.map(|x| x + 0.0);
            *self.numbers.entry(corner.map(f64::to_bits)).or_insert_with(|| {
                self.vertices.push(corner);
                self.vertices.len() as u32 - 1
            })
        });
        if has_three_corners(&face) {
            self.faces.push(face);
        }
    }

    pub fn at(&self, vertex: u32) -> [f64; 3] {
        self.vertices[vertex as usize]
    }

    /// The mesh with no open edge, or where it stays open.
    pub fn closed(mut self) -> Result<Self> {
        self.numbers = HashMap::new();
        if self.faces.is_empty() {
            return Err(CadError::new("holds no triangles; export the solid again"));
        }
        let widest = WIDEST_CRACK * size(&self.vertices);
        let mut open = open_edges(&self.faces);
        for share in [1e-3, 1e-2, 1e-1, 1.0] {
            if !open.is_empty() && self.weld(&open, share * widest) {
                open = open_edges(&self.faces);
            }
        }
        if open.is_empty() || self.fill_seams(&open, widest) {
            return Ok(self);
        }
        let without_repeats = self.without_repeats();
        if open_edges(&without_repeats).is_empty() {
            return Ok(Self { faces: without_repeats, ..self });
        }
        let length = |edge: &&[u32; 2]| distance(self.at(edge[0]), self.at(edge[1]));
        let longest = open.iter().max_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or(&open[0]);
        let [from, to] = longest.map(|vertex| position(&self.at(vertex)));
        Err(CadError::new(format!(
            "the surface is not closed: it has {} open edges, of which the longest runs from {from} to {to}; \
             export it as a solid, or fill its holes",
            open.len()
        )))
    }

    /// Makes one vertex of those on open edges that nearly coincide. Returns whether there were any.
    fn weld(&mut self, open: &[[u32; 2]], tolerance: f64) -> bool {
        let mut loose = open.concat();
        loose.sort_unstable();
        loose.dedup();
        let places: Vec<[f64; 3]> = loose.iter().map(|&vertex| self.at(vertex)).collect();
        let mut renamed: Vec<u32> = (0..self.vertices.len() as u32).collect();
        for (&vertex, leader) in loose.iter().zip(leaders(&places, tolerance)) {
            renamed[vertex as usize] = loose[leader];
        }
        self.faces.iter_mut().flatten().for_each(|vertex| *vertex = renamed[*vertex as usize]);
        self.faces.retain(has_three_corners);
        loose.iter().any(|&vertex| renamed[vertex as usize] != vertex)
    }

    /// Where one face's edge runs along several edges of others, the seam is open but has no width. This fills
    /// such seams with flat triangles, and returns whether that closed every edge.
    fn fill_seams(&mut self, open: &[[u32; 2]], tolerance: f64) -> bool {
        let mut neighbours: BTreeMap<u32, BTreeSet<u32>> = BTreeMap::new();
        open.iter().for_each(|&edge| toggle(&mut neighbours, edge));
        let mut waiting: Vec<u32> = neighbours.keys().copied().collect();
        let mut filling = Vec::new();
        while let Some(middle) = waiting.pop() {
            let [before, after] = match &neighbours[&middle] {
                ends if ends.len() == 2 => [ends.first(), ends.last()].map(|end| *end.unwrap_or(&middle)),
                _ => continue,
            };
            if distance_to_segment(self.at(middle), [self.at(before), self.at(after)]) <= tolerance {
                filling.push([before, middle, after]);
                for edge in [[before, middle], [middle, after], [after, before]] {
                    toggle(&mut neighbours, edge);
                }
                waiting.extend([before, after]);
            }
        }
        let is_closed = neighbours.values().all(BTreeSet::is_empty);
        if is_closed {
            self.faces.extend(filling);
        }
        is_closed
    }

    /// The faces, less those that were written a second time.
    fn without_repeats(&self) -> Vec<[u32; 3]> {
        let mut seen = HashSet::new();
        let is_new = |face: &[u32; 3]| {
            let mut corners = *face;
            corners.sort_unstable();
            seen.insert(corners)
        };
        self.faces.iter().copied().filter(is_new).collect()
    }
}

/// Opens an edge that is closed, or closes one that is open.
fn toggle(neighbours: &mut BTreeMap<u32, BTreeSet<u32>>, [a, b]: [u32; 2]) {
    for (from, to) in [(a, b), (b, a)] {
        let ends = neighbours.entry(from).or_default();
        if !ends.remove(&to) {
            ends.insert(to);
        }
    }
}

fn distance_to_segment(point: [f64; 3], [a, b]: [[f64; 3]; 2]) -> f64 {
    let along: f64 = (0..3).map(|axis| (point[axis] - a[axis]) * (b[axis] - a[axis])).sum();
    let share = (along / distance(a, b).powi(2)).clamp(0.0, 1.0);
    distance(point, std::array::from_fn(|axis| a[axis] + share * (b[axis] - a[axis])))
}
