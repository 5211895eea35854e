//! Which cells of the grid are cut further, and where.
//!
//! Smooth functions cannot jump across a slit that ends inside their piece, and they follow the field round a
//! hole or an inward corner only on a tile not much larger than that.

use std::array::from_fn;
use std::sync::{Arc, Mutex, PoisonError};

use gtransnet_geometry::Domain;
use gtransnet_geometry::cut::{
    Cell, CellKey, Checker, Content, Cut, Cutter, Dent, FinePart, Locator, Place, Rule, Tip, long_axes,
};
use rayon::prelude::*;

use super::map::{Grid, longest};
use super::{Halvings, Piece, Resolution};
use crate::Recipe;
use crate::functions::polynomial_means;
use crate::memo::Memo;

/// A piece under this share of its cell is left out. In 2D rounding would swamp its equations, and in 3D it may be
/// a crumb that the sweep could not join to the rest.
const LEAST_PIECE: [f64; 2] = [1e-10, 1e-7];
/// So is a crumb under this share of both a pixel and its cell. It means nothing, and the glue could give it any value.
const LEAST_OF_A_PIXEL: f64 = 1e-3;
/// A tip this near a face of its cell counts as lying on it.
const LEAST_CUT: f64 = 2e-3;
/// A slit under this share of a cell's section does no harm, wherever it goes on.
const LEAST_LEAK: f64 = 1e-4;
/// The most cuts through tips on the way to one tile.
const MOST_TIP_CUTS: usize = 6;
/// A tile is halved if a wall lies deeper than this share of its side in the hull of a piece; in 2D and in 3D.
const DEEPEST_DENT: [f64; 2] = [0.22, 0.3];
/// So is one in which the pieces enclose more than this share of it.
const MOST_ENCLOSED: f64 = 0.1;
/// Tiles at an inward corner are this many times as large as the finest.
const CORNER_TILES: f64 = 4.0;
/// At a channel or a speck, cells may be so many times finer than the finest.
const FOR_FINE_PARTS: f64 = 16.0;
/// A part for which even those are so many times too large cannot be followed.
const FAR_TOO_LARGE: f64 = 4.0;

/// A slit that leaks disturbs the field over about this many ordinary tiles.
const REACH_OF_A_LEAK: f64 = 12.0;

pub(super) enum Tree {
    Empty,
    /// See [`Piece::parent`].
    Leaf {
        leaf: Arc<Leaf>,
        parent: Option<Cell>,
    },
    Cut {
        axis: usize,
        at: f64,
        parts: Box<[Tree; 2]>,
    },
}

pub(super) struct Leaf {
    pub cell: Cell,
    /// Those of the cell, free of the rounding of its corners, so that equal cells have equal bits.
    pub sides: Place,
    /// Whether no wall comes near it.
    pub is_clear: bool,
    /// They have yet to learn the number of their tile.
    pub pieces: Vec<Piece>,
    pub locator: Option<Box<Locator>>,
    /// One that also knows the pieces that were left out, all by the number after the last.
    pub full_locator: Option<Box<Locator>>,
    pub checker: Option<Box<Checker>>,
    /// The measure of the obstacles that are too fine for it, or of the part of the domain that they put wrong.
    pub unresolved: f64,
}

/// What the walls make of a cell that is no larger than the ordinary ones.
#[derive(Clone)]
pub(super) enum Verdict {
    Empty,
    Halved,
    Tile(Arc<Leaf>),
    CutThrough { tip: Option<Place>, axis: usize, at: f64 },
}

/// What the cells on the way to a cell have found.
#[derive(Clone, Copy)]
struct Found<'a> {
    /// The cells to halve for the field's sake, and the last cell if it was one of those.
    halvings: &'a Halvings,
    parent: Option<Cell>,
    /// The tips that their cuts went through.
    tips: &'a [Place],
}

/// What the terms of a model ask of every layout.
#[derive(Default)]
pub struct Required {
    /// The cells to halve, which must be no larger than the ordinary ones.
    pub halvings: Halvings,
    /// The planes that no tile may straddle: for a cell, the axis and the coordinate of one.
    pub planes: Option<Box<Planes>>,
    /// Whether an ordinary cell may never be joined with others.
    pub stays_alone: Option<Box<OfACell>>,
}

/// See [`Required::stays_alone`].
pub type OfACell = dyn Fn(&Cell) -> bool + Send + Sync;

/// See [`Required::planes`].
pub type Planes = dyn Fn(&Cell) -> Option<(usize, f64)> + Send + Sync;

