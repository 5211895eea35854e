//! All that the layouts of one domain have in common, and the laying of one of them.

use std::collections::BTreeMap;
use std::sync::Arc;

use gtransnet_geometry::Domain;
use gtransnet_geometry::cut::Cell;
use rayon::prelude::*;

use super::faces::{CutFaces, FaceFinder, THINNEST_PERIOD, TileNotes};
use super::map::{Grid, Node};
use super::order::order_by_kind;
use super::partition::Partition;
use super::refine::{Refiner, Required, Tree};
use super::sharing::Border;
use super::walls::{self, KnownPatches, KnownPoints};
use super::{Halvings, Layout, Map, Outlines, Piece, Resolution, Tile, WallNeeds, Walls, Whole};
use crate::{Ranks, Recipe};

/// Lays tiles over a domain. It remembers how the walls cut each cell.
pub struct Tiler {
    domain: Domain,
    /// The blocks, each of which is the root of a tree.
    pub(super) grid: Grid,
    pub(super) refiner: Refiner,
    pub(super) walls: Walls,
    pub(super) ranks: Ranks,
    faces: CutFaces,
    patches: KnownPatches,
    wall_points: KnownPoints,
}

/// Turns the trees of the blocks into the lists of a layout.
struct Lists {
    map: Map,
    pieces: Vec<Piece>,
    tiles: Vec<TileNotes>,
    unresolved: f64,
}

impl Lists {
    /// `other_rank` owns the block, unless this one does.
    fn add(&mut self, (root, other_rank): (usize, Option<usize>), node: usize, tree: Tree) {
        match tree {
            Tree::Empty => {}
            Tree::Leaf { leaf, parent } => {
                let (tile, first) = (self.map.tiles.len(), self.pieces.len());
                self.pieces.extend(leaf.pieces.iter().map(|piece| Piece { tile, parent, ..piece.clone() }));
                self.map.nodes[node] = Node::Tile(tile);
                let pieces = (first..self.pieces.len()).collect();
                self.map.tiles.push(Tile { cell: leaf.cell, pieces, locator: leaf.locator.clone() });
                if other_rank.is_none() {
                    self.unresolved += leaf.unresolved;
                }
                self.tiles.push(TileNotes { root, other_rank, leaf });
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

impl Tiler {
    /// The caller has seen to it that [`Resolution::counts`] are not too many.
    pub fn new(
        domain: &Domain,
        resolution: Resolution,
        required: Required,
        walls: Walls,
        ranks: &Ranks,
    ) -> Self {
        let grid = resolution.grid_of_blocks(domain, ranks.placement().count);
        let has_conditions =
            walls.of_a_vector.is_some() || walls.needs.iter().any(|&needs| needs != WallNeeds::Nothing);
        let refiner = Refiner::new(domain, resolution, &grid, required, has_conditions);
        let (faces, patches, wall_points) = Default::default();
        Self {
            domain: domain.clone(),
            grid,
            refiner,
            walls,
            ranks: ranks.clone(),
            faces,
            patches,
            wall_points,
        }
    }

    /// The blocks to halve, so that each ordinary cell with this property is a tile of its own.
    pub fn halvings_down_to(&self, needs_a_tile: &(dyn Fn(&Cell) -> bool + Sync)) -> Halvings {
        self.refiner.blocks_around(&self.grid, needs_a_tile)
    }

    pub(super) fn lay(self: &Arc<Self>, halvings: Arc<Halvings>, partition: Arc<Partition>) -> Layout {
        let Self { domain, grid, refiner, walls, ranks, .. } = &**self;
        let (dimension, periodic, rank) = (domain.dimension(), domain.periodic(), ranks.placement().rank);
        let roots = partition.around(grid, periodic, rank);
        let trees: Vec<Tree> = roots.par_iter().map(|&root| refiner.root(grid, root, &halvings)).collect();
        let mut lists =
            Lists { map: Map::empty(grid), pieces: Vec::new(), tiles: Vec::new(), unresolved: 0.0 };
        for (root, tree) in roots.into_iter().zip(trees) {
            lists.add((root, partition.owner(root).filter(|&owner| owner != rank)), root, tree);
        }

        let Lists { mut map, mut pieces, tiles, unresolved } = lists;
        let (cutter, recipe) = (&refiner.cutter, Recipe::new(dimension));
        // A vector that is not glued across a period would take its ends for walls.
        let thinnest_period = if walls.of_a_vector.is_some() { 0.0 } else { THINNEST_PERIOD };
        let faces = FaceFinder {
            map: &map,
            cutter,
            recipe,
            periodic,
            thinnest_period,
            are_stiff: walls.is_solid,
            tiles: &tiles,
            known: &self.faces,
        }
        .all();
        let (patches, wall_areas) = match walls.needs.is_empty() {
            true => Default::default(),
            false => walls::find(&map, &tiles, cutter, walls, &self.patches),
        };
        if let Some(parts) = &walls.of_a_vector {
            let of_tile = |TileNotes { leaf, other_rank, .. }: &TileNotes| match other_rank {
                None => self.wall_points.get_or_make(leaf.cell.key(), || {
                    walls::points_by_piece(leaf, cutter, (parts, &walls.loads))
                }),
                Some(_) => vec![None; leaf.pieces.len()],
            };
            let found: Vec<_> = tiles.par_iter().flat_map_iter(of_tile).collect();
            pieces.iter_mut().zip(found).for_each(|(piece, wall)| piece.wall = wall);
        }
        self.wall_points.forget_unused();
        refiner.known.forget_unused();
        self.faces.forget_unused();
        self.patches.forget_unused();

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

        let mut layout = Layout {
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
            tiler: self.clone(),
            halvings,
            partition,
        };
        layout.reorder(&order);
        layout.originals = Outlines::new(&layout).originals();
        layout.whole = layout.count_whole(unresolved);
        if !ranks.is_alone() {
            layout.common_numbers = layout.find_common_numbers();
        }
        layout.gather_copies();
        layout
    }
}
