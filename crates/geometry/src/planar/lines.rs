//! Where lines run inside a region with straight edges.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::{Planar, Wall};
use crate::cut::{Cell, Chord, Lines, Place, Share, Spot, SpotKind, intersection};
use crate::vector::{Point, cross, dot, minus};

/// A vertex at which the wall turns by less than this, in radians, lies on a smooth curve.
const LEAST_TURN: f64 = 0.03;

/// From so many rings on, it pays to follow a line only near the stretch that is asked for.
const MANY_RINGS: usize = 100;

impl<W> Planar<W> {
    fn unit_box(&self, cell: &Cell) -> [Point; 2] {
        [cell.min, cell.max].map(|corner| self.frame.unit(&corner))
    }

    /// Where a line crosses the wall, ascending, and whether it enters there. All the crossings within `window`,
    /// in unit coordinates, are among them.
    fn crossings(&self, point: Place, axis: usize, window: Chord) -> Vec<(f64, bool)> {
        let (unit, across): (Point, _) = (self.frame.unit(&point), 1 - axis);
        let (mut line, mut crossings) = ([unit; 2], Vec::new());
        [line[0][axis], line[1][axis]] = window;
        self.region.tree.visit(line, |edge| {
            let [a, b] = self.region.edges[edge];
            if (a[across] <= unit[across]) != (b[across] <= unit[across]) {
                let share = (unit[across] - a[across]) / (b[across] - a[across]);
                // The inside lies to the left of every edge.
                let enters = (b[across] < a[across]) == (axis == 0);
                crossings.push((self.frame.world([a[axis] + share * (b[axis] - a[axis]); 2])[axis], enters));
            }
        });
        crossings.sort_by(|a, b| a.0.total_cmp(&b.0));
        crossings
    }

    /// The starts and ends of the chords around `range`, without following the line past all the other rings.
    /// None if there are few of those, or no crossing nearby tells which side is inside.
    fn ends_near(&self, point: Place, axis: usize, range: Chord) -> Option<Vec<f64>> {
        if self.region.rings.len() < MANY_RINGS {
            return None;
        }
        let ring_spacing = self.frame.size / (self.region.rings.len() as f64).sqrt();
        let apart = 1e3 * self.bounds.tolerance();
        [1.0, 6.0].into_iter().find_map(|spacings| {
            let [start, end] = [range[0] - spacings * ring_spacing, range[1] + spacings * ring_spacing];
            let window = [start, end].map(|x| self.frame.unit::<2>(&[x; 2])[axis]);
            let mut crossings = self.crossings(point, axis, window);
            crossings.retain(|&(at, _)| start + apart < at && at < end - apart);
            // Rounding may swap two crossings that nearly coincide, so only one that stands apart is believed.
            let place = |index: usize| crossings.get(index).map(|&(at, _)| at);
            let stands_apart = |&index: &usize| {
                let before = index.checked_sub(1).and_then(place).unwrap_or(start + apart);
                let after = place(index + 1).unwrap_or(end - apart);
                before + apart < crossings[index].0 && crossings[index].0 < after - apart
            };
            let believed = (0..crossings.len()).find(stands_apart).filter(|_| apart < ring_spacing)?;
            let starts_inside = crossings[believed].1 == (believed % 2 == 1);
            let ends = crossings.iter().map(|&(at, _)| at);
            Some(starts_inside.then_some(start).into_iter().chain(ends).chain([end]).collect())
        })
    }
}

impl<W: Wall + 'static> Lines for Planar<W> {
    fn chords(&self, point: Place, axis: usize, range: Chord) -> Vec<Chord> {
        let ends = self.ends_near(point, axis, range).unwrap_or_else(|| {
            self.crossings(point, axis, [f64::MIN, f64::MAX]).into_iter().map(|(at, _)| at).collect()
        });
        intersection(ends.as_chunks().0, &[range])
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

    fn rings_across(&self, cell: &Cell) -> Vec<Spot> {
        let ([low, high], region, mut rings) = (self.unit_box(cell), &self.region, Vec::new());
        let is_within = |vertex: Point| (0..2).all(|axis| (low[axis]..=high[axis]).contains(&vertex[axis]));
        region.tree.visit([low, high], |edge| {
            let [a, b] = region.edges[edge];
            if is_within(a) != is_within(b) {
                let span = &region.spans[region.spans.partition_point(|span| span.end <= edge)];
                let radius = self.frame.size * (region.arcs[span.end] - region.arcs[span.start]) / TAU;
                let [x, y] = self.frame.world(a);
                rings.push(Spot { place: [x, y, 0.0], size: radius, kind: SpotKind::Speck });
            }
        });
        rings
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
