//! The walls that smooth functions on a piece cannot follow: slits that end in it, and dents.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::LazyLock;

use super::probe::{Prober, lattice};
use super::slice::{Fork, Probe, Slice};
use super::{Cell, Chord, Cut, Cutter, Place, sweep};
use crate::vector::{between, direction, distance, dot, extent, with};

/// An obstacle is thin if its width is under this share of the distance from its tip: a wedge of about 45°.
const THIN: f64 = 0.8;

/// A gap under this share of a cell is a slit.
const SLIT: f64 = 0.05;

/// The sweep of a stack has very many chords. Its dents are measured on one end near each node of a lattice this wide.
const NODES: usize = 12;

/// Where a thin obstacle ends inside a piece. A cut across `axis` there leaves its two sides in separate pieces.
#[derive(Clone, Copy, Debug)]
pub struct Tip {
    /// The axis along which the obstacle runs.
    pub axis: usize,
    /// The coordinate just behind the tip, in the cell's unit box.
    pub at: f64,
    /// How far the obstacle runs within the cell.
    pub length: f64,
    /// A point at the tip.
    pub place: Place,
}

/// How far the pieces of a cell are from being convex.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dent {
    /// The greatest depth of a wall within the convex hull of its piece.
    pub depth: f64,
    /// The extent of the walls that lie over half as deep. It is small for a pinhole.
    pub breadth: f64,
    /// The share of the cell that lies outside the domain, between two stretches of one piece.
    pub enclosed: f64,
}

/// Unit vectors in the plane and in space. The hull is measured along them.
static DIRECTIONS: LazyLock<[Vec<Place>; 2]> = LazyLock::new(|| {
    let flat = (0..64).map(|i| (f64::from(i) * TAU / 64.0).sin_cos()).map(|(sin, cos)| [cos, sin, 0.0]);
    let solid = (0..343).filter_map(|i: i32| direction([i % 7, i / 7 % 7, i / 49].map(|k| f64::from(k - 3))));
    [flat.collect(), solid.collect()]
});

impl Cut {
    fn lengths(&self, unit: Place) -> Place {
        let sides = self.prober.cell.sides();
        from_fn(|axis| unit[axis] * sides[axis])
    }

    /// The dent that matters most.
    pub fn dent(&self) -> Dent {
        let (mut ends, mut walls) = (vec![Vec::new(); self.pieces()], vec![Vec::new(); self.pieces()]);
        let is_crowded = self.order.len() == 3 && self.prober.lines.pixel().is_some();
        let mut is_taken = vec![false; if is_crowded { self.pieces() * NODES.pow(3) } else { 0 }];
        self.slice.visit_chords([0.0; 3], &mut |piece, axis, at, chord| {
            for end in chord {
                let unit = with(at, axis, end);
                let node =
                    unit.iter().fold(piece, |node, x| node * NODES + (x * (NODES - 1) as f64 + 0.5) as usize);
                if is_crowded && std::mem::replace(&mut is_taken[node], true) {
                    continue;
                }
                ends[piece].push(self.lengths(unit));
                if end > 0.0 && end < 1.0 {
                    walls[piece].push(self.lengths(unit));
                }
            }
        });
        let directions = &DIRECTIONS[usize::from(self.order.len() == 3)];
        let dents = ends.iter().zip(&walls).map(|(ends, walls)| dent(ends, walls, directions));
        let worst = dents.max_by(|a, b| a.depth.min(a.breadth).total_cmp(&b.depth.min(b.breadth)));
        Dent {
            enclosed: over_gaps(&self.slice, &|part| part, &|[before, after]| after[0] - before[1]),
            ..worst.unwrap_or_default()
        }
    }

    /// The length or area of the slits that have one piece on both sides, with over `least` of it on each.
    pub fn slit_measure(&self, least: f64) -> f64 {
        let (mut order, mut measure) =
            (self.order.clone(), self.slits_across(&self.slice, &self.order, least));
        // In 3D the lines are chosen for all the walls together, and may run along a slit.
        for _ in (1..order.len()).filter(|_| self.order.len() == 3 && self.has_gaps) {
            order.rotate_left(1);
            if self.meets_a_thin_gap(&order) {
                let slice = sweep::slice(&self.prober, [0.0; 3], &order);
                measure = measure.hypot(self.slits_across(&slice, &order, least));
            }
        }
        measure
    }

