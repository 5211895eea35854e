//! Where pieces meet.

use std::array::from_fn;
use std::collections::HashMap;
use std::sync::Arc;

use gtransnet_geometry::cut::{Cell, CellKey, Content, Cutter, Place};
use rayon::prelude::*;

use super::map::{Map, longest};
use super::moments::{Moments, least_on_a_cut_face};
use super::refine::Leaf;
use crate::Recipe;
use crate::memo::Memo;

/// A patch under this share of its face carries nothing.
const LEAST_PATCH: f64 = 1e-9;
/// A periodic axis under this share of a tile needs no glue: the field is uniform across it.
pub(super) const THINNEST_PERIOD: f64 = 0.05;

/// Stands for a piece that another rank owns.
pub(super) const ELSEWHERE: usize = usize::MAX;

/// Where two pieces meet.
#[derive(Debug, Clone)]
pub struct Face {
    /// The one that it lies across.
    pub axis: usize,
    /// What the sides of the two tiles have in common.
    pub cell: Cell,
    /// The pieces below and above it.
    pub pieces: [usize; 2],
    /// For each, whether this is an ordinary whole side of its tile.
    pub is_whole_side: [bool; 2],
    /// Whether a wall takes some of its cell.
    pub is_cut: bool,
    /// Those of the jump that must vanish.
    pub moments: Arc<Moments>,
}

impl Face {
    /// The sides, below (0) and above (1), whose pieces this rank owns.
    pub fn own_sides(&self) -> impl Iterator<Item = usize> {
        (0..2).filter(|&side| self.pieces[side] != ELSEWHERE)
    }
}

/// What finding the faces needs to know of a tile, beyond what the map holds.
pub(super) struct TileNotes {
    /// Its cell of the grid.
    pub root: usize,
    /// The rank that owns it, unless this one does.
    pub other_rank: Option<usize>,
    pub leaf: Arc<Leaf>,
}

/// The faces between two tiles at a wall, by their cells and the axis. Pieces go by their numbers within those tiles.
pub(super) type CutFaces = Memo<([CellKey; 2], usize), Vec<Face>>;

pub(super) struct FaceFinder<'a> {
    pub map: &'a Map,
    pub cutter: &'a Cutter,
    pub recipe: Recipe,
    pub periodic: &'a [bool],
    pub thinnest_period: f64,
    pub are_stiff: bool,
    pub tiles: &'a [TileNotes],
    pub known: &'a CutFaces,
}

/// The moments of whole faces, by their axis and the bits of their sides, their frame and, with a symmetry, their radii.
type WholeFaces = HashMap<(usize, [u64; 6]), Arc<Moments>>;

