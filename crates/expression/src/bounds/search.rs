//! Searches by bisection: for the first break along a variable, and for the extremes over a region.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::{Interval, Point, Region};
use crate::Expression;

/// The boxes that a search for an extreme may look at,
const MOST_BOXES: usize = 1000;
/// and how often it may halve one along each variable.
const MOST_HALVINGS: u8 = 44;
/// A box is halved first along the variables in which a Gauss rule of this reach would miss something.
const REACH: f64 = 6.0;
/// It ends when no box can beat the best value by this share of the variation that it has seen.
const NEAR_ENOUGH: f64 = 0.01;
/// A search for a break gives up on an expression whose bounds keep a switch open for so many tries.
const MOST_TRIES: usize = 2000;

/// A value that an expression takes, and where.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Extreme {
    pub point: Point,
    pub value: f64,
}

struct Candidate {
    region: Region,
    /// What it may reach, with the sign of the search.
    bound: f64,
    /// The variable to halve it along.
    next: usize,
    halvings: [u8; 4],
}

impl Ord for Candidate {
    /// On a plateau the smaller box goes first, which soon leads into a thin layer.
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound
            .total_cmp(&other.bound)
            .then(self.halvings.iter().sum::<u8>().cmp(&other.halvings.iter().sum()))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}

impl Expression {
    /// The last value of a variable before the first jump or kink that depends on it alone.
    pub fn first_break(&self, region: &Region, variable: usize) -> Option<f64> {
        let mut ahead = vec![region[variable]];
        for _ in 0..MOST_TRIES {
            let mut part = *region;
            part[variable] = ahead.pop()?;
            if self.enclose(&part, f64::INFINITY).breaks_along(variable) {
                let Interval { low, high } = part[variable];
                if high - low <= 6.0 * f64::EPSILON * low.abs().max(1e-20 * region[variable].width()) {
                    return Some(low);
                }
                // A kink in the very middle would be in neither half.
                let [lower, upper] = part[variable].halves();
                ahead.extend([upper, Interval::new(lower.low, lower.high.next_up())]);
            }
        }
        ahead.last().map(|rest| rest.low)
    }

    /// The least and the greatest value that branch and bound finds, in the parts of a region that it `may_lie_in`.
    ///
    /// That test is also made of each point, as a region without extent. `None` if no point passes it.
    pub fn extremes(&self, region: &Region, may_lie_in: &dyn Fn(&Region) -> bool) -> Option<[Extreme; 2]> {
        let [least, greatest] = [-1.0, 1.0].map(|sign| self.extreme(region, sign, may_lie_in));
        Some([least?, greatest?])
    }

    fn extreme(&self, whole: &Region, sign: f64, may_lie_in: &dyn Fn(&Region) -> bool) -> Option<Extreme> {
        let (mut best, mut worst, mut queue) = (None::<Extreme>, f64::INFINITY, BinaryHeap::new());
        let mut fresh = vec![(*whole, [0; 4])];
        for _ in 0..MOST_BOXES / 2 {
            for (region, halvings) in fresh.drain(..).filter(|(region, _)| may_lie_in(region)) {
                // Formulas are most often singular in the very middle.
                let point = region.map(|range| range.low + 0.4937 * range.width());
                let value = self.eval(&point);
                if value.is_finite() && may_lie_in(&point.map(Interval::point)) {
                    best = best
                        .filter(|best| sign * best.value >= sign * value)
                        .or(Some(Extreme { point, value }));
                    worst = worst.min(sign * value);
                }
                queue.extend(self.candidate(region, halvings, sign));
            }
            let Some(Candidate { region, bound, next, mut halvings }) = queue.pop() else { break };
            if best.is_some_and(|best| bound <= sign * best.value + NEAR_ENOUGH * (sign * best.value - worst))
            {
                break;
            }
            halvings[next] += 1;
            for half in self.parts(&region, next) {
                let mut part = region;
                part[next] = half;
                fresh.push((part, halvings));
            }
        }
        best
    }

    /// The two sides of a break along a variable, near the middle if there are many; or else the halves.
    fn parts(&self, region: &Region, variable: usize) -> [Interval; 2] {
        let (whole, mut upper) = (region[variable], *region);
        upper[variable] = whole.halves()[1];
        match self.first_break(&upper, variable).or_else(|| self.first_break(region, variable)) {
            Some(at) => {
                let past = at + 16.0 * f64::EPSILON * at.abs().max(1e-20 * whole.width());
                [Interval { high: at, ..whole }, Interval { low: past.min(whole.high), ..whole }]
            }
            None => whole.halves(),
        }
    }

    /// Of the variables that matter most, it is halved along the one that has been least.
    fn candidate(&self, region: Region, halvings: [u8; 4], sign: f64) -> Option<Candidate> {
        let own = self.enclose(&region, REACH);
        let open = || (0..4).filter(|&k| halvings[k] < MOST_HALVINGS && own.varies_with(k));
        let with_the_most = |change: &dyn Fn(usize) -> f64| {
            let greatest = open().map(change).fold(0.0, f64::max);
            open().filter(|&k| greatest > 0.0 && 2.0 * change(k) >= greatest).min_by_key(|&k| halvings[k])
        };
        // The bounds are loosest across a break, where a branch is enclosed on the side that it is not taken on.
        let next = with_the_most(&|k| own.breaks_along(k).into())
            .or_else(|| with_the_most(&|k| own.rough[k]))
            .or_else(|| with_the_most(&|k| own.slopes[k].magnitude()));
        let bound = if sign > 0.0 { own.range.high } else { -own.range.low };
        // A constant still has to be met at a point of the domain.
        let longest =
            || (0..4).filter(|&k| region[k].width() > 0.0 && halvings[k] < 4).min_by_key(|&k| halvings[k]);
        Some(Candidate { region, bound, next: next.or_else(longest)?, halvings })
    }
}
