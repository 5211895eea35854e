//! Lines through one cell, in the coordinates of its unit box.

use std::array::from_fn;
use std::sync::Arc;

use super::{Cell, Chord, Lines, Place, SpotKind, intersection};
use crate::vector::with;

/// Lines keep this share of a side away from the faces, so a wall that lies on a face is in neither cell.
pub(super) const INSET: f64 = 1e-7;

#[derive(Clone)]
pub(super) struct Prober {
    pub lines: Arc<dyn Lines>,
    pub cell: Cell,
    /// [`INSET`] along each axis, or more where the cell is so far from the origin that rounding would swallow it.
    pub inset: Place,
    /// For a face, its axis and how far from it the domain is looked at on either side.
    across: Option<(usize, f64)>,
}

/// A lattice of `count` points along each of the axes, from face to face, with the other coordinates of `at`.
///
/// The inner points avoid round fractions, where hand-typed walls lie.
pub(super) fn lattice(at: Place, axes: &[usize], count: usize) -> Vec<Place> {
    let coordinate = |i: usize| match i {
        0 => 0.0,
        _ if i == count - 1 => 1.0,
        _ => (i as f64 + 0.0713) / (count - 1) as f64,
    };
    axes.iter().fold(vec![at], |points, &axis| {
        points
            .into_iter()
            .flat_map(|point| (0..count).map(move |i| with(point, axis, coordinate(i))))
            .collect()
    })
}

impl Prober {
    pub fn new(lines: Arc<dyn Lines>, cell: Cell, across: Option<(usize, f64)>) -> Self {
        let rounding = |axis: usize| 16.0 * f64::EPSILON * cell.min[axis].abs().max(cell.max[axis].abs());
        let sides = cell.sides();
        let inset =
            from_fn(|axis| if sides[axis] > 0.0 { INSET.max(rounding(axis) / sides[axis]) } else { 0.0 });
        let across = across.map(|(axis, thickness)| (axis, (INSET * thickness).max(rounding(axis))));
        Self { lines, cell, inset, across }
    }

    /// The inset as a length along each axis.
    pub fn margin(&self) -> Place {
        let margin = from_fn(|axis| self.inset[axis] * self.cell.sides()[axis]);
        self.across.map_or(margin, |(axis, offset)| with(margin, axis, offset))
    }

    /// The side of a pixel in the unit box, for a shape that is made of them.
    pub fn pixel(&self, axis: usize) -> Option<f64> {
        self.lines.pixel().map(|sides| sides[axis] / self.cell.sides()[axis])
    }

    /// The point with these unit coordinates, kept off the faces.
    pub fn world(&self, unit: Place) -> Place {
        self.cell.world(from_fn(|axis| unit[axis].clamp(self.inset[axis], 1.0 - self.inset[axis])))
    }

    /// The chords of the line through `at` along `axis`. One that reaches a face ends at exactly 0 or 1.
    pub fn line(&self, at: Place, axis: usize) -> Vec<Chord> {
        let range = [0.0, 1.0].map(|end| self.world(with(at, axis, end))[axis]);
        let (start, side) = (self.cell.min[axis], self.cell.sides()[axis]);
        let unit = |x: f64| match x {
            _ if x <= range[0] => 0.0,
            _ if x >= range[1] => 1.0,
            _ => (x - start) / side,
        };
        let mut chords = self.chords(self.world(at), axis, range);
        chords.iter_mut().for_each(|chord| *chord = chord.map(unit));
        chords
    }

    /// The [spots](Lines::spots) of the slice through `at` that spans these axes, in the unit box.
    pub fn spots(&self, at: Place, axes: &[usize]) -> Vec<Place> {
        let corner = |end: f64| self.world(axes.iter().fold(at, |place, &axis| with(place, axis, end)));
        let spots = self.lines.spots(&Cell { min: corner(0.0), max: corner(1.0) }).unwrap_or_default();
        let in_the_slice =
            |unit: Place| axes.iter().fold(at, |place, &axis| with(place, axis, unit[axis].clamp(0.0, 1.0)));
        // Each plane of a solid would search again, so only what its lines could miss is kept.
        spots
            .iter()
            .filter(|spot| spot.kind != SpotKind::Exposed)
            .map(|spot| in_the_slice(self.cell.unit(spot.place)))
            .collect()
    }

    /// Whether the domain holds the whole way from `at` along `axis` to the coordinate `to`.
    pub fn is_open(&self, at: Place, axis: usize, to: f64) -> bool {
        let (point, end) = (self.world(at), self.world(with(at, axis, to))[axis]);
        let range = [point[axis].min(end), point[axis].max(end)];
        range[0] == range[1] || self.chords(point, axis, range) == [range]
    }

    /// Whether the domain holds the way through a face at `at`.
    pub fn is_open_across(&self, at: Place) -> bool {
        self.across.is_none_or(|(axis, offset)| {
            let point = self.world(at);
            let range = [point[axis] - offset, point[axis] + offset];
            self.lines.chords(point, axis, range) == [range]
        })
    }

    fn chords(&self, point: Place, axis: usize, range: Chord) -> Vec<Chord> {
        let Some((normal, offset)) = self.across else { return self.lines.chords(point, axis, range) };
        // The middle line sees a hairline slit on the face, but not a seam between two bodies that touch there.
        [-offset, 1e-3 * offset, offset].into_iter().fold(vec![range], |common, shift| {
            intersection(&common, &self.lines.chords(with(point, normal, point[normal] + shift), axis, range))
        })
    }

    /// The order of the axes whose lines meet the walls most squarely, and whether any line has a gap.
    ///
    /// The last axis is that of the lines, and the others follow it cyclically.
    pub fn best_order(&self) -> (Vec<usize>, bool) {
        let mut order = self.cell.axes();
        let (mut best, mut has_gaps) = ((i32::MIN, order.clone()), false);
        for _ in 0..order.len() {
            let Some((&axis, others)) = order.split_last() else { break };
            let mut score = 0;
            for at in lattice([0.0; 3], others, if others.len() == 1 { 9 } else { 4 }) {
                let chords = self.line(at, axis);
                has_gaps |= chords.len() > 1;
                // A line that meets two walls lies near one that grazes a wall.
                score += match chords.iter().flatten().filter(|&&end| end > 0.0 && end < 1.0).count() {
                    0 => 0,
                    1 => 2,
                    _ => 1,
                };
            }
            if score > best.0 {
                best = (score, order.clone());
            }
            order.rotate_left(1);
        }
        (best.1, has_gaps)
    }
}
