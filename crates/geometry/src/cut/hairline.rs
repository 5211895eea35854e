//! Keeping the two sides of a hairline gap apart where it meets another wall of a solid.
//!
//! A hairline takes no measure from a probe, so a sweep can step over it where the domain is narrow, or miss a crumb
//! beyond it. Either would glue its two sides at a point, and that conducts as a sizeable hole does. So where several
//! terms of a formula meet, a guess that two points are joined is checked along the straight way between them.

use super::probe::Prober;
use super::{Cut, Locator, Place};
use crate::vector::distance;

/// The way from a point to its piece is tried to so many of the nearest chords.
const NEAREST_CHORDS: usize = 6;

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
