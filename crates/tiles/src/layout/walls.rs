//! The patches of wall on which a condition holds.
//!
//! A patch is like a face with a piece on one side only. Whatever the wall does, it does through the patch's moments.

use std::collections::BTreeMap;

use gtransnet_geometry::cut::{Cutter, Labels, Place, Rule, WallPoint};
use ndarray::{Array1, Array2, ArrayView1, Axis};
use rayon::prelude::*;

use super::faces::TileNotes;
use super::map::{Map, longest};
use super::moments::{LEAST_MOMENT, Moments, Polynomials};
use crate::Recipe;

/// Beyond the moments that can be held, a trace keeps those down to this size. They constrain nothing.
const LEAST_TRACE_MOMENT: f64 = 2e-3;

/// What the condition on one part of the wall has to know of a function there.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum WallNeeds {
    /// Nothing: the part is only measured.
    Nothing,
    /// As many moments as a face has.
    Moments,
    /// Its values, as well as the piece's functions give them.
    Trace,
}

/// The parts of the wall.
pub struct Walls<'a> {
    /// Which part each point is in.
    pub labels: &'a Labels<'a>,
    /// What each part needs.
    pub needs: &'a [WallNeeds],
}

/// What one piece has of one part of the wall.
#[derive(Debug)]
pub struct Patch {
    /// The piece.
    pub piece: usize,
    /// The part of the wall.
    pub label: usize,
    /// How many of the moments can be given values. More would leave the piece too little freedom.
    pub held: usize,
    /// The quadrature points: their coordinates along each axis of the domain.
    pub coordinates: Vec<Vec<f64>>,
    pub(crate) moments: Moments,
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

/// The patches of this rank's tiles, and the area that they have of each part of the wall.
pub(super) fn find(map: &Map, notes: &[TileNotes], cutter: &Cutter, walls: &Walls) -> (Vec<Patch>, Vec<f64>) {
    let dimension = map.grid.bounds.axes().len();
    let recipe = Recipe::new(dimension);
    let of_tile = |tile: usize| {
        let (cell, pieces, notes) = (map.tiles[tile].cell, &map.tiles[tile].pieces, &notes[tile]);
        let mut groups: BTreeMap<(usize, usize), Vec<WallPoint>> = BTreeMap::new();
        for point in cutter.wall(cell, recipe.points, walls.labels) {
            let own =
                notes.locator.as_ref().map_or(0, |locator| cutter.piece_at(cell, locator, point.inside));
            if let Some(&piece) = pieces.get(own) {
                groups.entry((piece, point.label)).or_default().push(point);
            }
        }
        let patch = |((piece, label), points): ((usize, usize), Vec<WallPoint>)| {
            let along = |axis: usize| points.iter().map(|point| cell.world(point.unit)[axis]).collect();
            let (moments, held) = moments(&points, notes.sides, &recipe, walls.needs[label]);
            Patch { piece, label, held, coordinates: (0..dimension).map(along).collect(), moments }
        };
        groups.into_iter().map(patch).collect::<Vec<_>>()
    };
    let own = (0..notes.len()).into_par_iter().filter(|&tile| notes[tile].other_rank.is_none());
    let mut patches: Vec<Patch> = own.flat_map_iter(of_tile).collect();
    let mut areas = vec![0.0; walls.needs.len()];
    patches.iter().for_each(|patch| areas[patch.label] += patch.area());
    patches.retain(|patch| walls.needs[patch.label] != WallNeeds::Nothing);
    (patches, areas)
}

/// The moments of a patch, and how many of them can be held.
///
/// The polynomials are in all the coordinates, so that they tell apart the two sides of a corner or of a thin piece.
/// On a smooth wall most of them differ too little from the others, and are left out.
fn moments(points: &[WallPoint], sides: Place, recipe: &Recipe, needs: WallNeeds) -> (Moments, usize) {
    let (units, areas) = points.iter().map(|point| (point.unit, point.area)).unzip();
    let rule = Rule { points: units, weights: areas };
    let mut polynomials = Polynomials::new(&rule, sides, longest(sides));
    (1..=recipe.degree).for_each(|degree| add_largest_first(&mut polynomials, degree, LEAST_MOMENT));
    let held = polynomials.kept.len();
    if needs == WallNeeds::Trace {
        (1..=recipe.trace_degree)
            .for_each(|degree| add_largest_first(&mut polynomials, degree, LEAST_TRACE_MOMENT));
    }
    let area = rule.weights.iter().sum();
    (polynomials.moments(rule.points, area), held)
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
