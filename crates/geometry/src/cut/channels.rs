//! Thin channels: openings in a wall, and the pores and wires of a solid, which are narrow in two directions.
//!
//! A sweep of an implicit shape starts from a few lines, which such a channel may slip between. A closer lattice
//! crosses it in short chords, and the function's slope leads into one that is thinner still. Lines that graze a wall,
//! clip an edge or cross a thin sheet have short chords too.

use super::probe::{Prober, lattice};
use super::{Cell, Chord, Cutter, Place};
use crate::vector::{along, direction, with};

/// The search reaches this share of a cell's size beyond it, with so many lines along each side.
const REACH: f64 = 0.4;
const LINES: usize = 16;
/// A channel within this share of its size concerns a cell.
const NEAR: f64 = 0.15;
/// A chord under this share of the region is short.
const SHORT: f64 = 0.22;
/// The rounds in which a point is moved to the middle of its chords.
const ROUNDS: usize = 3;
/// From within a channel, few straight ways are open for so many of its widths.
const SIGHT: f64 = 3.0;

impl Cutter {
    /// The half-width of a thin channel in or beside a solid cell.
    pub fn channel_near(&self, cell: Cell) -> Option<f64> {
        if cell.axes().len() < 3 || !self.lines.is_sampled() {
            return None;
        }
        let region = self.around(cell, REACH);
        let (prober, near) = (self.prober_at_a_wall(region)?, cell.grown([NEAR * cell.size(); 3]));
        let lines = (0..3).flat_map(|axis| {
            lattice([0.0; 3], &[(axis + 1) % 3, (axis + 2) % 3], LINES).into_iter().map(move |at| (at, axis))
        });
        lines
            .flat_map(|(at, axis)| prober.suspects(&Line { at, axis, chords: prober.line(at, axis) }))
            .filter(|&suspect| near.contains(region.world(suspect)))
            .find_map(|suspect| prober.channel_through(suspect))
    }
}

struct Line {
    at: Place,
    axis: usize,
    chords: Vec<Chord>,
}

impl Line {
    fn middle(&self, [start, end]: Chord) -> Place {
        with(self.at, self.axis, (start + end) / 2.0)
    }
}

fn is_short([start, end]: Chord) -> bool {
    start > 0.0 && end < 1.0 && end - start < SHORT
}

impl Prober {
    /// Where a line hints at a channel.
    fn suspects(&self, line: &Line) -> Vec<Place> {
        let short = line.chords.iter().filter(|&&chord| is_short(chord));
        short.map(|&chord| line.middle(chord)).chain(self.spots(line)).collect()
    }

    /// The thin spots downhill from the middles of a line's gaps. Those lie within the wall that a bore would pierce.
    fn spots(&self, line: &Line) -> Vec<Place> {
        let ends = [&[0.0], line.chords.as_flattened(), &[1.0]].concat();
        let gaps = ends.as_chunks().0.iter().filter(|[start, end]| start < end);
        let spots = gaps.flat_map(|&gap| self.lines.thin_spots(self.world(line.middle(gap)), &self.cell));
        spots.map(|spot| self.cell.unit(spot)).collect()
    }

    fn chord_through(&self, at: Place, axis: usize) -> Option<Chord> {
        self.line(at, axis).into_iter().find(|&[start, end]| (start..=end).contains(&at[axis]))
    }

    /// The half-width of the channel that holds a point of the unit box, if it lies in one.
    fn channel_through(&self, mut at: Place) -> Option<f64> {
        // In a channel the point settles on the axis.
        let mut widths = [f64::INFINITY; 3];
        for axis in (0..3).cycle().take(3 * ROUNDS) {
            let chord @ [start, end] = self.chord_through(at, axis)?;
            (at[axis], widths[axis]) = match is_short(chord) {
                true => ((start + end) / 2.0, (end - start) * self.cell.sides()[axis]),
                false => (at[axis], f64::INFINITY),
            };
        }
        let across = (0..3).min_by(|&a, &b| widths[a].total_cmp(&widths[b]))?;
        let width = widths[across];
        // A sheet goes on to both sides along both of the other axes, and at its rim to one side of each.
        let goes_on = |along: usize| {
            [-2.0, 2.0].into_iter().any(|steps| {
                let aside = at[along] + steps * width / self.cell.sides()[along];
                let reach = 3.0 * width / self.cell.sides()[across];
                let is_near = |&[start, end]: &Chord| {
                    end - start < reach && start < at[across] + reach && end > at[across] - reach
                };
                (0.0..=1.0).contains(&aside) && self.line(with(at, along, aside), across).iter().any(is_near)
            })
        };
        let is_narrow_twice = widths.iter().filter(|width| width.is_finite()).count() >= 2;
        let is_a_sheet = || goes_on((across + 1) % 3) && goes_on((across + 2) % 3);
        (is_narrow_twice && !is_a_sheet() && self.is_hemmed_in(at, SIGHT * width)).then_some(width / 2.0)
    }

    /// Whether walls within this distance block all but two of the 26 ways from a point. Behind an edge they do not.
    fn is_hemmed_in(&self, at: Place, distance: f64) -> bool {
        let ways = (0..27)
            .filter_map(|way| direction([way % 3, way / 3 % 3, way / 9].map(|step| f64::from(step - 1))));
        let is_open =
            |&way: &Place| !self.is_blocked(at, self.cell.unit(along(self.world(at), way, distance)));
        ways.filter(is_open).nth(2).is_none()
    }
}
