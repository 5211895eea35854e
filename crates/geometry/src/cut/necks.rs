//! Necks: narrow passages between two roomy parts of a domain.
//!
//! All that flows from one part to the other converges on the neck, and smooth functions on a much larger tile let
//! it pass too easily. The distance from the wall has a peak in each part and a saddle in the neck, whose height is
//! the neck's half-width. It is found on a lattice that reaches well beyond the cell, since a neck may lie on a face.

use std::array::from_fn;
use std::collections::BTreeMap;

use super::probe::lattice;
use super::{Cell, Content, Cutter, Place};
use crate::groups::Groups;
use crate::vector::{dot, minus, with};

/// The lattice reaches this share of a cell's size beyond it, and has so many nodes along each axis.
const REACH: f64 = 0.75;
const NODES: usize = 11;
/// A neck within this share of its size concerns a cell.
const NEAR: f64 = 0.3;
/// A part is roomy if it holds a ball with this share of the cell's size for a radius,
const LEAST_ROOM: f64 = 0.35;
/// and this many times the half-width of the neck; in 2D, where a neck resists less, and in 3D.
const OPENING: [f64; 2] = [3.0, 2.0];
/// A neck that the lattice misses has a half-width under about this share of the cell's size.
const UNSEEN: f64 = 0.1;

/// A rim dents a cell, or the box that reaches this share of its size beyond it,
const BESIDE: f64 = 0.35;
/// by this share of the side; in 2D and in 3D, where a flat wall may seem to have a slight dent.
const LEAST_RIM: [f64; 2] = [0.125, 0.2];

/// A narrow passage.
#[derive(Debug, Clone, Copy)]
pub struct Neck {
    /// The distance from its middle to the wall. It errs high in a much larger cell.
    pub half_width: f64,
    /// The radius of a ball that fits on either side.
    pub room: f64,
}

struct Node {
    place: Place,
    /// The nodes that a straight way through the domain leads to.
    neighbours: Vec<usize>,
    /// The distance from the wall; zero outside.
    clearance: f64,
}

impl Cutter {
    /// The narrowest neck in or beside a cell.
    pub fn neck_near(&self, cell: Cell) -> Option<Neck> {
        self.channel_near(cell)
            .map(|half_width| Neck { half_width, room: cell.size() })
            .or_else(|| self.saddle_near(cell))
            .or_else(|| self.mouth_near(cell))
    }

    /// In the plane a thin channel needs small tiles only where it opens into a room.
    fn mouth_near(&self, cell: Cell) -> Option<Neck> {
        let is_a_mouth = cell.axes().len() == 2 && self.has_a_strip_near(cell) && self.has_a_rim_near(cell);
        is_a_mouth.then(|| Neck { half_width: UNSEEN * cell.size(), room: cell.size() })
    }

    fn saddle_near(&self, cell: Cell) -> Option<Neck> {
        let (region, near) = (self.around(cell, REACH), self.around(cell, NEAR));
        let nodes = self.nodes(region)?;
        let parts =
            roomy_parts(&nodes, LEAST_ROOM * cell.size(), OPENING[usize::from(cell.axes().len() == 3)]);
        let is_near = |node: usize| near.contains(nodes[node].place);

        // For each two parts that touch, the height of their saddle and whether they touch near the cell.
        let mut necks: BTreeMap<[usize; 2], (f64, bool)> = BTreeMap::new();
        let mut bodies = Groups::new(nodes.len());
        for (node, part) in parts.iter().enumerate().filter_map(|(node, part)| Some((node, (*part)?))) {
            for (next, other) in nodes[node].neighbours.iter().filter_map(|&next| Some((next, parts[next]?)))
            {
                bodies.join(part, other);
                if part < other {
                    let (saddle, concerns_us) = necks.entry([part, other]).or_default();
                    *saddle = saddle.max(nodes[node].clearance.min(nodes[next].clearance));
                    *concerns_us |= is_near(node) || is_near(next);
                }
            }
        }

        let body_of = bodies.numbered().0;
        let in_bodies = nodes.iter().zip(&parts).filter_map(|(node, part)| Some((node, body_of[(*part)?])));
        if self.has_an_unseen_join([region, near, cell], &Vec::from_iter(in_bodies)) {
            let room = parts.iter().flatten().map(|&peak| nodes[peak].clearance).fold(f64::MAX, f64::min);
            return Some(Neck { half_width: UNSEEN * cell.size(), room });
        }
        let near_ones = necks.into_iter().filter(|(_, (_, concerns_us))| *concerns_us);
        let (peaks, (saddle, _)) = near_ones.min_by(|(_, (a, _)), (_, (b, _))| a.total_cmp(b))?;
        let [one, other] = peaks.map(|peak| nodes[peak].clearance);
        Some(Neck { half_width: saddle.max(UNSEEN * cell.size()), room: one.min(other) })
    }

