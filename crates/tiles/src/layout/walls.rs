//! The patches of wall on which a condition holds.
//!
//! A patch is like a face with a piece on one side only. Whatever the wall does, it does through the patch's moments.

use std::collections::BTreeMap;
use std::sync::Arc;

use gtransnet_expression::Expression;
use gtransnet_geometry::cut::{Cell, CellKey, Cutter, Facing, Place, Rule, Term, WallPoint};
use ndarray::{Array1, Array2, ArrayView1, Axis};
use rayon::prelude::*;

use super::Layout;
use super::faces::TileNotes;
use super::map::{Map, longest};
use super::moments::{LEAST_MOMENT, Moments, Polynomials};
use super::refine::Leaf;
use crate::Recipe;
use crate::memo::Memo;

/// Beyond the moments that can be held, a trace keeps those down to this size. They constrain nothing.
const LEAST_TRACE_MOMENT: f64 = 2e-3;

/// The wall of a solid keeps a linear moment down to this size. Across a curved wall it is then a bend, which the true solution has too.
const LEAST_TORQUE: f64 = 1e-4;

/// What the condition on one part of the wall has to know of a function there.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum WallNeeds {
    /// Nothing: the part is only measured.
    Nothing,
    /// As many moments as a face has.
    Moments,
    /// Its values, as well as the piece's functions give them.
    Trace,
}

/// A division of the wall into parts.
pub struct WallParts {
    /// Which part each point is in.
    pub labels: Box<dyn Fn(Place, Facing) -> Option<usize> + Send + Sync>,
    /// The tests of place that decide that.
    pub tests: Vec<Expression>,
}

impl WallParts {
    /// The tests, of which every bit counts.
    pub fn terms(&self) -> Vec<Term<'_>> {
        self.tests.iter().map(|expression| Term { expression, negligible: 0.0 }).collect()
    }

    /// A quadrature on them within a tile, which follows some `loads`. Each point comes with the number of its piece there.
    fn points_in(
        &self,
        leaf: &Leaf,
        cutter: &Cutter,
        (count, loads): (usize, &[Load]),
    ) -> impl Iterator<Item = (usize, WallPoint)> {
        let (cell, tests) = (leaf.cell, self.terms());
        let mut points = cutter.wall_in_parts(cell, &cutter.wall_parts(cell, &tests), count, &*self.labels);
        for of_a_part in loads.chunk_by(|a, b| a.label == b.label) {
            let label = of_a_part[0].label;
            let is_rough = |term: &Term| {
                cutter.footprint(cell).is_some_and(|own| term.roughness(&own, count) > term.negligible)
            };
            let terms = Vec::from_iter(of_a_part.iter().map(Load::term));
            if points.iter().any(|point| point.label == label) && terms.iter().any(is_rough) {
                let applies = |place: Place, facing: Facing| (self.labels)(place, facing) == Some(label);
                let finer = cutter.wall_for(cell, [&terms, &tests], count, &applies);
                points.retain(|point| point.label != label);
                points.extend(finer.into_iter().map(|point| WallPoint { label, ..point }));
            }
        }
        let with_piece = move |point: WallPoint| {
            let piece = leaf
                .full_locator
                .as_ref()
                .map_or(0, |locator| cutter.piece_at(leaf.cell, locator, point.inside));
            (piece < leaf.pieces.len()).then_some((piece, point))
        };
        points.into_iter().filter_map(with_piece)
    }
}

/// A load, a velocity or a displacement that varies along one part of the wall.
pub struct Load {
    /// That of the part.
    pub label: usize,
    /// In x, y and z.
    pub expression: Expression,
    /// See [`Term::negligible`].
    pub negligible: f64,
}

impl Load {
    /// As a quadrature takes it.
    pub fn term(&self) -> Term<'_> {
        Term { expression: &self.expression, negligible: self.negligible }
    }
}

/// What the equations need of the wall.
pub struct Walls {
    /// Those on which the fields have conditions,
    pub parts: WallParts,
    /// and what each needs.
    pub needs: Vec<WallNeeds>,
    /// Those of a velocity or a displacement, which get no patches. Each piece has their points.
    pub of_a_vector: Option<WallParts>,
    /// What those points have to follow, part by part.
    pub loads: Vec<Load>,
    /// Whether the vector is a displacement, so that even the narrowest face must pass on a torque.
    pub is_solid: bool,
}

impl Default for Walls {
    /// No part has a condition.
    fn default() -> Self {
        let parts = WallParts { labels: Box::new(|_, _| None), tests: Vec::new() };
        Self { parts, needs: Vec::new(), of_a_vector: None, loads: Vec::new(), is_solid: false }
    }
}

/// The points on the wall of each piece of each tile.
pub(super) type KnownPoints = Memo<CellKey, Vec<Option<Arc<[WallPoint]>>>>;

