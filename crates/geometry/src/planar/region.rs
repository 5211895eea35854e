//! A region bounded by rings of straight edges, in unit coordinates.

use std::ops::Range;

use super::tree::Tree;
use crate::counts::whole;
use crate::points::centres;
use crate::vector::{Point, between, cross, distance, locate, minus, nearest, normal, running_sum};

/// The inside lies to the left of every ring.
pub(crate) struct Region {
    pub rings: Vec<Vec<Point>>,
    pub area: f64,
    /// The edges of all rings, one ring after another.
    pub edges: Vec<[Point; 2]>,
    /// The length of boundary before each edge, and after the last.
    pub(super) arcs: Vec<f64>,
    /// The edges of each ring.
    pub(super) spans: Vec<Range<usize>>,
    pub(super) tree: Tree,
}

pub(crate) fn edges(ring: &[Point]) -> impl Iterator<Item = [Point; 2]> + '_ {
    ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&a, &b)| [a, b])
}

/// Positive for a ring that runs anticlockwise.
pub(crate) fn signed_area(ring: &[Point]) -> f64 {
    edges(ring).map(|[a, b]| cross(minus(a, ring[0]), minus(b, a))).sum::<f64>() / 2.0
}

pub(crate) fn perimeter(ring: &[Point]) -> f64 {
    edges(ring).map(|[a, b]| distance(a, b)).sum()
}

/// The height of an edge that is not vertical at `x`, or at its end nearest to `x`.
pub(super) fn height([a, b]: [Point; 2], x: f64) -> f64 {
    between(a, b, ((x - a[0]) / (b[0] - a[0])).clamp(0.0, 1.0))[1]
}

impl Region {
    pub fn new(rings: Vec<Vec<Point>>) -> Self {
        let (mut all, mut spans) = (Vec::new(), Vec::new());
        for ring in &rings {
            spans.push(all.len()..all.len() + ring.len());
            all.extend(edges(ring));
        }
        Self {
            area: rings.iter().map(|ring| signed_area(ring)).sum(),
            arcs: running_sum(all.iter().map(|&[a, b]| distance(a, b))),
            tree: Tree::new(&all),
            edges: all,
            rings,
            spans,
        }
    }

    pub fn perimeter(&self) -> f64 {
        self.arcs[self.edges.len()]
    }

    /// Visits each edge that the vertical ray up from `point` crosses, with the height of the crossing.
    pub(super) fn above(&self, point: Point, mut visitor: impl FnMut(usize, f64)) {
        self.tree.visit([point, [point[0], f64::MAX]], |i| {
            let [a, b] = self.edges[i];
            if (a[0] <= point[0]) != (b[0] <= point[0]) && height([a, b], point[0]) > point[1] {
                visitor(i, height([a, b], point[0]));
            }
        });
    }

    /// The even-odd rule, which may go either way on the boundary.
    pub fn encloses(&self, point: Point) -> bool {
        let mut inside = false;
        self.above(point, |_, _| inside = !inside);
        inside
    }

    /// Whether the other rings enclose this one, which crosses none of them.
    pub fn surrounds(&self, ring: usize) -> bool {
        let mut inside = false;
        self.above(self.rings[ring][0], |edge, _| inside ^= !self.spans[ring].contains(&edge));
        inside
    }

    /// The edges within `reach` of a point, each after its distance.
    pub fn near(&self, point: Point, reach: f64) -> Vec<(f64, usize)> {
        let mut found = Vec::new();
        self.tree.visit([point.map(|x| x - reach), point.map(|x| x + reach)], |i| {
            let away = distance(point, nearest(point, self.edges[i]));
            if away <= reach {
                found.push((away, i));
            }
        });
        found
    }

    /// Points at equal arc lengths around each ring, with their outward normals.
    pub fn spread(&self, count: usize) -> Vec<(Point, Point)> {
        let before = |edge: usize| whole(count as f64 * self.arcs[edge] / self.perimeter() + 1.0) - 1;
        let mut points = Vec::new();
        for span in &self.spans {
            let share = before(span.end) - before(span.start);
            for arc in centres(self.arcs[span.start], self.arcs[span.end], share) {
                // A point on a vertex takes the normal of the later edge, whichever way it was rounded.
                let edge = locate(&self.arcs, arc + 1e-8).0.min(span.end - 1);
                let [a, b] = self.edges[edge];
                points.push((between(a, b, locate(&self.arcs[edge..edge + 2], arc).1), normal(a, b)));
            }
        }
        points
    }
}