impl FaceFinder<'_> {
    pub fn all(&self) -> Vec<Face> {
        let tiles = (0..self.tiles.len()).into_par_iter();
        let above_each = tiles.map_init(WholeFaces::new, |known, tile| {
            let mut faces = Vec::new();
            for axis in 0..self.periodic.len() {
                for (other, cell) in self.neighbours_above(tile, axis) {
                    if [tile, other].iter().any(|&tile| self.tiles[tile].other_rank.is_none()) {
                        self.add_faces([tile, other], axis, cell, known, &mut faces);
                    }
                }
            }
            faces
        });
        above_each.flatten_iter().collect()
    }

    /// The tiles that touch the upper side of a tile, each with the face between.
    fn neighbours_above(&self, tile: usize, axis: usize) -> Vec<(usize, Cell)> {
        let (grid, root, sides) = (&self.map.grid, self.tiles[tile].root, self.tiles[tile].leaf.sides);
        let (mut side, mut position) = (self.map.tiles[tile].cell, grid.position(root));
        if side.max[axis] == grid.cell(root).max[axis] {
            position[axis] += 1;
        }
        if position[axis] == grid.counts[axis] {
            if !self.periodic[axis]
                || grid.counts[axis] == 1 && grid.sides()[axis] < self.thinnest_period * longest(sides)
            {
                return Vec::new();
            }
            (position[axis], side.max[axis]) = (0, grid.bounds.min[axis]);
        }
        side.min[axis] = side.max[axis];
        let mut near = Vec::new();
        self.map.tiles_near(grid.index(position), &side, &mut near);
        let face_with = |other: usize| {
            let cell = &self.map.tiles[other].cell;
            let face = cell.overlap(&side);
            let has_area = (0..self.periodic.len())
                .all(|along| along == axis || face.sides()[along] > 1e-9 * sides[along]);
            (cell.min[axis] == side.min[axis] && has_area).then_some((other, face))
        };
        near.into_iter().filter_map(face_with).collect()
    }

    fn add_faces(
        &self,
        tiles: [usize; 2],
        axis: usize,
        cell: Cell,
        known: &mut WholeFaces,
        faces: &mut Vec<Face>,
    ) {
        let leaves = tiles.map(|tile| &*self.tiles[tile].leaf);
        let mut find = || self.faces_between(leaves, axis, cell, known);
        let found = match leaves.iter().all(|leaf| leaf.is_clear) {
            true => find(),
            false => self.known.get_or_make((leaves.map(|leaf| leaf.cell.key()), axis), find),
        };
        let numbered = |face: Face| Face {
            pieces: from_fn(|side| self.map.tiles[tiles[side]].pieces[face.pieces[side]]),
            ..face
        };
        faces.extend(found.into_iter().map(numbered));
    }

    fn faces_between(&self, tiles: [&Leaf; 2], axis: usize, cell: Cell, known: &mut WholeFaces) -> Vec<Face> {
        let ([below, above], mut faces) = (tiles.map(|tile| tile.sides), Vec::new());
        let (frame, revolution) = (longest(below).min(longest(above)), self.cutter.revolution);
        let spans = tiles.map(|tile| {
            (0..3).all(|a| a == axis || [tile.cell.min[a], tile.cell.max[a]] == [cell.min[a], cell.max[a]])
        });
        let mut sides = if spans[0] {
            below
        } else if spans[1] {
            above
        } else {
            cell.sides()
        };
        sides[axis] = 0.0;
        let pieces_at = |unit: Place| {
            let piece = |side: usize| {
                let Leaf { cell: own, pieces, checker, full_locator, .. } = tiles[side];
                let point = on_side(own, axis, side, cell.world(unit));
                if checker.as_ref().is_some_and(|checker| checker.is_cut_off(point)) {
                    return None;
                }
                let piece =
                    full_locator.as_ref().map_or(0, |locator| self.cutter.piece_at(*own, locator, point));
                (piece < pieces.len()).then_some(piece)
            };
            Some([piece(0)?, piece(1)?])
        };

        // A tile knows nothing of the other end of a periodic axis.
        let [below_is_clear, above_is_clear] = tiles.map(|tile| tile.is_clear);
        let is_a_seam = tiles[0].cell.max[axis] != cell.min[axis];
        let content =
            match below_is_clear && above_is_clear || !is_a_seam && (below_is_clear || above_is_clear) {
                true => Content::Clear,
                false => self.cutter.face(cell, axis, below[axis].min(above[axis])),
            };
        match content {
            Content::Empty => {}
            Content::Cut(cut) if !cut.is_whole() || !cut.is_open_at([0.5; 3]) => {
                for patch in (0..cut.pieces()).filter(|&patch| cut.share(patch) > LEAST_PATCH) {
                    let witness = cut.witness(patch);
                    if let Some(pieces) = pieces_at(witness).filter(|_| cut.is_open_at(witness)) {
                        let moments = Moments::new(
                            revolution.weigh(cut.rule(patch, self.recipe.points, frame), &cell),
                            sides,
                            frame,
                            (self.recipe.degree, self.are_stiff),
                            least_on_a_cut_face(self.cutter, sides),
                        );
                        faces.push(Face {
                            axis,
                            cell,
                            pieces,
                            is_whole_side: [false; 2],
                            is_cut: true,
                            moments: moments.into(),
                        });
                    }
                }
            }
            _ => {
                let radii = if revolution.power > 0 { [cell.min[0], cell.max[0]] } else { [0.0; 2] };
                let key = (axis, [sides[0], sides[1], sides[2], frame, radii[0], radii[1]].map(f64::to_bits));
                let weigh = |rule| revolution.weigh(rule, &cell);
                let moments = known.entry(key).or_insert_with(|| {
                    Moments::whole(sides, axis, frame, (&self.recipe, self.are_stiff), weigh).into()
                });
                let is_whole_side =
                    [spans[0] && longest(below) == frame, spans[1] && longest(above) == frame];
                faces.extend(pieces_at([0.5; 3]).map(|pieces| Face {
                    axis,
                    cell,
                    pieces,
                    is_whole_side,
                    is_cut: false,
                    moments: moments.clone(),
                }));
            }
        }
        faces
    }
}

/// A point of a face, in the unit box of the cell below it (`side` 0) or above it. A period may lie between the two.
pub(crate) fn on_side(cell: &Cell, axis: usize, side: usize, point: Place) -> Place {
    let mut unit = cell.unit(point);
    unit[axis] = 1.0 - side as f64;
    unit
}