pub(super) struct Refiner {
    pub cutter: Cutter,
    resolution: Resolution,
    /// The sides of an ordinary cell.
    pub ordinary: Place,
    /// All blocks with a wall in them are halved too.
    required: Required,
    /// The finest part of the shape that no tile could follow.
    pub too_fine: Mutex<Option<FinePart>>,
    /// Whether any part of the wall has one.
    has_conditions: bool,
    dimension: usize,
    points: usize,
    /// The inward corners, ascending in x.
    corners: Vec<Place>,
    pub known: Memo<CellKey, Verdict>,
}

impl Refiner {
    pub fn new(
        domain: &Domain,
        resolution: Resolution,
        blocks: &Grid,
        required: Required,
        has_conditions: bool,
    ) -> Self {
        let (cutter, dimension) = (Cutter::new(domain), domain.dimension());
        let mut corners: Vec<Place> =
            domain.reentrant_corners().into_iter().map(|[x, y]| [x, y, 0.0]).collect();
        corners.retain(|&corner| cutter.is_inward_corner(corner, 2.0 * resolution.least_feature));
        corners.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let (ordinary, points) = (resolution.grid(domain).sides(), Recipe::new(dimension).points);
        let mut refiner = Self {
            cutter,
            resolution,
            ordinary,
            required,
            has_conditions,
            dimension,
            points,
            corners,
            known: Memo::default(),
            too_fine: Mutex::default(),
        };
        // A closure, which is only sampled, may hide a small hole from a large cell, so the ordinary ones are asked.
        let stays_alone = |cell: &Cell| {
            !refiner.cutter.is_clear(*cell)
                || refiner.required.stays_alone.as_ref().is_some_and(|test| test(cell))
        };
        let halved: Vec<Cell> = refiner.blocks_around(blocks, &stays_alone);
        refiner.required.halvings.extend(halved);
        refiner
    }

    /// The axes along which a block is halved: those with most ordinary cells. There are none if it is no block.
    fn axes_of_a_block(&self, sides: Place) -> Vec<usize> {
        let cells: Place =
            from_fn(|axis| if axis < self.dimension { sides[axis] / self.ordinary[axis] } else { 0.0 });
        (0..3).filter(|&axis| cells[axis] > 0.75 * longest(cells).max(2.0)).collect()
    }

    /// The blocks, of any size, that hold an ordinary cell with some property.
    pub fn blocks_around<C: FromIterator<Cell>>(
        &self,
        grid: &Grid,
        has_it: &(dyn Fn(&Cell) -> bool + Sync),
    ) -> C {
        let roots = if self.axes_of_a_block(grid.sides()).is_empty() { 0 } else { grid.len() };
        let in_root = |root: usize| {
            let mut found = Vec::new();
            self.search(grid.cell(root), has_it, &mut found);
            found
        };
        (0..roots).into_par_iter().flat_map_iter(in_root).collect::<Vec<_>>().into_iter().collect()
    }

    fn search(&self, cell: Cell, has_it: &dyn Fn(&Cell) -> bool, found: &mut Vec<Cell>) -> bool {
        let axes = self.axes_of_a_block(cell.sides());
        if axes.is_empty() {
            return has_it(&cell);
        }
        let holds_one =
            cell.halves_along(&axes).into_iter().filter(|&half| self.search(half, has_it, found)).count() > 0;
        found.extend(holds_one.then_some(cell));
        holds_one
    }

    pub fn root(&self, grid: &Grid, index: usize, halvings: &Halvings) -> Tree {
        self.grow(grid.cell(index), grid.sides(), Found { halvings, parent: None, tips: &[] })
    }

    fn grow(&self, cell: Cell, sides: Place, found: Found) -> Tree {
        let mut axes = self.axes_of_a_block(sides);
        let verdict = if axes.is_empty() {
            axes = long_axes(sides);
            self.known.get_or_make(cell.key(), || self.judge(cell, sides, found))
        } else if self.required.halvings.contains(&cell) {
            Verdict::Halved
        } else {
            Verdict::Tile(self.whole_leaf(cell, sides, true, 0.0))
        };
        match verdict {
            Verdict::Empty => Tree::Empty,
            Verdict::Halved => self.halve(cell, sides, &axes, Found { parent: None, ..found }),
            Verdict::Tile(_) if found.halvings.contains(&cell) => {
                self.halve(cell, sides, &axes, Found { parent: Some(cell), ..found })
            }
            Verdict::Tile(leaf) => Tree::Leaf { leaf, parent: found.parent },
            Verdict::CutThrough { tip, axis, at } => {
                let found = Found { tips: &[found.tips, tip.as_slice()].concat(), parent: None, ..found };
                split(cell, sides, (axis, at), &|cell, sides| self.grow(cell, sides, found))
            }
        }
    }

