//! What is known of a function over a box or a stretch of a line, and the chain rule that carries it along.

use std::array::from_fn;

use super::{Interval, Point, Region, TIME};
use crate::graph::Id;

/// A pattern that moves is taken to stand still if it shifts by under this share of the box,
const SMALL_SHIFT: f64 = 1.0 / 128.0;
/// or if the part where it has one sign grows by under this share of its depth,
const SMALL_GROWTH: f64 = 1.0 / 8.0;
/// which counts as at least this share of its range, so that such a part can be born.
const LEAST_DEPTH: f64 = 1e-5;

/// What the last step of a function does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// It is no switch, or takes one smooth branch.
    Smooth,
    /// It is equal to this step throughout.
    Chooses(u32),
    /// It may switch along so many surfaces. There are none if it only passes on the jump of another.
    Switches(u8),
}

/// A function over a box with `K` directions: the axes and time, or the one of a line.
#[derive(Clone, Copy, Debug)]
pub struct Enclosure<const K: usize> {
    /// Its values.
    pub range: Interval,
    /// Its derivative along each direction, away from any jumps, times the length of the box.
    pub slopes: [Interval; K],
    /// Along each direction, how much of its variation a Gauss rule may miss.
    pub rough: [f64; K],
    /// Along each direction, about the phase that its smooth part goes through, in the units of a tanh's argument.
    pub phases: [f64; K],
    /// Whether it may jump.
    pub jumps: bool,
    /// A bit for each variable that it depends on,
    pub(super) variables: u8,
    /// and for each in which it has a jump or a kink whose place no other variable moves.
    pub(super) breaks: u8,
    /// The first step whose branch is open.
    pub(super) first_switch: Option<Id>,
    /// Whether it varies in a way that the slopes leave out.
    pub(super) has_other_slopes: bool,
    pub(super) role: Role,
    /// Its value in the middle and, on a line, at the start and the end.
    pub(super) values: [f64; 3],
}

impl<const K: usize> Enclosure<K> {
    pub(super) fn constant(value: f64) -> Self {
        Self {
            range: Interval::new(value, value),
            slopes: [Interval::ZERO; K],
            rough: [0.0; K],
            phases: [0.0; K],
            jumps: false,
            variables: 0,
            breaks: 0,
            first_switch: None,
            has_other_slopes: false,
            role: Role::Smooth,
            values: [value; 3],
        }
    }

    /// Whether it depends on a variable here.
    pub fn varies_with(&self, variable: usize) -> bool {
        self.variables >> variable & 1 == 1
    }

    /// Whether it may jump or kink at some value of a variable, whatever the others are.
    pub fn breaks_along(&self, variable: usize) -> bool {
        self.breaks >> variable & 1 == 1
    }

    /// Whether it may jump or kink.
    pub fn has_an_open_switch(&self) -> bool {
        self.first_switch.is_some()
    }

    /// Whether it is continuous, and only rises or only falls along a direction.
    pub fn is_monotone(&self, direction: usize) -> bool {
        !self.jumps && !self.slopes[direction].changes_sign()
    }

    /// The most that a Gauss rule may miss along any direction.
    pub fn roughness(&self) -> f64 {
        self.rough.into_iter().fold(0.0, f64::max)
    }

    /// Takes on the flags of an operand.
    pub(super) fn inherit(&mut self, operand: &Self) {
        self.jumps |= operand.jumps;
        self.variables |= operand.variables;
        self.breaks |= operand.breaks;
        self.has_other_slopes |= operand.has_other_slopes;
        self.first_switch = self.first_switch.into_iter().chain(operand.first_switch).min();
    }

    /// A function at the points whose values are kept.
    #[inline(always)]
    pub(super) fn values_of(at: impl Fn(usize) -> f64) -> [f64; 3] {
        if K == 1 { from_fn(at) } else { [at(0); 3] }
    }

    /// Narrows the range by the mean value theorem, which knows that x − x is zero.
    #[inline(always)]
    pub(super) fn finished(mut self) -> Self {
        if !self.jumps && !self.has_other_slopes && self.values.iter().all(|value| value.is_finite()) {
            let [middle, start, end] = self.values;
            let radius = self.slopes.iter().map(|slope| slope.magnitude()).sum::<f64>() / 2.0;
            let radius = radius + 4.0 * f64::EPSILON * (radius + middle.abs());
            self.range = match K == 1 && self.is_monotone(0) {
                true => Interval::around([start, end]),
                false => self.range.within(Interval::new(middle - radius, middle + radius)),
            };
        }
        let width = self.range.width();
        if width == 0.0 {
            return Self::constant(self.range.low);
        }
        self.rough = self.rough.map(|rough| rough.min(width));
        if K > TIME && self.only_drifts() {
            (self.slopes[K - 1], self.has_other_slopes) = (Interval::ZERO, true);
        }
        self
    }

