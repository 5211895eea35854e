//! Whether rings cross, by the sweep of Shamos and Hoey in n log n steps.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use super::region::edges;
use crate::vector::{Point, between};

/// An edge from its lesser end to its greater, ordered from bottom to top among those the sweep is on.
#[derive(Clone, Copy)]
struct Edge {
    ends: [Point; 2],
    ring: usize,
    index: usize,
}

impl Edge {
    /// Positive if the point is above the edge's line. The sign is exact.
    fn side(&self, point: Point) -> f64 {
        let [a, b, c] = [self.ends[0], self.ends[1], point].map(|[x, y]| robust::Coord { x, y });
        robust::orient2d(a, b, c)
    }

    /// Where two edges meet, other than at the vertex that joins neighbours.
    fn meets(&self, other: &Self, rings: &[Vec<Point>]) -> Option<Point> {
        let apart = self.index.abs_diff(other.index);
        let neighbours = self.ring == other.ring && (apart == 1 || apart + 1 == rings[self.ring].len());
        for (edge, ends) in [(self, other.ends), (other, self.ends)] {
            for end in ends {
                let joint = neighbours && edge.ends.contains(&end) && self.ends != other.ends;
                if !joint && edge.ends[0] <= end && end <= edge.ends[1] && edge.side(end) == 0.0 {
                    return Some(end);
                }
            }
        }
        let ([p, q], [r, s]) = (self.ends.map(|end| other.side(end)), other.ends.map(|end| self.side(end)));
        let opposite = |a: f64, b: f64| a.min(b) < 0.0 && a.max(b) > 0.0;
        (opposite(p, q) && opposite(r, s)).then(|| between(self.ends[0], self.ends[1], p / (p - q)))
    }
}

impl Ord for Edge {
    fn cmp(&self, other: &Self) -> Ordering {
        let name = |edge: &Self| (edge.ring, edge.index);
        if name(self) == name(other) {
            return Ordering::Equal;
        }
        if (self.ends[0], name(self)) < (other.ends[0], name(other)) {
            return other.cmp(self).reverse();
        }
        let side = self.ends.iter().map(|&end| other.side(end)).find(|&side| side != 0.0);
        side.map_or(Ordering::Greater, |side| side.total_cmp(&0.0))
    }
}

impl PartialOrd for Edge {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Edge {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Edge {}

/// Two rings, perhaps the same one, that cross or touch, and where. No edge may have zero length.
pub(crate) fn first_crossing(rings: &[Vec<Point>]) -> Option<([usize; 2], Point)> {
    let mut all = Vec::new();
    for (ring, vertices) in rings.iter().enumerate() {
        for (index, [a, b]) in edges(vertices).enumerate() {
            // Adding zero turns −0 into 0, so that sorting agrees with comparing.
            let ends = if a < b { [a, b] } else { [b, a] }.map(|end| end.map(|x| x + 0.0));
            all.push(Edge { ends, ring, index });
        }
    }
    let mut events: Vec<_> =
        all.iter().flat_map(|edge| [0, 1].map(|end| (edge.ends[end], end, edge))).collect();
    events.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]).then(a.0[1].total_cmp(&b.0[1])).then(a.1.cmp(&b.1)));
    let mut active = BTreeSet::new();
    for (_, end, edge) in events {
        let below = active.range(..*edge).next_back().copied();
        let above = active.range((Excluded(*edge), Unbounded)).next().copied();
        for pair in [(below, Some(*edge)), (Some(*edge), above), (below, above)] {
            if let (Some(a), Some(b)) = pair
                && let Some(at) = a.meets(&b, rings)
            {
                return Some(([a.ring, b.ring], at));
            }
        }
        if end == 0 {
            active.insert(*edge);
        } else {
            active.remove(edge);
        }
    }
    None
}