    /// Whether two bodies that the lattice finds no way between are still joined near the cell. The nodes come with
    /// the numbers of their bodies.
    fn has_an_unseen_join(&self, [region, near, cell]: [Cell; 3], nodes: &[(&Node, usize)]) -> bool {
        if nodes.iter().all(|&(_, body)| body == nodes[0].1) {
            return false;
        }
        let mut clearest_nodes = BTreeMap::<usize, &Node>::new();
        for &(node, body) in nodes.iter().filter(|(node, _)| near.contains(node.place)) {
            let clearest = clearest_nodes.entry(body).or_insert(node);
            if node.clearance > clearest.clearance {
                *clearest = node;
            }
        }
        self.where_a_gap_closes(region).is_some_and(|place| near.contains(place))
            || self.has_an_opening_near(cell)
            || clearest_nodes.len() > 1
                && self.joins_any(near, clearest_nodes.values().map(|node| node.place))
    }

    /// Whether a wall juts into the domain in or beside a cell, as the rim of a neck does.
    pub fn has_a_rim_near(&self, cell: Cell) -> bool {
        let least = LEAST_RIM[usize::from(cell.axes().len() == 3)];
        let is_dented = |region: Cell| match self.cell(region) {
            Content::Cut(cut) => cut.dent().depth > least * region.size(),
            _ => false,
        };
        is_dented(cell) || is_dented(self.around(cell, BESIDE))
    }

    /// `None` if no line leaves the domain and enters it again, as some would beside a neck.
    fn nodes(&self, region: Cell) -> Option<Vec<Node>> {
        let prober = self.prober_at_a_wall(region)?;
        let (axes, mut walls, mut has_gaps) = (region.axes(), Vec::new(), false);
        let units = lattice([0.0; 3], &axes, NODES);
        let mut ways = Vec::new();
        for (order, &axis) in axes.iter().rev().enumerate() {
            let stride = NODES.pow(order as u32);
            for first in (0..units.len()).filter(|node| (node / stride).is_multiple_of(NODES)) {
                let chords = prober.line(units[first], axis);
                has_gaps |= chords.len() > 1;
                let ends = chords.iter().flatten().filter(|&&end| end > 0.0 && end < 1.0);
                walls.extend(ends.map(|&end| region.world(with(units[first], axis, end))));
                let is_open = |&[from, to]: &[usize; 2]| {
                    chords.iter().any(|&[start, end]| start <= units[from][axis] && units[to][axis] <= end)
                };
                ways.extend(
                    (1..NODES).map(|i| from_fn(|end| first + (i + end - 1) * stride)).filter(is_open),
                );
            }
        }
        if !has_gaps {
            return None;
        }
        let unjoined =
            |&unit: &Place| Node { place: region.world(unit), neighbours: Vec::new(), clearance: 0.0 };
        let mut nodes: Vec<Node> = units.iter().map(unjoined).collect();
        for [from, to] in ways {
            nodes[from].neighbours.push(to);
            nodes[to].neighbours.push(from);
        }
        for node in nodes.iter_mut().filter(|node| !node.neighbours.is_empty()) {
            let squares = walls.iter().map(|&wall| minus(wall, node.place)).map(|way| dot(way, way));
            node.clearance =
                squares.fold(f64::MAX, |least, own| if own < least { own } else { least }).sqrt();
        }
        Some(nodes)
    }

    /// Whether any two of these points lie in one piece of a cell.
    fn joins_any(&self, cell: Cell, points: impl Iterator<Item = Place>) -> bool {
        let Content::Cut(cut) = self.cell(cell) else { return false };
        let piece = |point: Place| cut.slice.locator().piece_joined_to(cell.unit(point), &cut.prober);
        let pieces: Vec<usize> = points.filter_map(piece).collect();
        (1..pieces.len()).any(|last| pieces[..last].contains(&pieces[last]))
    }
}

/// For each node, the peak of the roomy part that it belongs to.
///
/// The parts grow from their peaks, in the order of falling clearance. Where two meet and the lower is not roomy,
/// it becomes a part of the higher.
fn roomy_parts(nodes: &[Node], least_room: f64, opening: f64) -> Vec<Option<usize>> {
    let height = |node: usize| nodes[node].clearance;
    let mut order = Vec::from_iter((0..nodes.len()).filter(|&node| height(node) > 0.0));
    order.sort_by(|&a, &b| height(b).total_cmp(&height(a)));
    // Each node that has been reached points towards its peak, and a peak at itself.
    let mut uphill: Vec<Option<usize>> = vec![None; nodes.len()];
    let peak_of = |uphill: &[Option<usize>], node: usize| {
        std::iter::successors(uphill[node], |&at| uphill[at].filter(|&next| next != at)).last()
    };
    for node in order {
        let reached = nodes[node].neighbours.iter().copied().filter(|&next| uphill[next].is_some());
        let highest = reached.max_by(|&a, &b| height(a).total_cmp(&height(b)));
        uphill[node] = highest.and_then(|next| peak_of(&uphill, next)).or(Some(node));
        for &next in &nodes[node].neighbours {
            let (Some(own), Some(other)) = (peak_of(&uphill, node), peak_of(&uphill, next)) else { continue };
            let [lower, higher] = if height(own) < height(other) { [own, other] } else { [other, own] };
            if height(lower) < least_room.max(opening * height(node)) {
                uphill[lower] = Some(higher);
            }
        }
    }
    (0..nodes.len()).map(|node| peak_of(&uphill, node).filter(|&peak| height(peak) >= least_room)).collect()
}
