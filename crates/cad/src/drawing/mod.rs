//! What DXF and SVG have in common: strokes of lines and curves, which become polylines and then rings.

pub(crate) mod flatten;
pub(crate) mod join;
mod loose;
mod stroke;

use std::collections::BTreeMap;

pub(crate) use self::flatten::Polyline;
pub(crate) use self::join::is_flat;
pub(crate) use self::stroke::{Affine, Course, Point, Span, Stroke, minus};
use crate::{CadError, Result};

/// The most lines and curves in a drawing, counting each copy of a block or symbol.
pub const MOST_SEGMENTS: usize = 1_000_000;

/// How deep blocks, groups and references may lie within each other.
pub const MOST_NESTING: usize = 100;

/// The closed outlines in a file.
#[derive(Clone, Debug)]
pub struct Drawing {
    /// At least one.
    pub rings: Vec<Ring>,
    /// What was left out or guessed, each after the first line that it concerns.
    pub warnings: Vec<(usize, String)>,
    /// The metres in a unit of the coordinates, if the file says.
    pub unit: Option<f64>,
}

/// A closed outline, whose first vertex is not repeated at its end.
#[derive(Clone, Debug, Default)]
pub struct Ring {
    /// Three or more.
    pub vertices: Vec<[f64; 2]>,
    /// For each vertex, the line of the file that draws the edge after it.
    pub lines: Vec<usize>,
}

/// What a reader has found so far.
#[derive(Default)]
pub(crate) struct Sketch {
    strokes: Vec<Stroke>,
    /// The segments and other items met so far.
    spent: usize,
    /// For each warning, its first line and how often it is due.
    remarks: BTreeMap<String, (usize, usize)>,
}

impl Sketch {
    /// Adds a stroke, at the place that `placement` takes it to.
    pub fn draw(&mut self, mut stroke: Stroke, placement: Affine) -> Result<()> {
        self.spend(stroke.segments.len().saturating_sub(1), stroke.line)?;
        stroke.transform(placement);
        self.strokes.push(stroke);
        Ok(())
    }

    /// Counts an item at a depth of nesting. Copies of copies could otherwise make a small file endless.
    pub fn visit(&mut self, depth: usize, line: usize) -> Result<()> {
        if depth > MOST_NESTING {
            let reason = format!(
                "this is nested more than the limit of {MOST_NESTING} deep, or contains itself; ungroup it"
            );
            return Err(CadError::at(line, reason));
        }
        self.spend(1, line)
    }

    pub fn spend(&mut self, items: usize, line: usize) -> Result<()> {
        self.spent += items;
        if self.spent <= MOST_SEGMENTS {
            return Ok(());
        }
        let reason = format!("has more than the limit of {MOST_SEGMENTS} lines and curves; simplify it");
        Err(CadError::at(line, reason))
    }

    /// Notes something that is left out.
    pub fn skip(&mut self, what: impl std::fmt::Display, line: usize) {
        self.doubt(format!("skipped {what}"), line);
    }

    /// Notes a guess.
    pub fn doubt(&mut self, remark: impl Into<String>, line: usize) {
        self.remarks.entry(remark.into()).or_insert((line, 0)).1 += 1;
    }

    /// Joins the strokes into rings, with at most `most_vertices` in all.
    pub fn finish(mut self, most_vertices: usize, unit: Option<f64>) -> Result<Drawing> {
        let (polylines, coarseness) = flatten::within(&self.strokes, most_vertices)?;
        let rings = join::rings(polylines, &mut self)?;
        self.into_drawing(rings, coarseness, unit)
    }

    /// The rings with the warnings, of which `coarseness` may be one.
    pub fn into_drawing(
        self,
        rings: Vec<Ring>,
        coarseness: Option<String>,
        unit: Option<f64>,
    ) -> Result<Drawing> {
        let remark = |(remark, (line, count))| match count {
            1 => (line, remark),
            _ => (line, format!("{remark}, here and in {} more", count - 1)),
        };
        let mut warnings: Vec<(usize, String)> = self.remarks.into_iter().map(remark).collect();
        warnings.sort();
        if rings.is_empty() {
            let skipped = warnings.iter().take(5).map(|(line, what)| format!("; at line {line}, {what}"));
            let skipped: String = skipped.collect();
            return Err(CadError::new(format!(
                "holds no closed outline{skipped}; draw one with lines and curves"
            )));
        }
        warnings.extend(coarseness.map(|remark| (rings[0].lines[0], remark)));
        Ok(Drawing { rings, warnings, unit })
    }
}
