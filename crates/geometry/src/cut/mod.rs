//! What lies of a domain within a small box: its connected pieces, and a quadrature on each.
//!
//! A shape only has to say where a line parallel to an axis runs inside it. Lines side by side make a plane
//! slice, and planes side by side a solid one. Each is swept in the same way, and the sweep follows which
//! parts join. So no grid limits the detail, and a gap separates two pieces however thin it is.
//!
//! This module serves the tiles and is no stable interface.

mod cell;
mod channels;
mod exact;
mod hairline;
mod lines;
mod locator;
mod obstacles;
mod probe;
mod rule;
mod seam;
mod slice;
mod sweep;
mod term;
mod turns;
mod wall;

use std::sync::Arc;

pub use self::cell::{Cell, CellKey, long_axes};
pub use self::channels::FinePart;
pub use self::hairline::Checker;
pub(crate) use self::lines::{Chord, Lines, Share, Spot, SpotKind, intersection, union};
pub use self::locator::Locator;
pub use self::obstacles::{Dent, Tip};
use self::probe::{INSET, Prober};
pub use self::rule::{LEAST_REMAINDER, Rule, points_across};
use self::seam::Seam;
use self::slice::Slice;
pub use self::term::{Term, TermRule};
pub use self::wall::{Facing, Labels, WallPoint};
use crate::{Domain, Revolution};

/// A point. Axes that the domain lacks hold zero.
pub type Place = [f64; 3];

/// A line across a whole implicit shape is sampled in this many stretches, so that it meets each of hundreds of walls.
const SAMPLED_STRETCHES: u32 = 257;

/// What a cell holds.
pub enum Content {
    /// Nothing of the domain.
    Empty,
    /// The domain fills it, and no wall touches its faces except on the bounding box.
    Clear,
    /// A wall runs through it or along it.
    Cut(Box<Cut>),
}

/// Finds what cells and their faces hold of one domain.
pub struct Cutter {
    lines: Arc<dyn Lines>,
    bounds: Cell,
    periodic: Vec<bool>,
    /// What the domain's symmetry does to integrals. Those over the wall have it counted in, and no others.
    pub revolution: Revolution,
}

impl Cutter {
    /// For this domain.
    pub fn new(domain: &Domain) -> Self {
        let (lines, bounds) = (domain.lines(), Cell::around(domain));
        Self { lines, bounds, periodic: domain.periodic().to_vec(), revolution: domain.revolution() }
    }

    /// The part of a cell that lies in the domain's bounding box.
    pub fn within_bounds(&self, cell: Cell) -> Cell {
        cell.overlap(&self.bounds)
    }

    /// The area or volume of a pixel, for a domain that is made of them.
    pub fn pixel_measure(&self) -> Option<f64> {
        self.lines.pixel().map(|sides| sides.iter().product())
    }

    /// Whether the domain is a stack of pictures, whose wall is rough nearly everywhere.
    pub fn is_stack(&self) -> bool {
        self.lines.pixel().is_some() && self.bounds.axes().len() == 3
    }

    /// What lies in a cell within the bounding box.
    pub fn cell(&self, cell: Cell) -> Content {
        self.content(cell, None)
    }

    /// Whether [`Cutter::cell`] would give [`Content::Clear`]. It sweeps nothing.
    pub fn is_clear(&self, cell: Cell) -> bool {
        matches!(self.share_of(&Prober::new(self.lines.clone(), cell, None)), Share::All)
    }

    /// Whether a box, which may be flat or a point, may hold some of the domain.
    pub fn may_meet(&self, cell: &Cell) -> bool {
        !matches!(self.lines.clone().within(cell), Share::Nothing)
    }

    /// Where the domain passes through a face, which is a cell without extent along `axis`.
    ///
    /// `thickness` is the lesser side along that axis of the two cells that meet there. The ends of a periodic axis meet at its lower one.
    pub fn face(&self, face: Cell, axis: usize, thickness: f64) -> Content {
        if face.min[axis] != self.bounds.min[axis] {
            return self.content(face, Some((axis, thickness)));
        }
        let ends = [self.bounds.min[axis], self.bounds.max[axis]];
        let depth = (INSET * thickness).max(100.0 * f64::EPSILON * ends[0].abs().max(ends[1].abs()));
        let seam = Seam { lines: self.lines.clone(), axis, ends, depth };
        swept(Prober::new(Arc::new(seam), face, Some((axis, thickness))))
    }

    /// A quick look at a prober's cell, and just beyond its faces.
    fn share_of(&self, prober: &Prober) -> Share {
        let margin = prober.margin();
        let within_bounds = self.bounds.grown(margin.map(|m| -m / 2.0));
        self.lines.clone().within(&prober.cell.grown(margin.map(|m| 2.0 * m)).overlap(&within_bounds))
    }

    /// A cell with a margin of this share of its size, as far as the bounding box allows.
    fn around(&self, cell: Cell, share: f64) -> Cell {
        self.within_bounds(cell.grown([share * cell.size(); 3]))
    }

    /// A prober that sees only the walls near a cell; `None` if there are none.
    fn prober_at_a_wall(&self, cell: Cell) -> Option<Prober> {
        let mut prober = Prober::new(self.lines.clone(), cell, None);
        let Share::Some(nearby) = self.share_of(&prober) else { return None };
        prober.lines = nearby;
        Some(prober)
    }

