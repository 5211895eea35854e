//! Where lines run inside a region with straight edges.

use std::sync::Arc;

use super::{Planar, Wall};
use crate::cut::{Cell, Chord, Lines, Place, Share, intersection};
use crate::vector::{Point, cross, dot, minus};

/// A vertex at which the wall turns by less than this, in radians, lies on a smooth curve.
const LEAST_TURN: f64 = 0.03;

impl<W> Planar<W> {
    fn unit_box(&self, cell: &Cell) -> [Point; 2] {
        [cell.min, cell.max].map(|corner| self.frame.unit(&corner))
    }
}

impl<W: Wall + 'static> Lines for Planar<W> {
    fn chords(&self, point: Place, axis: usize, range: Chord) -> Vec<Chord> {
        let (unit, across): (Point, _) = (self.frame.unit(&point), 1 - axis);
        let (mut line, mut crossings) = ([unit; 2], Vec::new());
        (line[0][axis], line[1][axis]) = (f64::MIN, f64::MAX);
        self.region.tree.visit(line, |edge| {
            let [a, b] = self.region.edges[edge];
            if (a[across] <= unit[across]) != (b[across] <= unit[across]) {
                let share = (unit[across] - a[across]) / (b[across] - a[across]);
                crossings.push(self.frame.world([a[axis] + share * (b[axis] - a[axis]); 2])[axis]);
            }
        });
        crossings.sort_by(f64::total_cmp);
        intersection(crossings.as_chunks().0, &[range])
    }

    fn within(self: Arc<Self>, cell: &Cell) -> Share {
        let ([low, high], mut is_crossed) = (self.unit_box(cell), false);
        let corners = [low, [low[0], high[1]], [high[0], low[1]], high];
        self.region.tree.visit([low, high], |edge| {
            let [a, b] = self.region.edges[edge];
            let is_near =
                (0..2).all(|axis| a[axis].min(b[axis]) <= high[axis] && a[axis].max(b[axis]) >= low[axis]);
            let sides = corners.map(|corner| cross(minus(b, a), minus(corner, a)));
            is_crossed |=
                is_near && sides.iter().any(|&side| side >= 0.0) && sides.iter().any(|&side| side <= 0.0);
        });
        match is_crossed {
            true => Share::Some(self),
            false if self.region.encloses([0, 1].map(|axis| (low[axis] + high[axis]) / 2.0)) => Share::All,
            false => Share::Nothing,
        }
    }

    fn corners(&self, cell: &Cell) -> Vec<Place> {
        let ([low, high], region, mut corners) = (self.unit_box(cell), &self.region, Vec::new());
        region.tree.visit([low, high], |edge| {
            let span = &region.spans[region.spans.partition_point(|span| span.end <= edge)];
            let [vertex, next] = region.edges[edge];
            let previous = region.edges[if edge == span.start { span.end - 1 } else { edge - 1 }][0];
            let (before, after) = (minus(vertex, previous), minus(next, vertex));
            let is_within = (0..2).all(|axis| (low[axis]..=high[axis]).contains(&vertex[axis]));
            if is_within && cross(before, after).atan2(dot(before, after)).abs() > LEAST_TURN {
                let [x, y] = self.frame.world(vertex);
                corners.push([x, y, 0.0]);
            }
        });
        corners
    }
}