    fn judge(&self, cell: Cell, sides: Place, found: Found) -> Verdict {
        let (size, Resolution { side, least_feature, finest, finest_at_a_slit, .. }) =
            (longest(sides), self.resolution);
        // The factor keeps rounding from deciding, since sizes are multiples of the finest.
        let can_shrink_to = |least: f64| size > 1.37 * least;
        let has_a_fine_part =
            || self.needs_halving_for_a_fine_part(cell, can_shrink_to(finest / FOR_FINE_PARTS));
        let cut = match self.cutter.cell(cell) {
            Content::Empty if has_a_fine_part() => return Verdict::Halved,
            Content::Empty => return Verdict::Empty,
            Content::Clear => None,
            Content::Cut(cut) => Some(cut),
        };
        // This comes before any other cut, since the caller knows only the cells that halving gives.
        if self.required.halvings.contains(&cell) {
            return Verdict::Halved;
        }
        if let Some((axis, at)) = self.required.planes.as_ref().and_then(|plane_in| plane_in(&cell)) {
            return Verdict::CutThrough { tip: None, axis, at: cell.unit([at; 3])[axis] };
        }
        let is_clear = cut.is_none();
        let cut = cut.filter(|cut| !cut.is_whole());
        let (dent, slits) =
            cut.as_ref().map(|cut| (cut.dent(), cut.slit_measure(least_feature))).unwrap_or_default();
        if let Some(tip) = cut
            .as_ref()
            .filter(|_| found.tips.len() < MOST_TIP_CUTS)
            .and_then(|cut| self.tip_to_cut(cut, &cell, slits))
        {
            return Verdict::CutThrough { tip: Some(tip.place), axis: tip.axis, at: tip.at };
        }

        let is_dented = dent.depth > DEEPEST_DENT[usize::from(self.dimension == 3)] * size
            || dent.enclosed > MOST_ENCLOSED;
        let has_obstacle = is_dented && dent.depth.min(dent.breadth) > least_feature;
        if has_obstacle && can_shrink_to(finest)
            || can_shrink_to(finest_at_a_slit) && self.leaks(&cell, slits, dent)
            || self.dimension == 2
                && can_shrink_to(CORNER_TILES * finest)
                && self.is_near_a_corner(&cell, found.tips)
            || !is_clear && has_a_fine_part()
        {
            return Verdict::Halved;
        }

        let holes =
            if is_dented { dent.enclosed * sides[..self.dimension].iter().product::<f64>() } else { 0.0 };
        let unresolved = holes + slits * REACH_OF_A_LEAK * side;
        let leaf = match cut {
            Some(cut) => self.cut_leaf(&cut, cell, sides, unresolved),
            None => Some(self.whole_leaf(cell, sides, is_clear, unresolved)),
        };
        leaf.map_or(Verdict::Empty, Verdict::Tile)
    }

    /// A sweep follows a channel or a speck only in a cell that is not much larger.
    fn needs_halving_for_a_fine_part(&self, cell: Cell, can_shrink: bool) -> bool {
        let Some(part) = self.cutter.fine_part_near(cell, self.has_conditions && can_shrink) else {
            return false;
        };
        if !can_shrink && part.is_certain && cell.size() > FAR_TOO_LARGE * part.largest_cell {
            let mut finest = self.too_fine.lock().unwrap_or_else(PoisonError::into_inner);
            *finest =
                finest.filter(|known| (known.width, known.place) < (part.width, part.place)).or(Some(part));
        }
        can_shrink && cell.size() > part.largest_cell
    }

    /// Whether the slits that end in a cell, and have this measure, are more than roughness.
    fn leaks(&self, cell: &Cell, slits: f64, dent: Dent) -> bool {
        let least = self.resolution.least_feature;
        let is_long = |slits: f64| slits > least.powi(self.dimension as i32 - 1);
        // A tilted tip may only clip a corner. The smooth functions then close the slit far beyond that corner.
        let clips_a_corner = self.dimension == 3
            && dent.depth > LEAST_CUT * cell.size()
            && slits > LEAST_LEAK * cell.size().powi(2);
        let around = || self.cutter.cell(self.cutter.within_bounds(cell.grown([2.0 * least; 3])));
        is_long(slits) || clips_a_corner && is_long(slits_in(around(), least))
    }

    fn tip_to_cut(&self, cut: &Cut, cell: &Cell, slits: f64) -> Option<Tip> {
        let least = self.resolution.least_feature;
        if self.dimension == 3 && slits == 0.0 {
            return None;
        }
        let tip =
            cut.tip(&self.cutter, least).filter(|tip| (LEAST_CUT..1.0 - LEAST_CUT).contains(&tip.at))?;
        // In 3D a slit ends along an edge, and a plane does good only if that edge lies in it.
        let slits_in = |part: Cell| slits_in(self.cutter.cell(part), least);
        let does_good = || cell.cut(tip.axis, tip.at).into_iter().map(slits_in).sum::<f64>() < 0.1 * slits;
        (self.dimension == 2 || does_good()).then_some(tip)
    }

