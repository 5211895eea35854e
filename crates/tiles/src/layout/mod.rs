//! The tiles of a domain, their pieces, and the faces between those.

mod faces;
mod map;
mod moments;
mod refine;
mod walls;

use std::array::from_fn;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use gtransnet_geometry::cut::{Cell, Place, Rule};
use gtransnet_geometry::{Domain, Groups};
use rayon::prelude::*;

pub(crate) use self::faces::{Face, on_side};
use self::faces::{FaceFinder, TileNotes};
use self::map::{Grid, Node};
pub(crate) use self::map::{Map, Tile, in_frame, longest};
pub(crate) use self::moments::Moments;
use self::refine::{Refiner, Tree};
pub use self::walls::{Patch, WallNeeds, Walls};
use crate::Recipe;

/// The lengths that decide the tiles.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Resolution {
    /// The longest side that a tile may have.
    pub side: f64,
    /// Obstacles and dents smaller than this are roughness, and get no tiles of their own.
    pub least_feature: f64,
    /// Tiles are not halved below this side for the sake of the walls.
    pub finest: f64,
}

impl Resolution {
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
}

/// Counts that describe a layout, and decide what it costs.
#[derive(Debug, Clone, Copy, Default)]
pub struct Census {
    /// The longest side of a tile.
    pub side: f64,
    /// The tiles that hold any of the domain.
    pub tiles: usize,
    /// Their pieces.
    pub pieces: usize,
    /// The pieces that need modes of their own.
    pub irregular: usize,
    /// The quadrature points of those.
    pub irregular_points: usize,
    /// The moments on all faces.
    pub moments: usize,
    /// The entries of the blocks that precondition the glue between the pieces of a scan.
    pub block_entries: usize,
    /// The points of all patches of wall, each times its number of moments.
    pub wall_entries: usize,
    /// The connected parts of the domain.
    pub bodies: usize,
    /// The measure of the domain.
    pub measure: f64,
    /// The measure of the obstacles that are too fine for their tiles.
    pub unresolved: f64,
}

/// The tiles of a domain, their pieces, and the faces between those.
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
    /// Each piece after these is one of a kind.
    pub(crate) regular: Vec<Range<usize>>,
    /// Whether the walls are those of a scan.
    pub(crate) is_ragged: bool,
    unresolved: f64,
}

impl fmt::Debug for Layout {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.census().fmt(formatter)
    }
}

/// Turns the trees of the cells into the lists of a layout.
struct Lists {
    map: Map,
    pieces: Vec<Piece>,
    tiles: Vec<TileNotes>,
    unresolved: f64,
}

impl Lists {
    fn add(&mut self, root: usize, node: usize, tree: Tree) {
        match tree {
            Tree::Empty => {}
            Tree::Leaf(leaf) => {
                let (tile, first) = (self.map.tiles.len(), self.pieces.len());
                self.pieces.extend(leaf.rules.into_iter().map(|rule| Piece {
                    tile,
                    sides: leaf.sides,
                    rule,
                }));
                self.map.nodes[node] = Node::Tile(tile);
                self.map.tiles.push(Tile {
                    cell: leaf.cell,
                    pieces: (first..self.pieces.len()).collect(),
                    locator: leaf.locator,
                });
                self.tiles.push(TileNotes {
                    root,
                    sides: leaf.sides,
                    is_clear: leaf.is_clear,
                    locator: leaf.full_locator,
                });
                self.unresolved += leaf.unresolved;
            }
            Tree::Cut { axis, at, parts } => {
                let below = self.map.nodes.len();
                self.map.nodes[node] = Node::Cut { axis, at, below };
                self.map.nodes.extend([Node::Empty; 2]);
                (below..).zip(*parts).for_each(|(node, part)| self.add(root, node, part));
            }
        }
    }
}

impl Layout {
    /// Lays the tiles. The caller has seen to it that [`Resolution::counts`] are not too many.
    pub fn new(domain: &Domain, resolution: Resolution, is_too_coarse: &IsTooCoarse, walls: &Walls) -> Self {
        let grid = resolution.grid(domain);
        let refiner = Refiner::new(domain, resolution, is_too_coarse);
        let trees: Vec<Tree> =
            (0..grid.len()).into_par_iter().map(|root| refiner.root(&grid, root)).collect();
        let map = Map { nodes: vec![Node::Empty; grid.len()], tiles: Vec::new(), grid };
        let mut lists = Lists { map, pieces: Vec::new(), tiles: Vec::new(), unresolved: 0.0 };
        trees.into_iter().enumerate().for_each(|(root, tree)| lists.add(root, root, tree));

        let Lists { mut map, pieces, tiles, unresolved } = lists;
        let (dimension, periodic) = (domain.dimension(), domain.periodic());
        let finder = FaceFinder {
            map: &map,
            cutter: &refiner.cutter,
            recipe: Recipe::new(dimension),
            periodic,
            tiles: &tiles,
        };
        let mut faces = finder.all();

        let (mut patches, wall_areas) = if walls.needs.is_empty() {
            Default::default()
        } else {
            walls::find(&map, &tiles, &refiner.cutter, walls)
        };

        let (order, regular) = order_by_kind(&pieces, &faces, &patches);
        let mut numbers = vec![0; order.len()];
        order.iter().enumerate().for_each(|(number, &piece)| numbers[piece] = number);
        let named = map
            .tiles
            .iter_mut()
            .flat_map(|tile| &mut tile.pieces)
            .chain(faces.iter_mut().flat_map(|face| &mut face.pieces))
            .chain(patches.iter_mut().map(|patch| &mut patch.piece));
        named.for_each(|piece| *piece = numbers[*piece]);
        patches.sort_by_key(|patch| patch.piece);
        let mut pieces: Vec<_> = numbers.into_iter().zip(pieces).collect();
        pieces.sort_by_key(|(number, _)| *number);
        let pieces = pieces.into_iter().map(|(_, piece)| piece).collect();
        let is_ragged = refiner.cutter.pixel_measure().is_some();
        Self {
            dimension,
            map: map.into(),
            pieces,
            faces,
            patches,
            wall_areas,
            regular,
            is_ragged,
            unresolved,
        }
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

    /// The pieces on the two sides of each face.
    pub fn neighbours(&self) -> impl Iterator<Item = [usize; 2]> + '_ {
        self.faces.iter().map(|face| face.pieces)
    }