    /// No wall is thinner than a pixel, so a shorter gap only grazes one.
    fn can_hold_a_slit(&self, axis: usize) -> bool {
        self.prober.pixel(axis).is_none_or(|pixel| pixel <= SLIT)
    }

    /// A quick look along the last of these axes.
    fn meets_a_thin_gap(&self, order: &[usize]) -> bool {
        let has_one =
            |at: Place| self.prober.line(at, order[2]).windows(2).any(|pair| pair[1][0] - pair[0][1] < SLIT);
        self.can_hold_a_slit(order[2]) && lattice([0.0; 3], &order[..2], 5).into_iter().any(has_one)
    }

    /// The measure of the slits as it is seen along the lines of a slice, which was swept in this order.
    fn slits_across(&self, slice: &Slice, order: &[usize], least: f64) -> f64 {
        let Some((&axis, across)) = order.split_last().filter(|(axis, _)| self.can_hold_a_slit(**axis))
        else {
            return 0.0;
        };
        let sides = self.prober.cell.sides();
        let is_slit = |[before, after]: [Chord; 2]| {
            let is_solid =
                |[start, end]: Chord| (end - start) * sides[axis] > least || start == 0.0 || end == 1.0;
            f64::from(after[0] - before[1] < SLIT && is_solid(before) && is_solid(after))
        };
        over_gaps(slice, &|part| part, &is_slit) * across.iter().map(|&other| sides[other]).product::<f64>()
    }

    /// The tip of the longest thin obstacle, if that is over `least` long, here or beyond the cell.
    pub fn tip(&self, cutter: &Cutter, least: f64) -> Option<Tip> {
        if !self.has_gaps {
            return None;
        }
        let (mut order, mut tips) = (self.order.clone(), Vec::new());
        for turn in 0..order.len() {
            let fresh = (turn > 0).then(|| sweep::slice(&self.prober, [0.0; 3], &order));
            let slice = fresh.as_ref().unwrap_or(&self.slice);
            tips.extend(
                slice.forks.iter().take(32).filter_map(|&fork| self.tip_at(cutter, slice, fork, least)),
            );
            order.rotate_left(1);
        }
        tips.into_iter().max_by(|a, b| a.length.total_cmp(&b.length))
    }

    fn tip_at(&self, cutter: &Cutter, slice: &Slice, fork: Fork, least: f64) -> Option<Tip> {
        let branches = |probe: &Probe| probe.owners.iter().filter(|&&owner| owner == fork.owner).count();
        let (axis, start) = (slice.axis, &slice.probes[fork.probe]);
        let onward: Vec<&Probe> = match fork.opens_forward {
            true => slice.probes[fork.probe..].iter().collect(),
            false => slice.probes[..=fork.probe].iter().rev().collect(),
        };
        let apart: Vec<&Probe> =
            onward.iter().copied().take_while(|probe| branches(probe) >= branches(start)).collect();
        let behind = |probe: &Probe| (probe.at - start.at).abs() * self.prober.cell.sides()[axis];
        let length = behind(apart.last()?);
        let sample = apart.iter().find(|probe| behind(probe) >= length / 2.0)?;
        let walls = self.closest_walls(axis, sample, fork.owner)?;
        let is_thin = distance(self.lengths(walls[0]), self.lengths(walls[1])) < THIN * behind(sample);

        let place = self.prober.cell.world(self.closest_walls(axis, start, fork.owner)?[0]);
        let leaves_the_cell = apart.len() == onward.len();
        let goes_on = || {
            let beyond = place[axis] + if fork.opens_forward { least } else { -least };
            self.has_gap_near(cutter, walls, axis, beyond, least)
        };
        // A row of small teeth on a wall that runs along the axis is long too, but has no domain beyond it.
        let is_no_roughness = || {
            let halfway = self.prober.cell.world(walls[0])[axis];
            self.has_gap_near(cutter, walls, axis, halfway, least) || self.dent().depth > least
        };
        (is_thin && (length > least && is_no_roughness() || leaves_the_cell && goes_on())).then_some(Tip {
            axis,
            at: start.at,
            length,
            place,
        })
    }

