//! Arithmetic on blocks of a tile's numbers. The compiler may not reorder a plain sum, and so would not use vectors for it.

use gtransnet_linalg::{LANES, blocks};

/// A block, from a function of the lane. `array::from_fn` would not be compiled into its caller's instructions.
#[inline(always)]
pub(super) fn lanes<T: Copy + Default>(entry: impl Fn(usize) -> T) -> [T; LANES] {
    let mut block = [T::default(); LANES];
    for (lane, to) in block.iter_mut().enumerate() {
        *to = entry(lane);
    }
    block
}

/// The partial results of a fold over padded rows, one for each lane.
#[derive(Clone, Copy, Default)]
pub(super) struct Lanes(pub [f64; LANES]);

impl Lanes {
    #[inline(always)]
    pub fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    /// Takes in each pair of entries of `a` and `b`.
    #[inline(always)]
    pub fn fold(mut self, a: &[f64], b: &[f64], take: impl Fn(f64, f64, f64) -> f64) -> Self {
        for (a, b) in blocks(a).zip(blocks(b)) {
            self.0 = lanes(
                #[inline(always)]
                |k| take(self.0[k], a[k], b[k]),
            );
        }
        self
    }

    /// Combines the lanes, half with half.
    #[inline(always)]
    pub fn reduce(mut self, combine: impl Fn(f64, f64) -> f64) -> f64 {
        for half in [8, 4, 2, 1] {
            for k in 0..half {
                self.0[k] = combine(self.0[k], self.0[k + half]);
            }
        }
        self.0[0]
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.reduce(|a, b| a + b)
    }
}

#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    Lanes::default().fold(a, b, |sum, a, b| sum + a * b).sum()
}

/// The least and greatest entry.
#[inline(always)]
pub(super) fn extremes(values: &[f64]) -> [f64; 2] {
    // Unlike `f64::min`, a bare comparison is one instruction.
    let (lesser, greater) =
        (|a: f64, b: f64| if b < a { b } else { a }, |a: f64, b: f64| if b > a { b } else { a });
    let least = Lanes::all(f64::INFINITY).fold(values, values, |least, x, _| lesser(least, x));
    let greatest = Lanes::all(f64::NEG_INFINITY).fold(values, values, |greatest, x, _| greater(greatest, x));
    [least.reduce(lesser), greatest.reduce(greater)]
}
