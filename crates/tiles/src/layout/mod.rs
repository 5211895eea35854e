//! The tiles of a domain, their pieces, and the faces between those.

mod census;
mod faces;
mod halvings;
mod map;
mod moments;
mod order;
mod outline;
mod partition;
mod refine;
mod resolution;
mod revision;
mod sharing;
mod tiler;
mod walls;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, PoisonError};

use gtransnet_geometry::cut::{Cell, CellKey, Cutter, FinePart, Place, Rule, WallPoint};
use ndarray::Array1;

pub use self::census::{Census, Whole};
use self::faces::ELSEWHERE;
pub use self::faces::Face;
pub(crate) use self::faces::on_side;
pub use self::halvings::Halvings;
pub(crate) use self::halvings::{cells_in, corners_of};
pub(crate) use self::map::{Map, Tile, in_frame, longest};
pub(crate) use self::moments::Moments;
pub(crate) use self::outline::{Outline, Outlines, Side};
use self::partition::Partition;
pub use self::refine::{OfACell, Planes, Required};
pub use self::resolution::Resolution;
pub use self::revision::{Need, Revision};
use self::sharing::Border;
pub use self::tiler::Tiler;
pub use self::walls::{Load, Patch, WallNeeds, WallParts, Walls, wall_polynomials};
use crate::Ranks;

/// A connected part of the domain within one tile.
#[derive(Clone)]
pub struct Piece {
    pub tile: usize,
    /// Those of its tile.
    pub sides: Place,
    /// Otherwise it fills its tile.
    pub is_cut: bool,
    /// `None` for the plain Gauss rule. With a symmetry the weights grow with the radius, so each piece has its own.
    pub rule: Option<Arc<Rule>>,
    /// The true means of the Legendre products, which that rule only comes near, if the shape can tell them.
    pub polynomial_means: Option<Arc<Array1<f64>>>,
    /// The cell that its tile is a half of, if that was halved for the field's sake and so may be joined again.
    pub parent: Option<Cell>,
    /// A quadrature on all of its wall, if [`Walls::of_a_vector`] asks for one and it has any.
    pub wall: Option<Arc<[WallPoint]>>,
}

/// The tiles of a domain that one rank owns, their pieces, and the faces of those.
pub struct Layout {
    /// 1, 2 or 3.
    pub dimension: usize,
    pub(crate) map: Arc<Map>,
    /// Those of this rank.
    pub pieces: Vec<Piece>,
    /// Those of its pieces.
    pub faces: Vec<Face>,
    /// The patches of wall that have a condition, in the order of their pieces.
    pub patches: Vec<Patch>,
    /// The length or area of each part of the wall.
    pub wall_areas: Vec<f64>,
    /// Runs of pieces that are alike: whole tiles of one size, with nothing but whole sides for faces.
    /// The pieces after these are irregular.
    pub regular: Vec<Range<usize>>,
    /// For each irregular piece, the one whose modes it has: itself, unless it is a copy of an earlier one.
    pub(crate) originals: Vec<usize>,
    /// Whether the walls are those of a scan.
    pub is_ragged: bool,
    /// The ranks that share the tiles.
    pub ranks: Ranks,
    /// What they have between them.
    pub whole: Whole,
    /// The faces that it shares with each other rank.
    pub borders: Vec<Border>,
    /// Empty if they are the numbers of the pieces themselves.
    common_numbers: Vec<usize>,
    tiler: Arc<Tiler>,
    /// The cells, on all ranks, that are halved for the field's sake.
    halvings: Arc<Halvings>,
    partition: Arc<Partition>,
}

impl fmt::Debug for Layout {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.whole.fmt(formatter)
    }
}

impl Layout {
    /// Lays the tiles. The ranks get about equal shares of the `cost`.
    ///
    /// Some have no tiles if [`Whole::cells`] are fewer than they.
    pub fn new(tiler: Tiler, halvings: Halvings, cost: &dyn Fn(&Census) -> f64) -> Self {
        // What a block costs is known only once its tiles are laid. So the ranks start with equally many.
        let blocks = (0..tiler.grid.len()).map(|block| (block, 1.0)).collect();
        let partition = Partition::new(&tiler.grid, blocks, tiler.ranks.placement().count);
        let layout = Arc::new(tiler).lay(halvings.into(), partition.into());
        layout.balanced(cost, sharing::WORTH_BALANCING_AT_FIRST).unwrap_or(layout)
    }

    /// The layout in which these cells are halved. Each rank keeps its part of the domain.
    pub fn with(&self, halvings: Halvings) -> Self {
        self.tiler.lay(halvings.into(), self.partition.clone())
    }