/// Those of one tile.
pub(super) fn points_by_piece(
    leaf: &Leaf,
    cutter: &Cutter,
    (parts, loads): (&WallParts, &[Load]),
) -> Vec<Option<Arc<[WallPoint]>>> {
    let mut found = vec![Vec::new(); leaf.pieces.len()];
    let count = Recipe::new(leaf.cell.axes().len()).points;
    parts.points_in(leaf, cutter, (count, loads)).for_each(|(piece, point)| found[piece].push(point));
    found.into_iter().map(|own| (!own.is_empty()).then(|| own.into())).collect()
}

/// For the moments up to a degree on some points of a tile with these sides, a row of ψ times the weights, which add up to one.
/// A solid keeps those along the wall that are linear, however narrow that is.
pub fn wall_polynomials(
    points: &[WallPoint],
    sides: Place,
    (degree, is_solid): (usize, bool),
) -> Array2<f64> {
    let (units, areas) = points.iter().map(|point| (point.unit, point.area)).unzip();
    let rule = Rule { points: units, weights: areas };
    let mut polynomials = Polynomials::new(&rule, sides, longest(sides));
    add_largest_first(&mut polynomials, 1, if is_solid { LEAST_TORQUE } else { LEAST_MOMENT });
    (2..=degree).for_each(|degree| add_largest_first(&mut polynomials, degree, LEAST_MOMENT));
    polynomials.moments(rule.points, 0.0).weights
}

/// The patches of each tile. Their pieces go by their numbers within it.
pub(super) type KnownPatches = Memo<CellKey, Vec<Patch>>;

/// What one piece has of one part of the wall.
#[derive(Debug, Clone)]
pub struct Patch {
    /// The piece.
    pub piece: usize,
    /// The part of the wall.
    pub label: usize,
    /// How many of the moments can be given values. More would leave the piece too little freedom.
    pub held: usize,
    /// The quadrature points: their coordinates along each axis of the domain.
    pub coordinates: Arc<[Vec<f64>]>,
    pub(crate) moments: Arc<Moments>,
}

impl Patch {
    /// The number of moments.
    pub fn count(&self) -> usize {
        self.moments.count()
    }

    /// The length or area, in the domain's units.
    pub fn area(&self) -> f64 {
        self.moments.area
    }

    /// The coordinates of one point.
    pub fn point(&self, index: usize) -> Vec<f64> {
        self.coordinates.iter().map(|along| along[index]).collect()
    }

    /// The weights of the points, which add up to one.
    pub fn weights(&self) -> ArrayView1<'_, f64> {
        self.moments.weights.row(0)
    }

    /// The first so many moments ⨍ψ g of values g at the points.
    pub fn moments_of(&self, values: ArrayView1<f64>, count: usize) -> Array1<f64> {
        self.moments.weights.outer_iter().take(count).map(|weighed| weighed.dot(&values)).collect()
    }

    /// The values at the points of the polynomial with these first moments.
    pub fn values_of(&self, moments: ArrayView1<f64>) -> Array1<f64> {
        let mut weighed = Array1::zeros(self.weights().len());
        self.moments
            .weights
            .outer_iter()
            .zip(moments)
            .for_each(|(row, &moment)| weighed.scaled_add(moment, &row));
        weighed / self.weights()
    }

    /// ⨍ψᵢ g ψⱼ, for so many i and j.
    pub fn matrix_of(&self, values: ArrayView1<f64>, [rows, columns]: [usize; 2]) -> Array2<f64> {
        if values.iter().all(|&value| value == values[0]) {
            return Array2::from_shape_fn((rows, columns), |(i, j)| if i == j { values[0] } else { 0.0 });
        }
        let first = |count: usize| self.moments.weights.view().split_at(Axis(0), count).0;
        let scaled = &first(rows) * &(&values / &self.weights());
        gtransnet_linalg::product(scaled.view(), first(columns).t())
    }
}