    fn content(&self, cell: Cell, across: Option<(usize, f64)>) -> Content {
        let mut prober = Prober::new(self.lines.clone(), cell, across);
        match self.share_of(&prober) {
            Share::Nothing => return Content::Empty,
            Share::All => return Content::Clear,
            Share::Some(nearby) => prober.lines = nearby,
        }
        swept(prober)
    }

    /// The stretches inside the domain, ascending, of the line through `point` along `axis`.
    pub fn chords(&self, point: Place, axis: usize) -> Vec<[f64; 2]> {
        let (start, end) = (self.bounds.min[axis], self.bounds.max[axis]);
        if !self.lines.is_implicit() {
            return self.lines.chords(point, axis, [start, end]);
        }
        let joint = |index: u32| match index {
            SAMPLED_STRETCHES => end,
            _ => start + (end - start) * f64::from(index) / f64::from(SAMPLED_STRETCHES),
        };
        let within = |index: u32| self.lines.chords(point, axis, [joint(index), joint(index + 1)]);
        union((0..SAMPLED_STRETCHES).flat_map(within).collect(), 0.0)
    }

    /// The piece of a cell that holds a point of its unit box, which lies in the domain.
    pub fn piece_at(&self, cell: Cell, locator: &Locator, unit: Place) -> usize {
        locator
            .piece_joined_to(unit, &Prober::new(self.lines.clone(), cell, None))
            .unwrap_or_else(|| locator.piece_at(unit))
    }

    /// Whether the domain surrounds a point of its wall in 2D on more than two thirds of a square of this
    /// half-side, with one stretch of outside between. A rough wall or a small hole does not pass for such a corner.
    pub fn is_inward_corner(&self, point: Place, reach: f64) -> bool {
        let square = Cell { min: point, max: point }.grown([reach, reach, 0.0]).overlap(&self.bounds);
        let prober = Prober::new(self.lines.clone(), square, None);
        let (mut inside, mut crossings) = (0.0, 0);
        for (axis, edge) in [(0, 0.0), (0, 1.0), (1, 0.0), (1, 1.0)] {
            let chords = prober.line([edge, edge, 0.0], axis);
            inside += chords.iter().map(|[start, end]| end - start).sum::<f64>() * square.sides()[axis];
            crossings += chords.iter().flatten().filter(|&&end| end > 0.0 && end < 1.0).count();
        }
        // A wall may pass exactly through a corner of the square, where neither side counts it.
        inside > 0.667 * 8.0 * reach && crossings <= 2 && inside < 8.0 * reach * (1.0 - 1e-13)
    }
}

fn swept(prober: Prober) -> Content {
    let (order, has_gaps) = prober.best_order();
    let slice = sweep::slice(&prober, [0.0; 3], &order);
    if slice.parts.is_empty() {
        return Content::Empty;
    }
    Content::Cut(Box::new(Cut { prober, order, slice, has_gaps }))
}

/// The part of a domain in a cell, or in a face.
pub struct Cut {
    prober: Prober,
    /// The axes from that of the outermost sweep to that of the lines.
    order: Vec<usize>,
    slice: Slice,
    /// Whether some line leaves the domain and enters it again.
    has_gaps: bool,
}

impl Cut {
    /// The number of connected pieces.
    pub fn pieces(&self) -> usize {
        self.slice.parts.len()
    }

    /// The share of the cell that a piece takes.
    pub fn share(&self, piece: usize) -> f64 {
        self.slice.parts[piece].measure
    }

    /// Whether the domain fills the cell after all, and the wall only touches it.
    pub fn is_whole(&self) -> bool {
        self.pieces() == 1 && self.slice.is_full()
    }

    /// A point well inside a piece, in the cell's unit box.
    pub fn witness(&self, piece: usize) -> Place {
        self.slice.witness(piece, [0.0; 3])
    }

    /// Whether the domain goes on through a face at a point of it. A hairline gap may lie right beside the face.
    pub fn is_open_at(&self, unit: Place) -> bool {
        self.prober.is_open_across(unit)
    }

    /// A rule for a piece, in the cell's unit box, with `points` along a length of `frame`.
    pub fn rule(&self, piece: usize, points: usize, frame: f64) -> Rule {
        rule::on_piece(self, piece, points, frame)
    }

    /// What tells the pieces apart, once the domain itself is no longer at hand. `names` numbers them anew,
    /// and leaves out those that it gives no name.
    pub fn locator(&self, names: &[Option<usize>]) -> Locator {
        Locator::new(&self.slice, &|part| names[part])
    }
}

#[test]
fn a_line_meets_every_thin_wall_of_an_implicit_shape() {
    // Forty walls, each a thousandth thick, stand across a strip.
    let walls = |p: &[f64]| 5e-4 - ((p[0] % 0.025) - 0.0125).abs();
    let cutter = Cutter::new(&Domain::implicit(walls, &[0.0, 0.0], &[1.0, 0.1]).unwrap());
    let chords = cutter.chords([0.0, 0.05, 0.0], 0);
    let length: f64 = chords.iter().map(|[start, end]| end - start).sum();
    assert_eq!(chords.len(), 41);
    assert!((length - 0.96).abs() < 1e-9, "{length}");
}
