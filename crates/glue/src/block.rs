//! Real matrices of order two.

use std::array::from_fn;
use std::ops::{Add, Mul};

use super::pair::Pair;

/// A matrix, by rows.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Block(pub [Pair; 2]);

impl Block {
    pub fn inverse(self) -> Self {
        let [[a, b], [c, d]] = self.0;
        Self([[d, -b], [-c, a]]) * (1.0 / (a * d - b * c))
    }
}

impl Add for Block {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(from_fn(|i| from_fn(|j| self.0[i][j] + other.0[i][j])))
    }
}

impl Mul<f64> for Block {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|row| row.map(|entry| factor * entry)))
    }
}

impl Mul<Pair> for Block {
    type Output = Pair;

    fn mul(self, [x, y]: Pair) -> Pair {
        self.0.map(|[a, b]| a * x + b * y)
    }
}

impl Mul for Block {
    type Output = Self;

    fn mul(self, Self([top, bottom]): Self) -> Self {
        Self(self.0.map(|[a, b]| from_fn(|j| a * top[j] + b * bottom[j])))
    }
}