    /// Whether another layout differs from this one only in the ranks that own its tiles.
    pub fn has_the_tiles_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.halvings, &other.halvings)
    }

    /// The layout with no tile larger than the ordinary ones, and none smaller but for the walls and the terms.
    pub fn with_ordinary_tiles(&self) -> Self {
        self.with(self.tiler.halvings_down_to(&|_| true))
    }

    /// What tells this layout from the others of its domain: its grid and ranks, their blocks, and its halved cells.
    pub fn to_numbers(&self) -> [Vec<f64>; 3] {
        [self.grid_numbers(), self.partition.to_numbers(), self.halvings.to_numbers()]
    }

    fn grid_numbers(&self) -> Vec<f64> {
        let counts = self.map.grid.counts.into_iter().chain([self.ranks.placement().count]);
        counts.map(|count| count as f64).chain([self.side()]).collect()
    }

    /// The layout that [`Layout::to_numbers`] was called on; `None` if that had another grid.
    ///
    /// If it had another number of ranks, these keep their parts of the domain.
    pub fn with_numbers(&self, [grid, owners, cells]: &[Vec<f64>; 3]) -> Option<Self> {
        let own = self.grid_numbers();
        let ([x, y, z, ranks, side], blocks) = (<[f64; 5]>::try_from(&grid[..]).ok()?, self.map.grid.len());
        if [x, y, z, own[3], side] != own[..] {
            return None;
        }
        let stored =
            Partition::from_numbers(owners, blocks, self.ranks.placement().count).filter(|_| ranks == own[3]);
        let partition = stored.map_or(self.partition.clone(), Arc::new);
        Some(self.tiler.lay(Arc::new(cells_in(cells).collect()), partition))
    }

    /// The longest side of an ordinary tile, which is the unit of length of the modes.
    pub fn side(&self) -> f64 {
        longest(self.tiler.refiner.ordinary)
    }

    /// See [`Walls::is_solid`].
    pub fn is_solid(&self) -> bool {
        self.tiler.walls.is_solid
    }

    /// What cuts the domain.
    pub fn cutter(&self) -> &Cutter {
        &self.tiler.refiner.cutter
    }

    /// A part of the shape near this rank's tiles that the smallest of them cannot follow.
    pub fn too_fine_part(&self) -> Option<FinePart> {
        *self.tiler.refiner.too_fine.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// For a piece that the wall of a scan cuts, the side of a pixel; otherwise zero.
    pub fn pixel_at(&self, piece: usize) -> f64 {
        let pixel = self.tiler.refiner.cutter.pixel_measure().filter(|_| self.pieces[piece].is_cut);
        pixel.map_or(0.0, |measure| measure.powf(1.0 / self.dimension as f64))
    }

    /// The pieces of a piece's tile.
    pub(crate) fn siblings(&self, piece: usize) -> &[usize] {
        &self.map.tiles[self.pieces[piece].tile].pieces
    }

    /// A piece's name in every layout that has it: the cell of its tile, and its number within that.
    pub(crate) fn name(&self, piece: usize) -> (CellKey, usize) {
        (
            self.cell(piece).key(),
            self.siblings(piece).iter().position(|&own| own == piece).unwrap_or_default(),
        )
    }

    /// The cell of a piece's tile.
    pub fn cell(&self, piece: usize) -> &Cell {
        &self.map.tiles[self.pieces[piece].tile].cell
    }

    /// A point of a piece, near its middle.
    pub fn point_in(&self, piece: usize) -> Place {
        let Piece { rule, is_cut, .. } = &self.pieces[piece];
        self.cell(piece).world(
            rule.as_ref().filter(|_| *is_cut).map_or([0.5; 3], |rule| rule.points[rule.points.len() / 2]),
        )
    }

    /// Whether a point of the domain, in the unit box of a piece's tile, lies in that piece.
    pub fn holds(&self, piece: usize, unit: Place) -> bool {
        self.map.tiles[self.pieces[piece].tile].piece_at(unit) == piece
    }

    /// The piece that a point of the domain lies in, if it is this rank's.
    pub fn piece_holding(&self, point: Place) -> Option<usize> {
        self.map.tile_holding(point).map(|tile| tile.piece_at(tile.cell.unit(point)))
    }

    /// Whether this rank is the one to look at a point of the domain.
    pub fn is_in_charge_of(&self, point: Place) -> bool {
        self.ranks.is_alone() || self.map.tile_holding(point).is_some()
    }

    /// A box around this rank's tiles.
    pub fn extent(&self) -> Cell {
        self.map.extent()
    }

    /// The pieces on the two sides of each face that lies within this rank.
    pub fn neighbours(&self) -> impl Iterator<Item = [usize; 2]> + '_ {
        self.faces.iter().map(|face| face.pieces).filter(|pieces| !pieces.contains(&ELSEWHERE))
    }

    /// For each piece, whether it or a neighbour on any rank is marked.
    pub fn with_neighbours(&self, is_marked: &[bool]) -> Vec<bool> {
        let mut is_near = is_marked.to_vec();
        for [below, above] in self.neighbours().filter(|pair| is_marked[pair[0]] || is_marked[pair[1]]) {
            (is_near[below], is_near[above]) = (true, true);
        }
        for (piece, other_is_marked) in self.across_borders(|piece| is_marked[piece].into()) {
            is_near[piece] |= other_is_marked != 0.0;
        }
        is_near
    }

    /// The points of a face's moments, in the unit box of the piece below it (`side` 0) or above it.
    pub fn points_of_face(&self, face: &Face, side: usize) -> Vec<Place> {
        let in_tile =
            |&unit: &Place| on_side(self.cell(face.pieces[side]), face.axis, side, face.cell.world(unit));
        face.moments.points.iter().map(in_tile).collect()
    }

    /// The numbers of a piece's patches.
    pub fn patches_of(&self, piece: usize) -> Range<usize> {
        let first_from = |piece: usize| self.patches.partition_point(|patch| patch.piece < piece);
        first_from(piece)..first_from(piece + 1)
    }

    /// The number of the first piece that is not regular.
    pub fn first_irregular(&self) -> usize {
        self.regular.last().map_or(0, |run| run.end)
    }

    /// Whether a piece is irregular and no copy.
    pub(crate) fn has_own_modes(&self, piece: usize) -> bool {
        piece.checked_sub(self.first_irregular()).is_some_and(|irregular| self.originals[irregular] == piece)
    }
}
