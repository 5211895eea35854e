//! Keeping the two sides of a hairline gap apart where it meets another wall of a solid.
//!
//! A hairline takes no measure from a probe, so a sweep can step over it where the domain is narrow, or miss a crumb
//! beyond it. Either would glue its two sides at a point, and that conducts as a sizeable hole does. So where several
//! terms of a formula meet, a guess that two points are joined is checked along the straight way between them.

use super::probe::{Prober, lattice};
use super::{Chord, Cut, Cutter, Locator, Place};
use crate::Gap;
use crate::vector::{distance, with};

/// The way from a point to its piece is tried to so many of the nearest chords.
const NEAREST_CHORDS: usize = 6;
/// The grid of an implicit shape shows any wall that is thicker than this share of its size.
const THIN_WALL: f64 = 0.02;

impl Prober {
    /// Whether the cell is solid, and a hairline may meet another wall in it.
    pub fn may_hide_a_hairline(&self) -> bool {
        self.lines.may_hide_hairlines() && self.inset.iter().all(|&inset| inset > 0.0)
    }

    /// Whether a wall is known to cross the straight way between two points of the unit box.
    pub fn is_blocked(&self, from: Place, to: Place) -> bool {
        let ends = [from, to].map(|end| self.world(end));
        let whole = [0.0, distance(ends[0], ends[1])];
        whole[1] > 0.0 && self.lines.chords_between(ends).is_some_and(|chords| chords != [whole])
    }
}

impl Cutter {
    /// A wall of an implicit shape that is too thin for its grid, and goes on for this `length` to one side.
    pub fn thin_wall(&self, length: f64) -> Option<Gap> {
        let (axes, thinnest) = (self.bounds.axes(), THIN_WALL * self.bounds.size());
        let gaps = |point: Place, axis: usize| {
            let chords = self.chords(point, axis);
            Vec::from_iter(
                chords
                    .windows(2)
                    .map(|pair| [pair[0][1], pair[1][0]])
                    .filter(|[start, end]| end - start < thinnest),
            )
        };
        let on_line = |axis: usize, point: Place| {
            let goes_on = |[start, _]: &Chord| {
                let shifts = axes
                    .iter()
                    .filter(|&&other| other != axis)
                    .flat_map(|&other| [(other, -length), (other, length)]);
                let is_there = |other: usize, shift: f64| {
                    let beside = with(point, other, point[other] + shift);
                    self.bounds.contains(beside)
                        && gaps(beside, axis).iter().any(|gap| (gap[0] - start).abs() < 2.0 * shift.abs())
                };
                shifts.into_iter().any(|(other, shift)| {
                    [0.37, 0.61, 1.0].iter().all(|share| is_there(other, share * shift))
                })
            };
            let [start, end] = gaps(point, axis).into_iter().find(goes_on)?;
            Some(Gap {
                width: end - start,
                at: with(point, axis, (start + end) / 2.0)[..axes.len()].to_vec(),
            })
        };
        axes.iter().filter(|_| self.lines.is_implicit()).find_map(|&axis| {
            let across = Vec::from_iter(axes.iter().copied().filter(|&other| other != axis));
            let points = lattice([0.0; 3], &across, if across.len() == 1 { 64 } else { 16 });
            points.into_iter().find_map(|unit| on_line(axis, self.bounds.world(unit)))
        })
    }
}

/// Checks the guesses of a cell's locator.
pub struct Checker {
    prober: Prober,
    locator: Locator,
}

impl Checker {
    /// Whether no way is found from a point of the domain, in the cell's unit box, to the piece that it seems to be in.
    pub fn is_cut_off(&self, unit: Place) -> bool {
        if self.locator.piece_joined_to(unit, &self.prober).is_some() {
            return false;
        }
        let mut targets = self.locator.points_towards(unit, self.locator.piece_at(unit));
        targets.sort_by(|a, b| distance(*a, unit).total_cmp(&distance(*b, unit)));
        targets.iter().take(NEAREST_CHORDS).all(|&target| self.prober.is_blocked(unit, target))
    }
}

impl Cut {
    /// `None` unless the cell may hide a hairline.
    pub fn checker(&self) -> Option<Checker> {
        let make = || Checker { prober: self.prober.clone(), locator: self.slice.locator().clone() };
        self.prober.may_hide_a_hairline().then(make)
    }
}
