//! Intervals. Rounding is monotone, so the ends of a sum or a product bound the computed values too.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// The numbers from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub(super) const ZERO: Self = Self::point(0.0);
    pub(super) const ONE: Self = Self::point(1.0);
    /// Every number.
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// An end that is NaN is unbounded.
    #[inline]
    pub fn new(low: f64, high: f64) -> Self {
        Self { low: low.max(f64::NEG_INFINITY), high: high.min(f64::INFINITY) }
    }

    /// One number.
    pub const fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    /// The least interval around some numbers, of which NaN stands for 0 · ∞.
    #[inline]
    pub(super) fn around<const N: usize>(values: [f64; N]) -> Self {
        let points = values.map(|value| Self::point(if value.is_nan() { 0.0 } else { value }));
        points.into_iter().fold(points[0], Self::hull)
    }

    /// The distance between the ends.
    #[inline]
    pub fn width(self) -> f64 {
        if self.low == self.high { 0.0 } else { self.high - self.low }
    }

    /// Halfway between the ends.
    pub fn middle(self) -> f64 {
        0.5 * self.low + 0.5 * self.high
    }

    /// The greatest absolute value.
    #[inline]
    pub fn magnitude(self) -> f64 {
        greater(-self.low, self.high)
    }

    /// The least absolute value.
    #[inline]
    pub fn distance_from_zero(self) -> f64 {
        greater(greater(self.low, -self.high), 0.0)
    }

    /// Whether it has numbers of both signs.
    pub fn changes_sign(self) -> bool {
        self.low < 0.0 && self.high > 0.0
    }

    /// How far it reaches past zero, on the side where that is less.
    pub(super) fn depth(self) -> f64 {
        lesser(-self.low, self.high)
    }

    /// The least interval that holds both.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self { low: lesser(self.low, other.low), high: greater(self.high, other.high) }
    }

    /// What they have in common, or else the nearest end of `other`.
    #[inline]
    pub(super) fn within(self, other: Self) -> Self {
        let clamped = |x: f64| lesser(greater(x, other.low), other.high);
        Self { low: clamped(self.low), high: clamped(self.high) }
    }

    /// The values of a monotone function.
    #[inline]
    pub(super) fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self::around([function(self.low), function(self.high)])
    }

    pub(super) fn abs(self) -> Self {
        Self { low: self.distance_from_zero(), high: self.magnitude() }
    }

    pub(super) fn square(self) -> Self {
        self.abs().map(|x| x * x)
    }

    /// The lower and the upper half.
    pub fn halves(self) -> [Self; 2] {
        [Self { high: self.middle(), ..self }, Self { low: self.middle(), ..self }]
    }
}

// A comparison is several times faster than `max` and `min`, which look for NaN.
#[inline]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.low - other.high, self.high - other.low)
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let (Self { low: a, high: b }, Self { low: c, high: d }) = (self, other);
        Self::around([a * c, a * d, b * c, b * d])
    }
}

impl Div for Interval {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        if other.changes_sign() {
            return if self == Self::ZERO { self } else { Self::ALL };
        }
        // An end at zero is approached from within the interval.
        let size = other.abs().map(f64::abs);
        let quotient = Self::around([
            self.low / size.low,
            self.low / size.high,
            self.high / size.low,
            self.high / size.high,
        ]);
        if other.low < 0.0 { -quotient } else { quotient }
    }
}
