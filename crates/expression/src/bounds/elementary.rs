//! The range, the derivative and the scale of each smooth operation.
//!
//! A Gauss rule converges as fast as the function is free of singularities nearby, in the complex plane too. So the
//! scale is about the distance to the nearest one, or a few units for a function that has none.

use std::f64::consts::{FRAC_PI_2, LN_2, LN_10, PI, TAU};

use super::Interval;
use super::enclosure::{Bend, Enclosure, Probe};
use super::tape::Step;
use crate::operation::{Binary, Unary};

/// The scale of exp, sin and their like.
const ENTIRE: f64 = 3.0;
/// Any Gauss rule here follows powers up to this.
const LOW_POWER: f64 = 4.0;

const NOT_NEGATIVE: Interval = Interval { low: 0.0, high: f64::INFINITY };
const UP_TO_ONE: Interval = Interval { low: -1.0, high: 1.0 };

/// Whether an interval holds `phase` plus a whole number of periods.
fn meets(x: Interval, phase: f64, period: f64) -> bool {
    x.width() >= period || ((x.low - phase) / period).ceil() <= ((x.high - phase) / period).floor()
}

/// The values of sin or cos, whose crest is at this phase.
fn wave(x: Interval, function: fn(f64) -> f64, crest: f64) -> Interval {
    let ends = x.map(function);
    Interval {
        low: if meets(x, crest + PI, TAU) { -1.0 } else { ends.low },
        high: if meets(x, crest, TAU) { 1.0 } else { ends.high },
    }
}

/// The range, the derivative and the scale.
fn unary(operation: Unary, x: Interval) -> (Interval, Interval, f64) {
    let x = match operation {
        Unary::Sqrt | Unary::Ln | Unary::Log2 | Unary::Log10 => x.within(NOT_NEGATIVE),
        Unary::Asin | Unary::Acos | Unary::Atanh => x.within(UP_TO_ONE),
        Unary::Acosh => x.within(Interval::new(1.0, f64::INFINITY)),
        _ => x,
    };
    let (one, near) = (Interval::ONE, x.distance_from_zero());
    let range = match operation {
        Unary::Sin => wave(x, f64::sin, FRAC_PI_2),
        Unary::Cos => wave(x, f64::cos, 0.0),
        Unary::Cosh => x.abs().map(f64::cosh),
        Unary::Tan if meets(x, FRAC_PI_2, PI) => Interval::ALL,
        _ => x.map(|x| operation.apply(x)),
    };
    let (derivative, scale) = match operation {
        Unary::Exp => (range, ENTIRE),
        Unary::Sin => (wave(x, f64::cos, 0.0), ENTIRE),
        Unary::Cos => (-wave(x, f64::sin, FRAC_PI_2), ENTIRE),
        Unary::Sinh => (x.abs().map(f64::cosh), ENTIRE),
        Unary::Cosh => (x.map(f64::sinh), ENTIRE),
        Unary::Tan if range == Interval::ALL => (range, 0.0),
        Unary::Tan => (one + range.square(), 1.0 / range.magnitude().max(1.0)),
        Unary::Tanh => (one - range.square(), (near / FRAC_PI_2).max(1.0)),
        Unary::Atan => (one / (one + x.square()), near.max(1.0) / FRAC_PI_2),
        Unary::Asinh => (one / (one + x.square()).map(f64::sqrt), near.max(1.0) / FRAC_PI_2),
        Unary::Asin => (one / (one - x.square()).map(f64::sqrt), 1.0 - x.magnitude()),
        Unary::Acos => (-one / (one - x.square()).map(f64::sqrt), 1.0 - x.magnitude()),
        Unary::Atanh => (one / (one - x.square()), 1.0 - x.magnitude()),
        Unary::Acosh => (one / (x.square() - one).map(f64::sqrt), near - 1.0),
        Unary::Ln => (one / x, near),
        Unary::Log2 => (Interval::point(1.0 / LN_2) / x, near),
        Unary::Log10 => (Interval::point(1.0 / LN_10) / x, near),
        Unary::Sqrt => (Interval::point(0.5) / range, near),
        Unary::Cbrt => (Interval::point(1.0 / 3.0) / range.square(), near),
        Unary::Abs | Unary::Sign | Unary::Floor | Unary::Ceil | Unary::Round => unreachable!("a switch"),
    };
    (range, derivative, scale)
}

fn power(base: Interval, exponent: f64) -> Interval {
    let of = |x: f64| x.powf(exponent);
    match exponent {
        1.0 => base,
        _ if exponent < 0.0 => Interval::ONE / power(base, -exponent),
        2.0 => base.square(),
        _ if exponent % 2.0 == 0.0 => base.abs().map(of),
        _ if exponent % 2.0 == 1.0 => base.map(of),
        _ => base.within(NOT_NEGATIVE).map(of),
    }
}

