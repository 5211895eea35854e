//! The tiles of a domain, their pieces, and the faces between those.

mod census;
mod faces;
mod map;
mod moments;
mod necks;
mod order;
mod outline;
mod partition;
mod refine;
mod sharing;
mod walls;

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use gtransnet_geometry::Domain;
use gtransnet_geometry::cut::{Cell, Place, Rule};
use ndarray::Array1;
use rayon::prelude::*;

pub use self::census::{Census, Whole};
use self::faces::{ELSEWHERE, FaceFinder, TileNotes};
pub(crate) use self::faces::{Face, on_side};
use self::map::{Grid, Node};
pub(crate) use self::map::{Map, Tile, in_frame, longest};
pub(crate) use self::moments::Moments;
use self::order::order_by_kind;
pub(crate) use self::outline::{Outline, Outlines, Side};
use self::partition::Partition;
use self::refine::{Refiner, Shortfall, Tree};
use self::sharing::Border;
pub use self::walls::{Patch, WallNeeds, Walls};
use crate::{Ranks, Recipe};

/// The lengths that decide the tiles.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Resolution {
    /// The longest side that a tile may have.
    pub side: f64,
    /// Obstacles and dents smaller than this are roughness, and get no tiles of their own.
    pub least_feature: f64,
    /// Tiles are not halved below this side for the sake of the walls.
    pub finest: f64,
    /// The same where a slit ends within a tile, and so leaks.
    pub finest_at_a_slit: f64,
    /// The same at a neck. Without it, necks are not looked for.
    pub finest_at_a_neck: Option<f64>,
}

impl Resolution {
    /// Tiles of this side, which no wall makes smaller.
    pub fn uniform(side: f64) -> Self {
        Self { side, least_feature: side, finest: side, finest_at_a_slit: side, finest_at_a_neck: None }
    }

    /// The cells of the grid along each axis, as floats, since there may be absurdly many.
    pub fn counts(&self, domain: &Domain) -> [f64; 3] {
        // A box that is a whole number of tiles wide does not get one more for a rounding error.
        Cell::around(domain).sides().map(|length| (length / self.side - 0.0137).ceil().max(1.0))
    }

    fn grid(&self, domain: &Domain) -> Grid {
        Grid { bounds: Cell::around(domain), counts: self.counts(domain).map(|count| count as usize) }
    }

    /// The cells of the grid.
    pub fn cells(&self, domain: &Domain) -> Vec<Cell> {
        let grid = self.grid(domain);
        (0..grid.len()).map(|index| grid.cell(index)).collect()
    }

    /// The cells that halving one gives.
    pub fn halves(cell: &Cell) -> Vec<Cell> {
        let halve =
            |cells: Vec<Cell>, axis: usize| cells.iter().flat_map(|cell| cell.cut(axis, 0.5)).collect();
        refine::long_axes(cell.sides()).into_iter().fold(vec![*cell], halve)
    }
}

/// Whether a cell must be halved for a reason other than its walls.
pub type IsTooCoarse<'a> = dyn Fn(&Cell) -> bool + Sync + 'a;

pub(crate) struct Piece {
    pub tile: usize,
    /// Those of its tile.
    pub sides: Place,
    /// `None` if it fills its tile.
    pub rule: Option<Rule>,
    /// The true means of the Legendre products, which that rule only comes near, if the shape can tell them.
    pub polynomial_means: Option<Array1<f64>>,
}

/// The tiles of a domain that one rank owns, their pieces, and the faces of those.
pub struct Layout {
    pub(crate) dimension: usize,
    pub(crate) map: Arc<Map>,
    pub(crate) pieces: Vec<Piece>,
    pub(crate) faces: Vec<Face>,
    /// The patches of wall that have a condition, in the order of their pieces.
    pub patches: Vec<Patch>,
    /// The length or area of each part of the wall.
    pub wall_areas: Vec<f64>,
    /// Runs of pieces that are alike: whole tiles of one size, with nothing but whole sides for faces.
    /// The pieces after these are irregular.
    pub(crate) regular: Vec<Range<usize>>,
    /// For each irregular piece, the one whose modes it has: itself, unless it is a copy of an earlier one.
    pub(crate) originals: Vec<usize>,
    /// Whether the walls are those of a scan.
    pub(crate) is_ragged: bool,
    /// The ranks that share the tiles.
    pub ranks: Ranks,
    /// What they have between them.
    pub whole: Whole,
    pub(crate) borders: Vec<Border>,
    /// Empty if they are the numbers of the pieces themselves.
    common_numbers: Vec<usize>,
}

/// All that decides the tiles.
struct Plot<'a> {
    domain: &'a Domain,
    grid: Grid,
    refiner: Refiner<'a>,
    walls: &'a Walls<'a>,
}

impl fmt::Debug for Layout {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.whole.fmt(formatter)
    }
}

/// Turns the trees of the cells into the lists of a layout.
struct Lists {
    map: Map,
    pieces: Vec<Piece>,
    tiles: Vec<TileNotes>,
    shortfall: Shortfall,
}