    fn halve(&self, cell: Cell, sides: Place, axes: &[usize], found: Found) -> Tree {
        match axes.split_first() {
            Some((&axis, rest)) => {
                split(cell, sides, (axis, 0.5), &|cell, sides| self.halve(cell, sides, rest, found))
            }
            None => self.grow(cell, sides, found),
        }
    }

    fn is_near_a_corner(&self, cell: &Cell, tips: &[Place]) -> bool {
        let near = cell.grown([0.13 * cell.size(); 3]);
        let from = self.corners.partition_point(|corner| corner[0] < near.min[0]);
        let in_column = self.corners[from..].iter().take_while(|corner| corner[0] <= near.max[0]);
        in_column
            .chain(tips)
            .any(|corner| (0..2).all(|axis| (near.min[axis]..=near.max[axis]).contains(&corner[axis])))
    }

    fn whole_leaf(&self, cell: Cell, sides: Place, is_clear: bool, unresolved: f64) -> Arc<Leaf> {
        let (revolution, counts) =
            (self.cutter.revolution, from_fn(|axis| if axis < self.dimension { self.points } else { 0 }));
        let rule = (revolution.power > 0).then(|| revolution.weigh(Rule::tensor(counts), &cell).into());
        let pieces = vec![Piece {
            tile: 0,
            sides,
            is_cut: false,
            rule,
            polynomial_means: None,
            parent: None,
            wall: None,
        }];
        Leaf { cell, sides, is_clear, pieces, locator: None, full_locator: None, checker: None, unresolved }
            .into()
    }

    fn cut_leaf(&self, cut: &Cut, cell: Cell, sides: Place, unresolved: f64) -> Option<Arc<Leaf>> {
        let pixel =
            self.cutter.pixel_measure().unwrap_or(0.0) / sides[..self.dimension].iter().product::<f64>();
        let least = LEAST_PIECE[usize::from(self.dimension == 3)].max(LEAST_OF_A_PIXEL * pixel.min(1.0));
        let kept: Vec<usize> = (0..cut.pieces()).filter(|&piece| cut.share(piece) > least).collect();
        if kept.is_empty() {
            return None;
        }
        let names: Vec<Option<usize>> =
            (0..cut.pieces()).map(|piece| kept.binary_search(&piece).ok()).collect();
        let pieces = kept.iter().map(|&piece| self.cut_piece(cut, piece, &cell, sides)).collect();
        let locator = (kept.len() > 1).then(|| cut.locator(&names).into());
        let all_names: Vec<Option<usize>> = names.iter().map(|name| name.or(Some(kept.len()))).collect();
        let full_locator = (cut.pieces() > 1).then(|| cut.locator(&all_names).into());
        let checker = cut.checker().map(Box::new);
        Some(Leaf { cell, sides, is_clear: false, pieces, locator, full_locator, checker, unresolved }.into())
    }

    fn cut_piece(&self, cut: &Cut, piece: usize, cell: &Cell, sides: Place) -> Piece {
        let weigh = |rule| self.cutter.revolution.weigh(rule, cell);
        let (mut rule, exact) = (
            weigh(cut.rule(piece, self.points, longest(sides))),
            cut.exact_rule(piece, self.points).map(weigh),
        );
        if let Some(exact) = &exact {
            rule.scale_from(0, exact.weights.iter().sum());
        }
        let polynomial_means = exact.map(|exact| polynomial_means(&exact, sides, self.dimension).into());
        Piece {
            tile: 0,
            sides,
            is_cut: true,
            rule: Some(rule.into()),
            polynomial_means,
            parent: None,
            wall: None,
        }
    }
}

fn slits_in(content: Content, least: f64) -> f64 {
    match content {
        Content::Cut(cut) => cut.slit_measure(least),
        _ => 0.0,
    }
}

/// Cuts a cell across an axis, at a share of its side, and grows both parts.
fn split(
    cell: Cell,
    sides: Place,
    (axis, share): (usize, f64),
    grow: &(dyn Fn(Cell, Place) -> Tree + Sync),
) -> Tree {
    let ([below, above], mut parts) = (cell.cut(axis, share), [sides; 2]);
    (parts[0][axis], parts[1][axis]) = (share * sides[axis], (1.0 - share) * sides[axis]);
    let (at, parts) = (below.max[axis], rayon::join(|| grow(below, parts[0]), || grow(above, parts[1])));
    Tree::Cut { axis, at, parts: Box::new(parts.into()) }
}
