//! Where the two ends of a periodic axis meet.

use std::sync::Arc;

use super::{Cell, Chord, Lines, Place, Share, Spot};
use crate::vector::with;

/// The whole way to the seam is not looked at, since rounding would decide there. This share of it is left out.
const LEFT_OUT: f64 = 0.2;

/// A shape at its lower end, below which it goes on with its upper end.
pub(super) struct Seam {
    pub lines: Arc<dyn Lines>,
    pub axis: usize,
    pub ends: [f64; 2],
    /// How far within those it is looked at.
    pub depth: f64,
}

impl Lines for Seam {
    /// A line along the axis is a short one through the seam, and is open or closed as a whole.
    fn chords(&self, point: Place, axis: usize, range: Chord) -> Vec<Chord> {
        let ([low, high], depth) = (self.ends, self.depth);
        if axis != self.axis {
            let x = if point[self.axis] < low { high - depth } else { low + depth };
            return self.lines.chords(with(point, self.axis, x), axis, range);
        }
        let halves = [[high - depth, high - LEFT_OUT * depth], [low + LEFT_OUT * depth, low + depth]];
        let is_open = halves.into_iter().all(|half| self.lines.chords(point, axis, half) == [half]);
        Vec::from_iter(is_open.then_some(range))
    }

    fn may_hide_hairlines(&self) -> bool {
        self.lines.may_hide_hairlines()
    }

    fn is_implicit(&self) -> bool {
        self.lines.is_implicit()
    }

    fn spots(&self, cell: &Cell) -> Option<Vec<Spot>> {
        let at = |x: f64| Cell { min: with(cell.min, self.axis, x), max: with(cell.max, self.axis, x) };
        let [lower, upper] =
            [self.ends[0] + self.depth, self.ends[1] - self.depth].map(|x| self.lines.spots(&at(x)));
        Some([lower?, upper?].concat())
    }

    fn within(self: Arc<Self>, _: &Cell) -> Share {
        Share::Some(self)
    }

    fn pixel(&self) -> Option<Place> {
        self.lines.pixel()
    }

    fn landmarks(&self, cell: &Cell, axis: usize) -> Option<Vec<f64>> {
        self.lines.landmarks(cell, axis)
    }
}