impl Lists {
    /// `other_rank` owns the cell, unless this one does.
    fn add(&mut self, (root, other_rank): (usize, Option<usize>), node: usize, tree: Tree) {
        match tree {
            Tree::Empty => {}
            Tree::Leaf(leaf) => {
                let (tile, first) = (self.map.tiles.len(), self.pieces.len());
                self.pieces.extend(leaf.pieces.into_iter().map(|piece| Piece { tile, ..piece }));
                self.map.nodes[node] = Node::Tile(tile);
                self.map.tiles.push(Tile {
                    cell: leaf.cell,
                    pieces: (first..self.pieces.len()).collect(),
                    locator: leaf.locator,
                });
                self.tiles.push(TileNotes {
                    root,
                    other_rank,
                    sides: leaf.sides,
                    is_clear: leaf.is_clear,
                    locator: leaf.full_locator,
                    checker: leaf.checker,
                });
                if other_rank.is_none() {
                    self.shortfall.unresolved += leaf.shortfall.unresolved;
                    self.shortfall.at_necks += leaf.shortfall.at_necks;
                }
            }
            Tree::Cut { axis, at, parts } => {
                let below = self.map.nodes.len();
                self.map.nodes[node] = Node::Cut { axis, at, below };
                self.map.nodes.extend([Node::Empty; 2]);
                (below..).zip(*parts).for_each(|(node, part)| self.add((root, other_rank), node, part));
            }
        }
    }
}

impl Layout {
    /// Lays the tiles. The caller has seen to it that [`Resolution::counts`] are not too many.
    ///
    /// The ranks get about equal shares of the `cost`. Some have no tiles if [`Whole::cells`] are fewer than they.
    pub fn new(
        domain: &Domain,
        resolution: Resolution,
        is_too_coarse: &IsTooCoarse,
        walls: &Walls,
        (ranks, cost): (&Ranks, &dyn Fn(&Census) -> f64),
    ) -> Self {
        let refiner = Refiner::new(domain, resolution, is_too_coarse);
        let plot = Plot { domain, grid: resolution.grid(domain), refiner, walls };
        let mut layout = Self::balanced(&plot, ranks, cost);
        layout.gather_copies();
        layout
    }

    fn lay(plot: &Plot, partition: &Partition, ranks: &Ranks) -> Self {
        let Plot { domain, grid, refiner, walls } = plot;
        let (dimension, periodic, rank) = (domain.dimension(), domain.periodic(), ranks.seat().rank);
        let roots = partition.around(grid, periodic, rank);
        let trees: Vec<Tree> = roots.par_iter().map(|&root| refiner.root(grid, root)).collect();
        let mut lists = Lists {
            map: Map::empty(grid),
            pieces: Vec::new(),
            tiles: Vec::new(),
            shortfall: Shortfall::default(),
        };
        for (root, tree) in roots.into_iter().zip(trees) {
            lists.add((root, partition.owner(root).filter(|&owner| owner != rank)), root, tree);
        }

        let Lists { mut map, mut pieces, tiles, shortfall } = lists;
        let (cutter, recipe) = (&refiner.cutter, Recipe::new(dimension));
        let faces = FaceFinder { map: &map, cutter, recipe, periodic, tiles: &tiles }.all();
        let (patches, wall_areas) = if walls.needs.is_empty() {
            Default::default()
        } else {
            walls::find(&map, &tiles, cutter, walls)
        };

        let other_rank = |piece: usize| tiles[pieces[piece].tile].other_rank;
        let mut borders: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (number, face) in faces.iter().enumerate() {
            face.pieces
                .into_iter()
                .filter_map(other_rank)
                .for_each(|other| borders.entry(other).or_default().push(number));
        }
        let own = Vec::from_iter((0..pieces.len()).filter(|&piece| other_rank(piece).is_none()));
        let (order, regular) = order_by_kind(&own, &pieces, &faces, &patches);
        if !ranks.is_alone() {
            map = map.cropped(&Vec::from_iter(own.iter().map(|&piece| tiles[pieces[piece].tile].root)));
            for (number, tile) in map.tiles.iter().enumerate() {
                tile.pieces.iter().for_each(|&piece| pieces[piece].tile = number);
            }
        }

        let mut layout = Self {
            dimension,
            map: map.into(),
            pieces,
            faces,
            patches,
            wall_areas: ranks.sum_of_lists(wall_areas),
            regular,
            originals: Vec::new(),
            is_ragged: cutter.pixel_measure().is_some(),
            ranks: ranks.clone(),
            whole: Whole::default(),
            borders: borders.into_iter().map(|(rank, faces)| Border { rank, faces }).collect(),
            common_numbers: Vec::new(),
        };
        layout.reorder(&order);
        layout.originals = Outlines::new(&layout).originals();
        layout.whole = layout.count_whole(shortfall);
        layout
    }

    /// The longest side of a tile, which is the unit of length of the modes.
    pub fn side(&self) -> f64 {
        longest(self.map.grid.sides())
    }

    /// The cell of a piece's tile.
    pub fn cell(&self, piece: usize) -> &Cell {
        &self.map.tiles[self.pieces[piece].tile].cell
    }

    /// A point of a piece, near its middle.
    pub fn point_in(&self, piece: usize) -> Place {
        let own = &self.pieces[piece].rule;
        self.cell(piece).world(own.as_ref().map_or([0.5; 3], |rule| rule.points[rule.points.len() / 2]))
    }

    /// Whether a point of the domain, in the unit box of a piece's tile, lies in that piece.
    pub fn holds(&self, piece: usize, unit: Place) -> bool {
        self.map.tiles[self.pieces[piece].tile].piece_at(unit) == piece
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

    /// The numbers of a piece's patches.
    pub fn patches_of(&self, piece: usize) -> Range<usize> {
        let first_from = |piece: usize| self.patches.partition_point(|patch| patch.piece < piece);
        first_from(piece)..first_from(piece + 1)
    }

    pub(crate) fn first_irregular(&self) -> usize {
        self.regular.last().map_or(0, |run| run.end)
    }

    /// Whether a piece is irregular and no copy.
    pub(crate) fn has_own_modes(&self, piece: usize) -> bool {
        piece.checked_sub(self.first_irregular()).is_some_and(|irregular| self.originals[irregular] == piece)
    }
}
