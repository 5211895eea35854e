//! Finding a thin slit where the rest of a function hides it.
//!
//! In max(body, w − |y|) the slit shows only where its term is the greater one. At a depth d under the body's wall
//! that is a strip 2d wide, so near the wall a line's few samples step over it and leave a bridge. But the function
//! can reach zero between two points only if its values there are small for their distance, given the slit's slope.

use std::array::from_fn;

use super::field::Function;
use super::gap::{crossings, passage};
use super::grid::Grid;
use crate::cut::{Cell, Place};
use crate::vector::{along, between, direction, distance, with};

/// A gap wider than this share of the shape cannot hide between the samples of a line across a tile.
const WIDEST: f64 = 0.04;
/// The slope of a slit is taken this many times as great as the survey found it.
const SAFETY: f64 = 1.3;
/// The search ends at stretches of this share of the narrowest gap.
const FINENESS: f64 = 0.25;
/// A stretch that would take more samples than this runs close along a wall, and a way round it is tried first.
const LONG_STRETCH: f64 = 16.0;
/// The search of one line gives up after so many values of the function.
const MOST_VALUES: usize = 20_000;

/// What is known of the slits of a function, from where they are plain to see.
#[derive(Clone, Copy)]
pub(crate) struct Slits {
    /// The function falls away from a slit no faster than this.
    pub(super) slope: f64,
    /// No slit fits in a stretch this short.
    resolution: f64,
    /// Where the function may be called.
    window: Cell,
}

impl Slits {
    /// `None` if the grid meets no narrow gap, or the function only jumps there and so tells nothing from afar.
    pub fn on(grid: &Grid) -> Option<Self> {
        let field = &grid.field;
        let is_short =
            |nodes: [usize; 2]| distance(grid.place(nodes[0]), grid.place(nodes[1])) < 2.0 * WIDEST;
        let passages = crossings(grid).filter(|crossing| is_short(crossing.nodes));
        let (mut slope, mut narrowest): (f64, f64) = (0.0, WIDEST);
        for passage in passages.filter_map(|crossing| passage(grid, &crossing)) {
            let (wall, normal) = (passage.walls[0], passage.normal);
            let depth_at = |behind: f64| -field.value_within(along(wall, normal, -behind));
            // A slit such as w² − y² grows steeper with the distance, and another term may level it off.
            let distances = [0.25 / grid.cells as f64, WIDEST];
            if passage.width < WIDEST && depth_at(0.0) < 0.5 * depth_at(distances[0]) {
                slope = distances.into_iter().map(|behind| depth_at(behind) / behind).fold(slope, f64::max);
                narrowest = narrowest.min(passage.width);
            }
        }
        let corner = |sign: f64| field.world(field.half.map(|half| sign * half));
        (slope > 0.0).then(|| Self {
            slope: SAFETY * slope / field.frame.size,
            resolution: (FINENESS * narrowest).max(super::SEAM) * field.frame.size,
            window: Cell { min: corner(-1.0), max: corner(1.0) },
        })
    }
}

/// A point, and the function there.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub place: Place,
    pub value: f64,
}

impl Sample {
    fn is_on_the_side_of(&self, other: &Self) -> bool {
        (self.value < 0.0) == (other.value < 0.0)
    }
}

/// The search of one line.
pub(super) struct Search<'a> {
    slits: &'a Slits,
    function: &'a Function,
    dimension: usize,
    values_left: usize,
}

impl<'a> Search<'a> {
    pub fn new(slits: &'a Slits, function: &'a Function, dimension: usize) -> Self {
        Self { slits, function, dimension, values_left: MOST_VALUES }
    }

    fn sample(&mut self, place: Place) -> Sample {
        self.values_left = self.values_left.saturating_sub(1);
        Sample { place, value: (self.function)(&place[..self.dimension]) }
    }

    /// How many times too long the way between two points is for their values to rule out a slit on it.
    fn doubt(&self, [from, to]: [Sample; 2]) -> f64 {
        self.slits.slope * distance(from.place, to.place) / (from.value.abs() + to.value.abs())
    }

    /// Samples a stretch until no slit can hide in it. `found` gets each new value in order, with its coordinate
    /// along the line.
    pub fn fill(&mut self, ends: [(f64, Sample); 2], found: &mut impl FnMut(f64, f64)) {
        let [(start, from), (end, to)] = ends;
        let doubt = self.doubt([from, to]);
        let is_clear = from.is_on_the_side_of(&to)
            && (doubt < 1.0 || doubt > LONG_STRETCH && self.has_a_way_round([from, to]));
        let middle = (start + end) / 2.0;
        let is_too_short = end - start < self.slits.resolution || middle <= start || middle >= end;
        if is_clear || is_too_short || self.values_left == 0 {
            return;
        }
        let halfway = (middle, self.sample(between(from.place, to.place, 0.5)));
        self.fill([ends[0], halfway], found);
        found(middle, halfway.1.value);
        self.fill([halfway, ends[1]], found);
    }

    /// Whether two points are joined by a way that leaves the wall, and crosses no slit. One that ran between them
    /// would have to end within that loop.
    fn has_a_way_round(&mut self, ends: [Sample; 2]) -> bool {
        let depth = self.slits.slope * distance(ends[0].place, ends[1].place) / LONG_STRETCH;
        let Some(from) = self.away_from_the_wall(ends[0], depth) else { return false };
        let Some(to) = self.away_from_the_wall(ends[1], depth) else { return false };
        self.is_clear([from, to], 6)
    }

    /// Walks until the function is this far from zero, in steps too short to reach a slit.
    fn away_from_the_wall(&mut self, start: Sample, depth: f64) -> Option<Sample> {
        let (mut at, Cell { min, max }) = (start, self.slits.window);
        let within = |place: Place| -> Place { from_fn(|axis| place[axis].clamp(min[axis], max[axis])) };
        while at.value.abs() < depth {
            let step = at.value.abs() / self.slits.slope;
            let mut rises = [0.0; 3];
            for (axis, rise) in rises[..self.dimension].iter_mut().enumerate() {
                // Differences to both sides lead away from the edge between two walls, too.
                let [behind, ahead] = [-step, step]
                    .map(|shift| self.sample(within(with(at.place, axis, at.place[axis] + shift))).value);
                *rise = (ahead - behind) * at.value.signum();
            }
            let next = self.sample(within(along(at.place, direction(rises)?, step)));
            let has_gained = next.is_on_the_side_of(&at) && next.value.abs() > 1.01 * at.value.abs();
            at = (has_gained && self.values_left > 0).then_some(next)?;
        }
        Some(at)
    }

    /// Whether the straight way between two points is found to be free of slits within so many halvings.
    fn is_clear(&mut self, [from, to]: [Sample; 2], halvings: u32) -> bool {
        if !from.is_on_the_side_of(&to) {
            return false;
        } else if self.doubt([from, to]) < 1.0 {
            return true;
        }
        halvings > 0 && {
            let middle = self.sample(between(from.place, to.place, 0.5));
            self.is_clear([from, middle], halvings - 1) && self.is_clear([middle, to], halvings - 1)
        }
    }
}
