//! Thin channels: openings in a wall, and the pores and wires of a solid, which are narrow in two directions.
//!
//! A sweep joins what it finds by ways along the axes, so it follows such a channel only in a small cell. The bounds of
//! a formula show where one may be. Besides, a close lattice crosses it in short chords, and a closure's slope
//! leads into one that is thinner still. Lines that graze a wall, clip an edge or cross a thin sheet have short chords too.

use super::probe::{Prober, lattice};
use super::{Cell, Chord, Cutter, Place, Spot, SpotKind};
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

/// A sweep follows a channel in a cell of up to so many of its half-widths,
const CHANNEL_SEEN: f64 = 6.0;
/// and a speck or a pinhole in one of so many of its sizes, in the plane and in a solid.
const SPECK_SEEN: [f64; 2] = [2000.0, 32.0];
/// In a larger cell, the moments of a condition on a speck that a face cuts are all but dependent on the face's.
const SPECK_HELD: f64 = 4.0;

/// A part of a shape that only a small cell can follow.
#[derive(Clone, Copy, Debug)]
pub struct FinePart {
    /// Where it is.
    pub place: Place,
    /// About its width.
    pub width: f64,
    /// The size of such a cell.
    pub largest_cell: f64,
    /// Whether it is known from the bounds of a formula, and not merely from samples.
    pub is_certain: bool,
}

impl Cutter {
    /// A thin channel, a speck or a pinhole in or beside a cell of an implicit shape. If the wall has conditions, a small
    /// ring of any other that the faces cut counts too.
    pub fn fine_part_near(&self, cell: Cell, has_conditions: bool) -> Option<FinePart> {
        let is_solid = cell.axes().len() == 3;
        let seen = if has_conditions && !is_solid { SPECK_HELD } else { SPECK_SEEN[usize::from(is_solid)] };
        let finest = |spots: &[Spot]| {
            let Spot { place, size, .. } = *spots
                .iter()
                .filter(|spot| spot.kind == SpotKind::Speck)
                .min_by(|a, b| a.size.total_cmp(&b.size))?;
            Some(FinePart { place, width: size, largest_cell: seen * size, is_certain: true })
                .filter(|speck| speck.largest_cell < cell.size())
        };
        if !self.lines.is_implicit() {
            return has_conditions.then(|| finest(&self.lines.rings_across(&cell)))?;
        }
        let (region, near) = (self.around(cell, REACH), self.around(cell, NEAR));
        let spots = self.prober_at_a_wall(near)?.lines.spots(&near);
        let speck = spots.as_deref().and_then(finest);
        if speck.is_some() || !is_solid {
            return speck;
        }
        let prober = self.prober_at_a_wall(region)?;
        let channel = |suspect: Place| {
            let half_width = prober.channel_through(suspect)?;
            let (place, largest_cell) = (region.world(suspect), CHANNEL_SEEN * half_width);
            Some(FinePart { place, width: 2.0 * half_width, largest_cell, is_certain: spots.is_some() })
        };
        let lines_through = |cell: Cell, count: usize| {
            (0..3).flat_map(move |axis| {
                let across = lattice([0.5; 3], &[(axis + 1) % 3, (axis + 2) % 3], count);
                across.into_iter().map(move |unit| (region.unit(cell.world(unit)), axis))
            })
        };
        let cell_of = |spot: &Spot| Cell { min: spot.place, max: spot.place }.grown([spot.size / 4.0; 3]);
        (spots.iter().flatten().flat_map(|spot| lines_through(cell_of(spot), 2)))
            .chain(lines_through(region, LINES))
            .flat_map(|(at, axis)| prober.suspects(&Line { at, axis, chords: prober.line(at, axis) }))
            .filter(|&suspect| near.contains(region.world(suspect)))
            .find_map(channel)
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
        short.map(|&chord| line.middle(chord)).chain(self.downhill_spots(line)).collect()
    }

    /// The thin spots downhill from the middles of a line's gaps. Those lie within the wall that a bore would pierce.
    fn downhill_spots(&self, line: &Line) -> Vec<Place> {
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