impl Layout {
    /// A patch with the same moments, on points that follow some terms. `None` if its own points do.
    pub fn patch_for(&self, patch: &Patch, terms: &[Term]) -> Option<Patch> {
        let (cutter, walls, cell) = (self.cutter(), &self.tiler.walls, *self.cell(patch.piece));
        let (recipe, footprint) = (Recipe::new(self.dimension), cutter.footprint(cell)?);
        if terms.iter().all(|term| term.roughness(&footprint, recipe.points) <= term.negligible) {
            return None;
        }
        let applies = |place: Place, facing: Facing| (walls.parts.labels)(place, facing) == Some(patch.label);
        let mut points = cutter.wall_for(cell, [terms, &walls.parts.terms()], 0, &applies);
        if let Some(locator) = &self.map.tiles[self.pieces[patch.piece].tile].locator {
            points.retain(|point| cutter.piece_at(cell, locator, point.inside) == self.name(patch.piece).1);
        }
        let area: f64 = points.iter().map(|point| point.area).sum();
        // The new points go through Gram-Schmidt with no weight, so the polynomials are those of the patch.
        let rule = Rule {
            points: patch
                .moments
                .points
                .iter()
                .copied()
                .chain(points.iter().map(|point| point.unit))
                .collect(),
            weights: patch.weights().iter().copied().chain(points.iter().map(|_| 0.0)).collect(),
        };
        let (polynomials, _) =
            polynomials(&rule, self.pieces[patch.piece].sides, &recipe, walls.needs[patch.label]);
        if points.is_empty() || polynomials.kept.len() != patch.count() {
            return None;
        }
        let first = patch.weights().len();
        let weighed =
            |(row, point): (usize, usize)| polynomials.kept[row][first + point] * points[point].area / area;
        let weights = Array2::from_shape_fn((patch.count(), points.len()), weighed);
        let moments = Moments { points: rule.points[first..].to_vec(), weights, area: patch.area() };
        Some(Patch {
            coordinates: coordinates(&cell, &points, self.dimension),
            moments: moments.into(),
            ..*patch
        })
    }
}

fn coordinates(cell: &Cell, points: &[WallPoint], dimension: usize) -> Arc<[Vec<f64>]> {
    (0..dimension).map(|axis| points.iter().map(|point| cell.world(point.unit)[axis]).collect()).collect()
}

/// The patches of this rank's tiles, and the area that they have of each part of the wall.
pub(super) fn find(
    map: &Map,
    notes: &[TileNotes],
    cutter: &Cutter,
    walls: &Walls,
    known: &KnownPatches,
) -> (Vec<Patch>, Vec<f64>) {
    let dimension = map.grid.bounds.axes().len();
    let recipe = Recipe::new(dimension);
    let of_leaf = |leaf: &Leaf| {
        let (cell, mut groups) = (leaf.cell, BTreeMap::<(usize, usize), Vec<WallPoint>>::new());
        for (piece, point) in walls.parts.points_in(leaf, cutter, (recipe.points, &[])) {
            groups.entry((piece, point.label)).or_default().push(point);
        }
        let patch = |((piece, label), points): ((usize, usize), Vec<WallPoint>)| {
            let (units, areas) = points.iter().map(|point| (point.unit, point.area)).unzip();
            let rule = Rule { points: units, weights: areas };
            let (polynomials, held) = polynomials(&rule, leaf.sides, &recipe, walls.needs[label]);
            let moments = polynomials.moments(rule.points, rule.weights.iter().sum()).into();
            Patch { piece, label, held, coordinates: coordinates(&cell, &points, dimension), moments }
        };
        groups.into_iter().map(patch).collect()
    };
    let of_tile = |tile: usize| {
        let patches = known.get_or_make(notes[tile].leaf.cell.key(), || of_leaf(&notes[tile].leaf));
        patches.into_iter().map(move |patch| Patch { piece: map.tiles[tile].pieces[patch.piece], ..patch })
    };
    let own = (0..notes.len()).into_par_iter().filter(|&tile| notes[tile].other_rank.is_none());
    let mut patches: Vec<Patch> = own.flat_map_iter(of_tile).collect();
    let mut areas = vec![0.0; walls.needs.len()];
    patches.iter().for_each(|patch| areas[patch.label] += patch.area());
    patches.retain(|patch| walls.needs[patch.label] != WallNeeds::Nothing);
    (patches, areas)
}

/// The polynomials of a patch's moments, and how many of them can be held.
///
/// They are in all the coordinates, so that they tell apart the two sides of a corner or of a thin piece.
/// On a smooth wall most of them differ too little from the others, and are left out.
fn polynomials(rule: &Rule, sides: Place, recipe: &Recipe, needs: WallNeeds) -> (Polynomials, usize) {
    let mut polynomials = Polynomials::new(rule, sides, longest(sides));
    (1..=recipe.degree).for_each(|degree| add_largest_first(&mut polynomials, degree, LEAST_MOMENT));
    let held = polynomials.kept.len();
    if needs == WallNeeds::Trace {
        (1..=recipe.trace_degree)
            .for_each(|degree| add_largest_first(&mut polynomials, degree, LEAST_TRACE_MOMENT));
    }
    (polynomials, held)
}

/// Gram-Schmidt with pivoting on the monomials of one degree, so that those along the wall come before those across it.
fn add_largest_first(polynomials: &mut Polynomials, degree: usize, least: f64) {
    let (mut open, mut first) = (polynomials.monomials(degree), 0);
    loop {
        open.iter_mut().for_each(|psi| polynomials.orthogonalise(psi, first));
        first = polynomials.kept.len();
        let sizes = open.iter().map(|psi| polynomials.size(psi)).enumerate();
        match sizes.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((largest, size)) if size > least => polynomials.offer(open.swap_remove(largest), least),
            _ => return,
        }
    }
}
