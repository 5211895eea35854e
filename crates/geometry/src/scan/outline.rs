//! The walls of a picture as rings, found by walking along the sides of its pixels with the inside to the left.

use std::array::from_fn;

use super::Scan;
use crate::vector::{Point, between, dot, minus};

/// The way out of a pixel through each of its sides, anticlockwise.
const OUTWARD: [[isize; 2]; 4] = [[1, 0], [0, 1], [-1, 0], [0, -1]];

/// A side of a pixel inside, with the outside beyond it.
#[derive(Clone, Copy, PartialEq)]
struct Side {
    position: [isize; 2],
    number: usize,
}

fn step(position: [isize; 2], side: usize) -> [isize; 2] {
    from_fn(|axis| position[axis] + OUTWARD[side % 4][axis])
}

impl Scan {
    /// `None` beyond the frame.
    fn pixel(&self, position: [isize; 2]) -> Option<usize> {
        let [x, y] =
            from_fn(|axis| usize::try_from(position[axis]).ok().filter(|&i| i < self.raster.counts[axis]));
        Some(self.raster.index([x?, y?, 0]))
    }

    fn is_filled(&self, position: [isize; 2]) -> bool {
        self.pixel(position).is_some_and(|pixel| self.inside[pixel])
    }

    /// The walk turns left wherever it can, so pixels that only touch at a corner stay apart.
    fn side_after(&self, Side { position, number }: Side) -> Side {
        let ahead = step(position, number + 1);
        match (self.is_filled(ahead), self.is_filled(step(ahead, number))) {
            (false, _) => Side { position, number: (number + 1) % 4 },
            (true, false) => Side { position: ahead, number },
            (true, true) => Side { position: step(ahead, number), number: (number + 3) % 4 },
        }
    }

    fn beyond(&self, side: Side) -> Option<usize> {
        self.pixel(step(side.position, side.number))
    }

    /// Where the wall crosses the line through a side from the centre of its pixel, in pixels.
    fn wall_at(&self, side: Side) -> Point {
        let share = self.pixel(side.position).map_or(0.5, |own| self.share_to_wall(own, self.beyond(side)));
        from_fn(|axis| side.position[axis] as f64 + 0.5 + share * OUTWARD[side.number][axis] as f64)
    }

    /// A point of the wall between two successive sides that make a turn.
    fn turn_between(&self, sides: [Side; 2]) -> Point {
        let ends = sides.map(|side| self.wall_at(side));
        let Some(level) = self.level().filter(|_| sides.iter().all(|&side| self.beyond(side).is_some()))
        else {
            return from_fn(|axis| ends[usize::from(sides[0].number % 2 != axis)][axis]);
        };
        // The wall bulges from the straight way towards one of the two corners of the box that the ends span.
        let (middle, value) = (between(ends[0], ends[1], 0.5), |[x, y]: Point| level.at([x, y, 0.0]));
        let corners = [[ends[0][0], ends[1][1]], [ends[1][0], ends[0][1]]];
        let across = corners.into_iter().find(|&corner| value(corner) * value(middle) < 0.0);
        let halve = |[near, far]: [Point; 2], _| match between(near, far, 0.5) {
            half if value(half) * value(middle) > 0.0 => [half, far],
            half => [near, half],
        };
        across.map_or(middle, |corner| (0..12).fold([middle, corner], halve)[0])
    }
}

pub(super) fn rings(scan: &Scan) -> Vec<Vec<Point>> {
    // Every ring has a side that faces right, so only those are marked.
    let (mut is_walked, mut rings) = (vec![false; scan.inside.len()], Vec::new());
    for pixel in (0..scan.inside.len()).filter(|&pixel| scan.inside[pixel]) {
        let position = scan.raster.position(pixel);
        let first = Side { position: from_fn(|axis| position[axis] as isize), number: 0 };
        if is_walked[pixel] || scan.is_filled(step(first.position, 0)) {
            continue;
        }
        let (mut side, mut ring) = (first, Vec::new());
        loop {
            if let Some(own) = scan.pixel(side.position).filter(|_| side.number == 0) {
                is_walked[own] = true;
            }
            let next = scan.side_after(side);
            extend(&mut ring, scan.wall_at(side));
            if next.number != side.number {
                extend(&mut ring, scan.turn_between([side, next]));
            }
            side = next;
            if side == first {
                break;
            }
        }
        ring.push(ring[0]);
        rings.push(ring.into_iter().map(|point| from_fn(|axis| scan.in_world(axis, point[axis]))).collect());
    }
    rings
}

/// Adds a point, in place of the last one if that lies on the straight way to it along an axis.
fn extend(ring: &mut Vec<Point>, point: Point) {
    if let [.., before, last] = ring[..] {
        let is_onward = dot(minus(last, before), minus(point, last)) >= 0.0;
        if is_onward && (0..2).any(|axis| before[axis] == last[axis] && last[axis] == point[axis]) {
            ring.pop();
        }
    }
    ring.push(point);
}
