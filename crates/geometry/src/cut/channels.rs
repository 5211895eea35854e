//! Thin channels of a solid: pores and wires that are narrow in two directions.
//!
//! A sweep of an implicit shape starts from a few lines, which such a channel may slip between. A closer lattice
//! crosses it in short chords. Lines that graze a wall, clip an edge or cross a thin sheet have those too.

use super::probe::{Prober, lattice};
use super::{Cell, Chord, Cutter, Place, Share};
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
        if !self.lines.is_sampled() || self.bounds.axes().len() < 3 {
            return None;
        }
        let region = self.within_bounds(cell.grown([REACH * cell.size(); 3]));
        let mut prober = Prober::new(self.lines.clone(), region, None);
        let Share::Some(nearby) = self.share_of(&prober) else { return None };
        prober.lines = nearby;
        let lines = (0..3).flat_map(|axis| {
            lattice([0.0; 3], &[(axis + 1) % 3, (axis + 2) % 3], LINES).into_iter().map(move |at| (at, axis))
        });
        let middles = lines.flat_map(|(at, axis)| {
            let short = prober.line(at, axis).into_iter().filter(|&chord| is_short(chord));
            short.map(move |[start, end]| with(at, axis, (start + end) / 2.0))
        });
        let near = cell.grown([NEAR * cell.size(); 3]);
        middles
            .filter(|&middle| near.contains(region.world(middle)))
            .find_map(|middle| prober.channel_through(middle))
    }
}

fn is_short([start, end]: Chord) -> bool {
    start > 0.0 && end < 1.0 && end - start < SHORT
}

impl Prober {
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
