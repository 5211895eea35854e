//! The rings of a polygon as they were given, and the ways in which one file may hold several.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::input::table::{self, AXES, Contents};

/// Neighbouring vertices this close, as a fraction of their ring's size, are meant as one.
const NEARLY_COINCIDENT: f64 = 1e-5;

pub type Point = [f64; 2];

#[derive(Clone, Copy)]
pub struct Vertex {
    pub at: Point,
    /// Its line in a file, or its place in a list, from 1.
    pub line: usize,
    /// Whether a blank line, a comment or a new label sets it apart from the vertex before.
    follows_break: bool,
}

#[derive(Clone)]
pub struct Ring {
    pub vertices: Vec<Vertex>,
    /// The key that gave it, and the file that the key names, if any.
    pub key: &'static str,
    pub file: Option<PathBuf>,
    /// Whether it comes from a drawing, where one line of the file makes many vertices, and each ring is known.
    pub is_drawn: bool,
}

/// The signs at which a list of vertices may be cut into rings.
#[derive(Clone, Copy, PartialEq)]
pub enum Cuts {
    /// A row of NaN, which can mean nothing else.
    Certain,
    /// Also a return to the ring's first vertex.
    Closures,
    /// Also a break between rows.
    Breaks,
}

impl Ring {
    pub fn from_list(points: &[Vec<f64>], key: &'static str) -> Self {
        let vertex = |(line, point): (usize, &Vec<f64>)| Vertex {
            at: [point[0], point[1]],
            line,
            follows_break: false,
        };
        Self { vertices: (1..).zip(points).map(vertex).collect(), key, file: None, is_drawn: false }
    }

    /// All the rows of a file, still in one list.
    pub fn from_file(path: &Path, key: &'static str) -> Result<Self> {
        let table = table::read_as(path, &AXES[..2], Contents::Outline)?;
        let lines = &table.lines;
        // In a file with a blank line after every row, it takes two to make a break.
        let usual_step = lines.windows(2).map(|pair| pair[1] - pair[0]).min().unwrap_or(1);
        let vertex = |row: usize| Vertex {
            at: [table.values[[row, 0]], table.values[[row, 1]]],
            line: lines[row],
            follows_break: row > 0 && lines[row] - lines[row - 1] > usual_step
                || table.new_labels.binary_search(&row).is_ok(),
        };
        Ok(Self {
            vertices: (0..lines.len()).map(vertex).collect(),
            key,
            file: Some(path.into()),
            is_drawn: false,
        })
    }

    pub fn from_drawing(ring: gtransnet_cad::Ring, path: &Path, key: &'static str) -> Self {
        let vertex = |(at, line)| Vertex { at, line, follows_break: false };
        let vertices = ring.vertices.into_iter().zip(ring.lines).map(vertex).collect();
        Self { vertices, key, file: Some(path.into()), is_drawn: true }
    }

    pub fn scaled(mut self, scale: f64) -> Self {
        self.vertices.iter_mut().for_each(|vertex| vertex.at = vertex.at.map(|x| x * scale));
        self
    }

    pub fn points(&self) -> Vec<Point> {
        self.vertices.iter().map(|vertex| vertex.at).collect()
    }

    pub fn first_line(&self) -> usize {
        self.vertices.first().map_or(1, |vertex| vertex.line)
    }

    /// Each vertex with the next, round to the first.
    pub fn edges(&self) -> impl Iterator<Item = [Vertex; 2]> {
        let count = self.vertices.len();
        (0..count).map(move |index| [self.vertices[index], self.vertices[(index + 1) % count]])
    }

    /// The diagonal of its bounding box.
    pub fn size(&self) -> f64 {
        let [width, height] = [0, 1].map(|axis| {
            let coordinates = || self.vertices.iter().map(|vertex| vertex.at[axis]);
            coordinates().fold(f64::MIN, f64::max) - coordinates().fold(f64::MAX, f64::min)
        });
        width.hypot(height)
    }

    /// The rings between the cuts, of which there is at least one.
    pub fn cut(&self, cuts: Cuts) -> Vec<Self> {
        let mut pieces: Vec<Vec<Vertex>> = Vec::new();
        for mut rest in self.vertices.split(|vertex| vertex.at[0].is_nan()) {
            while !rest.is_empty() {
                let (piece, after) = rest.split_at(first_ring_length(rest, cuts));
                pieces.push(piece.to_vec());
                rest = after;
            }
        }
        if pieces.is_empty() {
            pieces.push(Vec::new());
        }
        pieces.into_iter().map(|vertices| Self { vertices, file: self.file.clone(), ..*self }).collect()
    }

    /// The ring with one vertex for each run of vertices that nearly coincide.
    pub fn merged(&self) -> Self {
        let tolerance = NEARLY_COINCIDENT * self.size();
        let mut ring = self.clone();
        let vertices = &mut ring.vertices;
        vertices.dedup_by(|later, earlier| distance(later.at, earlier.at) <= tolerance);
        while vertices.len() > 1 && distance(vertices[0].at, vertices[vertices.len() - 1].at) <= tolerance {
            vertices.pop();
        }
        ring
    }
}

/// How many of the vertices come before the first cut.
fn first_ring_length(vertices: &[Vertex], cuts: Cuts) -> usize {
    if cuts == Cuts::Certain {
        return vertices.len();
    }
    let from_start = |index: usize| distance(vertices[index].at, vertices[0].at);
    let mut farthest: f64 = 0.0;
    for index in 1..vertices.len() {
        if cuts == Cuts::Breaks && vertices[index].follows_break {
            return index;
        }
        farthest = farthest.max(from_start(index));
        let is_back = index >= 3 && from_start(index) < NEARLY_COINCIDENT * farthest;
        let comes_closer = index + 1 < vertices.len() && from_start(index + 1) <= from_start(index);
        if is_back && !comes_closer {
            return index + 1;
        }
    }
    vertices.len()
}

pub fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}