    /// The two closest points of different branches of one piece in a probe.
    fn closest_walls(&self, axis: usize, probe: &Probe, owner: usize) -> Option<[Place; 2]> {
        let mut ends = Vec::new();
        probe.slice.visit_chords(with([0.0; 3], axis, probe.at), &mut |part, along, at, chord| {
            ends.extend(
                chord
                    .map(|end| (part, with(at, along, end)))
                    .into_iter()
                    .filter(|_| probe.owners[part] == owner),
            );
        });
        let pairs = ends.iter().flat_map(|a| ends.iter().filter(move |b| b.0 > a.0).map(move |b| [a.1, b.1]));
        let width = |pair: &[Place; 2]| distance(self.lengths(pair[0]), self.lengths(pair[1]));
        pairs.min_by(|a, b| width(a).total_cmp(&width(b)))
    }

    /// Whether the gap between two walls is still there at the coordinate `beyond` along `axis`, with the domain
    /// on both sides of it. Behind a spike of a rough wall there is only the outside.
    fn has_gap_near(&self, cutter: &Cutter, walls: [Place; 2], axis: usize, beyond: f64, reach: f64) -> bool {
        let across = (0..3)
            .max_by(|&a, &b| (walls[0][a] - walls[1][a]).abs().total_cmp(&(walls[0][b] - walls[1][b]).abs()));
        let middle = with(self.prober.cell.world(between(walls[0], walls[1], 0.5)), axis, beyond);
        let across = across.unwrap_or(axis);
        let line = Cell { min: middle, max: middle }
            .grown(with([0.0; 3], across, 2.0 * reach))
            .overlap(&cutter.bounds);
        if line.sides().iter().any(|&side| side < 0.0) {
            return false;
        }
        let chords = Prober::new(cutter.lines.clone(), line, None).line([0.0; 3], across);
        matches!(chords[..], [[0.0, _], [_, 1.0]])
    }
}

/// The dent of one piece, from the ends of its chords and those of them that lie on walls.
fn dent(ends: &[Place], walls: &[Place], directions: &[Place]) -> Dent {
    // A comparison is several times faster than `max` and `min`, which look for NaN.
    let mut hull = vec![f64::MIN; directions.len()];
    for &end in ends {
        for (reach, &towards) in hull.iter_mut().zip(directions) {
            *reach = if dot(end, towards) > *reach { dot(end, towards) } else { *reach };
        }
    }
    let depth_of = |wall: &Place| {
        let depths = directions.iter().zip(&hull).map(|(towards, reach)| reach - dot(*wall, *towards));
        depths.fold(f64::MAX, |least, depth| if depth < least { depth } else { least })
    };
    let depths: Vec<f64> = walls.iter().map(depth_of).collect();
    let depth = depths.iter().copied().fold(0.0, f64::max);
    if depth == 0.0 {
        return Dent::default();
    }
    let [low, high] =
        extent(walls.iter().zip(&depths).filter(|(_, own)| **own > depth / 2.0).map(|(wall, _)| *wall));
    Dent { depth, breadth: distance(low, high), enclosed: 0.0 }
}

/// The integral, over all lines, of a function of each two successive chords of one piece.
fn over_gaps(slice: &Slice, piece_of: &dyn Fn(usize) -> usize, function: &dyn Fn([Chord; 2]) -> f64) -> f64 {
    let gaps = slice.chords.windows(2).enumerate().filter(|(part, _)| piece_of(*part) == piece_of(part + 1));
    let on_line: f64 = gaps.map(|(_, pair)| function([pair[0], pair[1]])).sum();
    let in_probes: Vec<f64> = slice
        .probes
        .iter()
        .map(|probe| over_gaps(&probe.slice, &|part| piece_of(probe.owners[part]), function))
        .collect();
    let trapezoids = slice.probes.windows(2).zip(in_probes.windows(2));
    on_line
        + trapezoids
            .map(|(probes, sizes)| (probes[1].at - probes[0].at) * (sizes[0] + sizes[1]) / 2.0)
            .sum::<f64>()
}
