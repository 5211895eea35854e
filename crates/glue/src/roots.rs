//! The way between two coupled unknowns and the pair of solves that finds them.
//!
//! If s is a root of s² − σs + π, the two equations A x + πy = f and (A + σ) y − x = g give (A + s)(x − s y) = f − s g.

use std::ops::{Add, Mul, Sub};

use super::block::Block;
use super::pair::{Pair, Shifts};

/// The two roots s, and the way between unknowns x and y and the pair x − s y.
#[derive(Clone, Copy)]
pub struct Roots {
    /// The roots.
    pub shifts: Shifts,
    /// y is the product of these with the pair.
    pub to_y: Pair,
    /// The number one as a pair.
    one: Pair,
}

impl Roots {
    /// The roots with this mean and product. They must differ.
    pub fn new(mean: f64, product: f64) -> Self {
        let half_gap = (mean * mean - product).abs().sqrt();
        if mean * mean < product {
            let shifts = Shifts { values: [mean, half_gap], is_complex: true };
            return Self { shifts, to_y: [0.0, -1.0 / half_gap], one: shifts.one() };
        }
        let shifts = Shifts { values: [product / (mean + half_gap), mean + half_gap], is_complex: false };
        Self { shifts, to_y: [0.5 / half_gap, -0.5 / half_gap], one: shifts.one() }
    }

    pub(super) fn mean_and_product(&self) -> (f64, f64) {
        let [a, b] = self.shifts.values;
        if self.shifts.is_complex { (a, a * a + b * b) } else { ((a + b) / 2.0, a * b) }
    }

    /// x − s y, for numbers or for vectors of them.
    #[inline(always)]
    pub fn join<T>(&self, x: T, y: T) -> [T; 2]
    where
        T: Copy + Mul<f64, Output = T> + Sub<Output = T>,
    {
        let [first, second] = self.shifts.values;
        [x - y * first, x * self.one[1] - y * second]
    }

    /// x and y.
    #[inline(always)]
    pub fn separate<T>(&self, pair: [T; 2]) -> [T; 2]
    where
        T: Copy + Mul<f64, Output = T> + Add<Output = T>,
    {
        let y = pair[0] * self.to_y[0] + pair[1] * self.to_y[1];
        [pair[0] + y * self.shifts.values[0], y]
    }

    /// What multiplying their pair by `factor` does to x and y.
    pub(super) fn as_block(&self, factor: Pair) -> Block {
        // A factor α − sβ acts as α times the identity and β times the matrix of −s, and s² = σs − π.
        let ([alpha, beta], (mean, product)) = (self.separate(factor), self.mean_and_product());
        Block([[alpha, -product * beta], [beta, alpha - 2.0 * mean * beta]])
    }
}
