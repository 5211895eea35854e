//! The counts that describe a layout, and its connected bodies.

use std::array::from_fn;
use std::collections::BTreeSet;

use gtransnet_geometry::Groups;
use gtransnet_geometry::cut::Cell;

use super::{Layout, Piece, longest};
use crate::Recipe;

/// Counts that describe some pieces, and decide what they cost.
#[derive(Debug, Clone, Copy, Default)]
pub struct Census {
    /// The pieces.
    pub pieces: usize,
    /// The pieces that are cut or have cut faces.
    pub irregular: usize,
    /// The quadrature points of those.
    pub irregular_points: usize,
    /// The irregular pieces that are no copies, and so need modes of their own.
    pub originals: usize,
    /// The quadrature points of those.
    pub original_points: usize,
    /// The irregular pieces whose tiles have been halved.
    pub halved: usize,
    /// The moments on their faces. One between two of these pieces counts twice.
    pub rows: usize,
    /// The entries of the blocks that precondition the glue between the pieces of a scan.
    pub block_entries: usize,
    /// The points of all patches of wall, each times its number of moments.
    pub wall_entries: usize,
}

/// What the tiles of all ranks come to.
#[derive(Debug, Clone, Copy, Default)]
pub struct Whole {
    /// The cells of the grid that hold any of the domain.
    pub cells: usize,
    /// The tiles in those.
    pub tiles: usize,
    /// Their pieces.
    pub pieces: usize,
    /// The pieces that need modes of their own.
    pub originals: usize,
    /// The patches of wall that have a condition.
    pub patches: usize,
    /// The measure of the domain; with a symmetry, that of the body over its girth.
    pub measure: f64,
    /// The measure of the obstacles that are too fine for their tiles.
    pub unresolved: f64,
}

impl Layout {
    fn measure(&self, piece: usize) -> f64 {
        let Piece { sides, rule, .. } = &self.pieces[piece];
        sides[..self.dimension].iter().product::<f64>()
            * rule.as_ref().map_or(1.0, |rule| rule.weights.iter().sum())
    }

    /// Adds up all ranks. The `unresolved` measure is this one's.
    pub(super) fn count_whole(&self, unresolved: f64) -> Whole {
        let (pieces, measure) =
            (self.pieces.len(), (0..self.pieces.len()).map(|piece| self.measure(piece)).sum());
        let own = [
            self.map.filled_cells(),
            self.map.tiles.len(),
            pieces,
            (0..pieces).filter(|&piece| self.has_own_modes(piece)).count(),
            self.patches.len(),
        ];
        let [cells, tiles, pieces, originals, patches] =
            self.ranks.sum(own.map(|count| count as f64)).map(|count| count as usize);
        let [measure, unresolved] = self.ranks.sum([measure, unresolved]);
        Whole { cells, tiles, pieces, originals, patches, measure, unresolved }
    }

    pub(super) fn census_by_piece(&self) -> impl Iterator<Item = Census> {
        let whole = Recipe::new(self.dimension).points.pow(self.dimension as u32);
        let mut rows = vec![0; self.pieces.len()];
        for face in &self.faces {
            face.own_sides().for_each(|side| rows[face.pieces[side]] += face.moments.count());
        }
        self.pieces.iter().zip(rows).enumerate().map(move |(number, (piece, rows))| {
            let irregular = usize::from(number >= self.first_irregular());
            let original = usize::from(self.has_own_modes(number));
            let points = piece.rule.as_ref().map_or(whole, |rule| rule.points.len());
            Census {
                pieces: 1,
                irregular,
                irregular_points: irregular * points,
                originals: original,
                original_points: original * points,
                halved: irregular * usize::from(longest(piece.sides) < 0.75 * self.side()),
                rows,
                // Each irregular piece of a scan has a square block, with a row for each moment on its faces.
                block_entries: if self.is_ragged { irregular * rows * rows } else { 0 },
                wall_entries: self.patches[self.patches_of(number)]
                    .iter()
                    .map(|patch| patch.moments.weights.len())
                    .sum(),
            }
        })
    }

    /// Counts the pieces of this rank.
    pub fn census(&self) -> Census {
        self.census_by_piece().fold(Census::default(), |sum, one| Census {
            pieces: sum.pieces + one.pieces,
            irregular: sum.irregular + one.irregular,
            irregular_points: sum.irregular_points + one.irregular_points,
            originals: sum.originals + one.originals,
            original_points: sum.original_points + one.original_points,
            halved: sum.halved + one.halved,
            rows: sum.rows + one.rows,
            block_entries: sum.block_entries + one.block_entries,
            wall_entries: sum.wall_entries + one.wall_entries,
        })
    }

    /// The connected body that each piece is part of, and the number of bodies on all ranks.
    pub fn bodies(&self) -> (Vec<usize>, usize) {
        // First each rank joins its own pieces into fragments, and then all join those.
        let mut fragments = Groups::new(self.pieces.len());
        self.neighbours().for_each(|[below, above]| fragments.join(below, above));
        let (fragment_of, count) = fragments.numbered();
        let counts = self.ranks.gather(vec![count as f64]).concat();
        let first = counts[..self.ranks.placement().rank].iter().sum::<f64>() as usize;

        let touching = self.across_borders(|piece| (first + fragment_of[piece]) as f64);
        let pairs: BTreeSet<[usize; 2]> =
            touching.into_iter().map(|(piece, other)| [first + fragment_of[piece], other as usize]).collect();
        let all_pairs =
            self.ranks.gather(pairs.into_iter().flatten().map(|number| number as f64).collect()).concat();
        let mut bodies = Groups::new(counts.iter().sum::<f64>() as usize);
        all_pairs.as_chunks().0.iter().for_each(|&[one, other]| bodies.join(one as usize, other as usize));
        let (body_of, count) = bodies.numbered();
        (fragment_of.into_iter().map(|fragment| body_of[first + fragment]).collect(), count)
    }

    /// For each piece, the diagonal of the box around its body. It is empty if there is only one body.
    pub fn body_sizes(&self) -> Vec<f64> {
        let (body_of, count @ 2..) = self.bodies() else { return Vec::new() };
        // For each body, the greatest of −x and of x.
        let mut reaches = vec![[[f64::NEG_INFINITY; 3]; 2]; count];
        for (number, piece) in self.pieces.iter().enumerate() {
            let [down, up] = &mut reaches[body_of[number]];
            for &unit in piece.rule.as_ref().map_or(&[[0.0; 3], [1.0; 3]][..], |rule| &rule.points) {
                let point = self.cell(number).world(unit);
                *down = from_fn(|axis| down[axis].max(-point[axis]));
                *up = from_fn(|axis| up[axis].max(point[axis]));
            }
        }
        let reaches = self.ranks.combine(reaches.into_flattened().into_flattened(), |ours, theirs| {
            ours.iter_mut().zip(theirs).for_each(|(our, their)| *our = our.max(their));
        });
        let around = |body: usize| Cell {
            min: from_fn(|axis| -reaches[6 * body + axis]),
            max: from_fn(|axis| reaches[6 * body + 3 + axis]),
        };
        body_of.into_iter().map(|body| around(body).sides().into_iter().fold(0.0, f64::hypot)).collect()
    }
}
