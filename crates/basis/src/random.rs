//! Random numbers, one stream for each purpose.
//!
//! Stored fields name their network by its seed, so what these streams give is part of the file formats.

use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

/// What a stream is for. Drawing more for one purpose changes no other.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Purpose {
    /// Noise in the initial field.
    Noise,
    /// Points at which errors are measured.
    TestPoints,
    /// The weights of a hidden layer, counted from 0.
    Layer(usize),
}

/// A seeded stream of random numbers.
#[derive(Debug, Clone)]
pub struct Stream(Xoshiro256PlusPlus);

impl Stream {
    /// The stream for one purpose.
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        let jumps = match purpose {
            Purpose::Noise => 0,
            Purpose::TestPoints => 1,
            Purpose::Layer(index) => 2 + index,
        };
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
        (0..jumps).for_each(|_| generator.jump());
        Self(generator)
    }

    /// Uniform on [`low`, `high`).
    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * ((self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64)
    }

    /// Standard normal, by Marsaglia's polar method.
    pub(crate) fn normal(&mut self) -> f64 {
        loop {
            let (x, y) = (self.uniform(-1.0, 1.0), self.uniform(-1.0, 1.0));
            let square = x * x + y * y;
            if square > 0.0 && square < 1.0 {
                return x * (-2.0 * square.ln() / square).sqrt();
            }
        }
    }
}

/// A random number that is named by a key and a count, and so does not depend on the order in which it is drawn.
/// It can serve as a key in turn.
#[inline]
pub fn keyed(key: u64, count: u64) -> u64 {
    const STRIDE: u64 = 0x9E37_79B9_7F4A_7C15;
    SplitMix64::seed_from_u64(key.wrapping_add(count.wrapping_mul(STRIDE))).next_u64()
}