/// The range of a / hypot(a, b).
fn cosine(a: Interval, b: Interval) -> Interval {
    let greatest = |a: f64| {
        let other = if a > 0.0 { b.distance_from_zero() } else { b.magnitude() };
        if a == 0.0 { 0.0 } else { (a / Binary::Hypot.apply(a, other)).clamp(-1.0, 1.0) }
    };
    Interval::new(-greatest(-a.low), greatest(a.high)).within(UP_TO_ONE)
}

fn hypot(a: Interval, b: Interval) -> Interval {
    let (a, b) = (a.abs(), b.abs());
    Interval::new(Binary::Hypot.apply(a.low, b.low), Binary::Hypot.apply(a.high, b.high))
}

impl<const K: usize> Probe<K> {
    /// A step that is no switch.
    pub fn elementary(&self, step: Step, all: &[Enclosure<K>]) -> Enclosure<K> {
        match step {
            Step::Unary(operation, a) => self.unary(operation, &all[a]),
            Step::Binary(Binary::Mul, a, b) if a == b => self.power(&all[a], 2.0),
            Step::Binary(operation, a, b) => self.binary(operation, &all[a], &all[b]),
            _ => unreachable!("no operation"),
        }
    }

    fn unary(&self, operation: Unary, a: &Enclosure<K>) -> Enclosure<K> {
        let (range, derivative, scale) = unary(operation, a.range);
        let values = Enclosure::<K>::values_of(|i| operation.apply(a.values[i]));
        self.chain((range, values), [(a, derivative)], Bend::Over(scale))
    }

    fn power(&self, base: &Enclosure<K>, exponent: f64) -> Enclosure<K> {
        let (x, is_polynomial) = (base.range, exponent >= 0.0 && exponent.fract() == 0.0);
        let bend = match is_polynomial {
            true if exponent <= LOW_POWER => Bend::Product(exponent),
            true => Bend::Over(x.magnitude() * ENTIRE / exponent),
            false => Bend::Over(x.distance_from_zero() * (ENTIRE / exponent.abs()).min(1.0)),
        };
        let has_a_pole = exponent < 0.0 && x.changes_sign();
        let derivative =
            if has_a_pole { Interval::ALL } else { Interval::point(exponent) * power(x, exponent - 1.0) };
        let of = |x: f64| {
            if exponent.fract() == 0.0 && exponent.abs() <= LOW_POWER {
                x.powi(exponent as i32)
            } else {
                x.powf(exponent)
            }
        };
        self.chain(
            (power(x, exponent), Enclosure::<K>::values_of(|i| of(base.values[i]))),
            [(base, derivative)],
            bend,
        )
    }

    pub fn difference(&self, a: &Enclosure<K>, b: &Enclosure<K>) -> Enclosure<K> {
        let values = Enclosure::<K>::values_of(|i| a.values[i] - b.values[i]);
        self.chain((a.range - b.range, values), [(a, Interval::ONE), (b, -Interval::ONE)], Bend::Sum)
    }

    pub fn binary(&self, operation: Binary, a: &Enclosure<K>, b: &Enclosure<K>) -> Enclosure<K> {
        let (x, y, one) = (a.range, b.range, Interval::ONE);
        let (range, [by_a, by_b], bend) = match operation {
            Binary::Add => (x + y, [one, one], Bend::Sum),
            Binary::Mul => (x * y, [y, x], Bend::Product(1.0)),
            Binary::Div if y.width() == 0.0 => (x / y, [one / y, Interval::ZERO], Bend::Sum),
            Binary::Div => return self.binary(Binary::Mul, a, &self.power(b, -1.0)),
            Binary::Pow if y.width() == 0.0 => return self.power(a, y.low),
            // With an exponent that varies, a negative base is defined only at whole ones, and has either sign.
            Binary::Pow if x.low < 0.0 => (Interval::ALL, [Interval::ALL; 2], Bend::Over(0.0)),
            Binary::Pow => {
                return self.unary(Unary::Exp, &self.binary(Binary::Mul, b, &self.unary(Unary::Ln, a)));
            }
            Binary::Hypot => {
                (hypot(x, y), [cosine(x, y), cosine(y, x)], Bend::Over(hypot(x, y).low / FRAC_PI_2))
            }
            Binary::Atan2 if hypot(x, y).low == 0.0 => {
                (Interval::new(-PI, PI), [Interval::ALL; 2], Bend::Over(0.0))
            }
            Binary::Atan2 => {
                // On the cut the sign of a zero decides.
                let first = if x.width() > 0.0 { x.low + 0.0 } else { x.low };
                let (radius, ends) = (hypot(x, y), [first, x.high]);
                let angles = [0, 1, 2, 3].map(|i| ends[i & 1].atan2([y.low, y.high][i >> 1]));
                (
                    Interval::around(angles),
                    [y / radius.square(), -x / radius.square()],
                    Bend::Over(radius.low / FRAC_PI_2),
                )
            }
            _ => unreachable!("a switch"),
        };
        let values = Enclosure::<K>::values_of(|i| operation.apply(a.values[i], b.values[i]));
        self.chain((range, values), [(a, by_a), (b, by_b)], bend)
    }
}