    /// Whether time only moves its pattern a little. A spot or a front then stays in sight, however sharp it is.
    fn only_drifts(&self) -> bool {
        let (in_time, in_space) = (self.slopes[K - 1], &self.slopes[..K - 1]);
        if in_time == Interval::ZERO || self.variables == 1 << TIME {
            return false;
        }
        let steepest = in_space.iter().map(|slope| slope.distance_from_zero()).fold(0.0, f64::max);
        let is_shifted = !in_time.changes_sign() && in_time.magnitude() <= SMALL_SHIFT * steepest;
        let depth = self.range.depth();
        let allowed = SMALL_GROWTH * depth.max(LEAST_DEPTH * self.range.width());
        is_shifted || depth >= 0.0 && allowed.is_finite() && in_time.magnitude() <= allowed
    }
}

/// How a smooth function adds to the detail of its operands.
#[derive(Clone, Copy)]
pub(super) enum Bend {
    /// A sum has that of its terms.
    Sum,
    /// Frequencies add up in a product, in which each operand stands so many times.
    Product(f64),
    /// Any other bends as much over this change of an operand as tanh does over one.
    Over(f64),
}

/// Where the variables lie, and what counts as rough.
pub(super) struct Probe<const K: usize> {
    /// Each variable at the start and at the end.
    ends: [Point; 2],
    pub reach: f64,
}

impl Probe<4> {
    pub fn over(region: &Region, reach: f64) -> Self {
        Self { ends: [region.map(|range| range.low), region.map(|range| range.high)], reach }
    }
}

impl Probe<1> {
    pub fn between(ends: [Point; 2], reach: f64) -> Self {
        Self { ends, reach }
    }
}

impl<const K: usize> Probe<K> {
    pub fn variable(&self, index: usize) -> Enclosure<K> {
        // A variable beyond those of a region may be anything, and counts as the last.
        let [start, end] = [(0, f64::NEG_INFINITY), (1, f64::INFINITY)]
            .map(|(end, far)| *self.ends[end].get(index).unwrap_or(&far));
        let index = index.min(self.ends[0].len() - 1);
        let (range, direction) = (Interval::around([start, end]), if K == 1 { 0 } else { index });
        Enclosure {
            range,
            slopes: from_fn(|k| Interval::point(if k == direction { end - start } else { 0.0 })),
            variables: u8::from(start != end) << index,
            has_other_slopes: direction >= K && start != end,
            values: Enclosure::<K>::values_of(|i| [range.middle(), start, end][i]),
            ..Enclosure::constant(start)
        }
    }

    /// A smooth function of some operands, each given with the derivative by it.
    #[inline(always)]
    pub fn chain<const N: usize>(
        &self,
        (range, values): (Interval, [f64; 3]),
        operands: [(&Enclosure<K>, Interval); N],
        bend: Bend,
    ) -> Enclosure<K> {
        let mut result = Enclosure { range, values, ..Enclosure::constant(0.0) };
        for (operand, partial) in operands.into_iter().filter(|(operand, _)| operand.variables != 0) {
            result.inherit(operand);
            for k in 0..K {
                if operand.slopes[k] != Interval::ZERO {
                    result.slopes[k] = result.slopes[k] + partial * operand.slopes[k];
                }
                if operand.rough[k] > 0.0 {
                    result.rough[k] += partial.magnitude() * operand.rough[k];
                }
                let so_far = result.phases[k];
                result.phases[k] = match bend {
                    Bend::Sum => so_far.max(operand.phases[k]),
                    Bend::Product(times) => so_far + times * operand.phases[k],
                    Bend::Over(scale) => {
                        so_far.max(operand.phases[k]).max(operand.slopes[k].magnitude() / scale)
                    }
                };
            }
        }
        for k in 0..K {
            if result.phases[k] > self.reach {
                (result.rough[k], result.phases[k]) = (f64::INFINITY, 0.0);
            }
        }
        result.finished()
    }
}