    /// The numbers of a piece's patches.
    pub fn patches_of(&self, piece: usize) -> Range<usize> {
        let first_from = |piece: usize| self.patches.partition_point(|patch| patch.piece < piece);
        first_from(piece)..first_from(piece + 1)
    }

    pub(crate) fn measure(&self, piece: usize) -> f64 {
        let Piece { sides, rule, .. } = &self.pieces[piece];
        sides[..self.dimension].iter().product::<f64>()
            * rule.as_ref().map_or(1.0, |rule| rule.weights.iter().sum())
    }

    pub(crate) fn first_irregular(&self) -> usize {
        self.regular.last().map_or(0, |run| run.end)
    }

    /// The connected body that each piece is part of, and the number of bodies.
    fn bodies(&self) -> (Vec<usize>, usize) {
        let mut bodies = Groups::new(self.pieces.len());
        self.neighbours().for_each(|[below, above]| bodies.join(below, above));
        bodies.numbered()
    }

    /// For each piece, the diagonal of the box around its body. It is empty if there is only one body.
    pub fn body_sizes(&self) -> Vec<f64> {
        let (body_of, count @ 2..) = self.bodies() else { return Vec::new() };
        let mut boxes = vec![Cell { min: [f64::INFINITY; 3], max: [f64::NEG_INFINITY; 3] }; count];
        for (number, piece) in self.pieces.iter().enumerate() {
            let around = &mut boxes[body_of[number]];
            for &unit in piece.rule.as_ref().map_or(&[[0.0; 3], [1.0; 3]][..], |rule| &rule.points) {
                let point = self.cell(number).world(unit);
                around.min = from_fn(|axis| around.min[axis].min(point[axis]));
                around.max = from_fn(|axis| around.max[axis].max(point[axis]));
            }
        }
        body_of.into_iter().map(|body| boxes[body].sides().into_iter().fold(0.0, f64::hypot)).collect()
    }

    /// Each irregular piece of a scan has a square block, with a row for each moment on its faces.
    fn block_entries(&self) -> usize {
        if !self.is_ragged {
            return 0;
        }
        let mut rows = vec![0; self.pieces.len()];
        for face in &self.faces {
            face.pieces.iter().for_each(|&piece| rows[piece] += face.moments.count());
        }
        rows[self.first_irregular()..].iter().map(|rows| rows * rows).sum()
    }

    /// Counts everything.
    pub fn census(&self) -> Census {
        let whole = Recipe::new(self.dimension).points.pow(self.dimension as u32);
        let irregular = &self.pieces[self.first_irregular()..];
        Census {
            side: self.side(),
            tiles: self.map.tiles.len(),
            pieces: self.pieces.len(),
            irregular: irregular.len(),
            irregular_points: irregular
                .iter()
                .map(|piece| piece.rule.as_ref().map_or(whole, |rule| rule.points.len()))
                .sum(),
            moments: self.faces.iter().map(|face| face.moments.count()).sum(),
            block_entries: self.block_entries(),
            wall_entries: self.patches.iter().map(|patch| patch.moments.weights.len()).sum(),
            bodies: self.bodies().1,
            measure: (0..self.pieces.len()).map(|piece| self.measure(piece)).sum(),
            unresolved: self.unresolved,
        }
    }
}

/// The pieces in an order that puts those alike together and the irregular ones last, and the runs of the former.
fn order_by_kind(pieces: &[Piece], faces: &[Face], patches: &[Patch]) -> (Vec<usize>, Vec<Range<usize>>) {
    let mut is_regular: Vec<bool> = pieces.iter().map(|piece| piece.rule.is_none()).collect();
    for face in faces {
        (0..2).for_each(|side| is_regular[face.pieces[side]] &= face.is_whole_side[side]);
    }
    patches.iter().for_each(|patch| is_regular[patch.piece] = false);
    let mut by_size: BTreeMap<[u64; 3], Vec<usize>> = BTreeMap::new();
    for (number, piece) in pieces.iter().enumerate().filter(|(number, _)| is_regular[*number]) {
        by_size.entry(piece.sides.map(f64::to_bits)).or_default().push(number);
    }
    let (mut order, mut runs) = (Vec::new(), Vec::new());
    for alike in by_size.into_values() {
        runs.push(order.len()..order.len() + alike.len());
        order.extend(alike);
    }
    order.extend((0..pieces.len()).filter(|&piece| !is_regular[piece]));
    (order, runs)
}
