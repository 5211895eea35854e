//! One triangle, and how lines parallel to the axes pass through it.
//!
//! A line may run exactly through an edge or a vertex, or lie in a face. So every point is taken to be moved by
//! (δ, δ², δ³) for an infinitely small δ, and the signs that decide a crossing are exact. Each line then
//! crosses a closed surface as often inward as outward, and all ways between two points agree.

use std::array::from_fn;

use crate::cut::{Cell, Place};
use crate::vector::{direction, dot, extent, minus};

#[derive(Clone, Copy)]
pub(super) struct Facet {
    /// Anticlockwise, as seen from outside.
    pub corners: [Place; 3],
    pub shell: u32,
}

pub(super) fn cross(a: Place, b: Place) -> Place {
    from_fn(|axis| {
        let [u, v] = across(axis);
        a[u] * b[v] - a[v] * b[u]
    })
}

/// The other two axes, in cyclic order.
pub(super) fn across(axis: usize) -> [usize; 2] {
    [(axis + 1) % 3, (axis + 2) % 3]
}

/// Twice the signed area of the shadow that a triangle casts along an axis. Its sign is exact.
fn shadow(corners: [Place; 3], axis: usize) -> f64 {
    let [u, v] = across(axis);
    let [a, b, c] = corners.map(|corner| robust::Coord { x: corner[u], y: corner[v] });
    robust::orient2d(a, b, c)
}

/// Positive if `point` lies on the side from which the corners run anticlockwise. Its sign is exact.
fn elevation([a, b, c]: [Place; 3], point: Place) -> f64 {
    let [a, b, c, point] = [a, b, c, point].map(|[x, y, z]| robust::Coord3D { x, y, z });
    -robust::orient3d(a, b, c, point)
}

/// Whether a point on the shadow of the edge from `a` to `b` lies to the left of it, once it is moved.
fn is_moved_to_the_left(a: Place, b: Place, axis: usize) -> bool {
    let [u, v] = across(axis);
    // How the area of the shadow of a, b and the point grows with each coordinate of the point.
    let (with_u, with_v) = (a[v] - b[v], b[u] - a[u]);
    let [larger_move, smaller_move] = if u < v { [with_u, with_v] } else { [with_v, with_u] };
    if larger_move != 0.0 { larger_move > 0.0 } else { smaller_move > 0.0 }
}

impl Facet {
    /// The outward normal, with the area as its length.
    pub fn area_vector(&self) -> Place {
        let [a, b, c] = self.corners;
        cross(minus(b, a), minus(c, a)).map(|x| x / 2.0)
    }

    pub fn area(&self) -> f64 {
        self.area_vector().into_iter().fold(0.0, f64::hypot)
    }

    /// The unit outward normal, unless the corners lie on one line.
    pub fn normal(&self) -> Option<Place> {
        direction(self.area_vector())
    }

    /// The point with these weights of the second and third corner.
    pub fn at(&self, [second, third]: [f64; 2]) -> Place {
        let [a, b, c] = self.corners;
        from_fn(|axis| a[axis] + second * (b[axis] - a[axis]) + third * (c[axis] - a[axis]))
    }

    pub fn bounds(&self) -> Cell {
        let [min, max] = extent(self.corners);
        Cell { min, max }
    }

    pub fn turn_over(&mut self) {
        self.corners.swap(1, 2);
    }

    /// Where the line through `point` along `axis` passes through, and whether it leaves the solid there.
    pub fn pierced(&self, point: Place, axis: usize) -> Option<(f64, bool)> {
        let is_beside = |other: usize| {
            let corners_below = self.corners.iter().filter(|corner| corner[other] <= point[other]).count();
            corners_below % 3 == 0
        };
        if across(axis).into_iter().any(is_beside) {
            return None;
        }
        let [a, b, c] = self.corners;
        let side = |from: Place, to: Place| {
            let area = shadow([from, to, point], axis);
            (area, if area != 0.0 { area > 0.0 } else { is_moved_to_the_left(from, to, axis) })
        };
        let ((weight_a, leaves), (weight_b, left_of_ca)) = (side(b, c), side(c, a));
        if left_of_ca != leaves {
            return None;
        }
        let (weight_c, left_of_ab) = side(a, b);
        let total = weight_a + weight_b + weight_c;
        (left_of_ab == leaves && total != 0.0)
            .then(|| (self.at([weight_b / total, weight_c / total])[axis], leaves))
    }

    /// Whether a point lies beyond the facet, on a line along `axis` that pierces it and `leaves` there or enters.
    pub fn is_passed(&self, point: Place, axis: usize, leaves: bool) -> bool {
        let corners_passed = self.corners.iter().filter(|corner| corner[axis] <= point[axis]).count();
        if corners_passed % 3 == 0 {
            return corners_passed == 3;
        }
        let after_moving = (0..3).map(|moved| shadow(self.corners, moved));
        let height = [elevation(self.corners, point)].into_iter().chain(after_moving).find(|&x| x != 0.0);
        height.is_some_and(|height| (height > 0.0) == leaves)
    }

    /// Whether the facet meets a cell, which it does unless a plane separates them.
    pub fn meets(&self, cell: &Cell) -> bool {
        let (centre, half) = (cell.world([0.5; 3]), cell.sides().map(|side| side / 2.0));
        let corners = self.corners.map(|corner| minus(corner, centre));
        let separates = |normal: Place| {
            let (heights, reach) =
                (corners.map(|corner| dot(corner, normal)), dot(half, normal.map(f64::abs)));
            heights.iter().all(|&height| height > reach) || heights.iter().all(|&height| height < -reach)
        };
        let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let edges = [0, 1, 2].map(|i| minus(corners[(i + 1) % 3], corners[i]));
        let beside_edges = edges.into_iter().flat_map(|edge| axes.map(|axis| cross(edge, axis)));
        !axes.into_iter().chain([self.area_vector()]).chain(beside_edges).any(separates)
    }

    /// Whether an edge of `other` passes through this facet, and sticks out by over `depth` on both sides.
    pub fn is_run_through_by(&self, other: &Self, depth: f64) -> bool {
        let Some(normal) = self.normal() else { return false };
        let heights = other.corners.map(|corner| dot(minus(corner, self.corners[0]), normal));
        (0..3).map(|i| [i, (i + 1) % 3]).any(|[from, to]| {
            let turn = |i: usize| {
                elevation(
                    [other.corners[from], other.corners[to], self.corners[i]],
                    self.corners[(i + 1) % 3],
                )
            };
            let is_within =
                |turns: [f64; 3]| turns.iter().all(|&t| t >= 0.0) || turns.iter().all(|&t| t <= 0.0);
            heights[from].min(heights[to]) < -depth
                && heights[from].max(heights[to]) > depth
                && is_within([0, 1, 2].map(turn))
        })
    }
}
