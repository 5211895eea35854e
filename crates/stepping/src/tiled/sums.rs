//! Sums over a tile, eight at a time. The compiler may not reorder a plain sum, and so would not use vectors for it.

const ABREAST: usize = 8;

/// Eight partial results of a fold over slices whose lengths are multiples of eight.
#[derive(Clone, Copy)]
pub(super) struct Lanes(pub [f64; ABREAST]);

impl Default for Lanes {
    fn default() -> Self {
        Self::all(0.0)
    }
}

impl Lanes {
    #[inline(always)]
    pub fn all(value: f64) -> Self {
        Self([value; ABREAST])
    }

    /// Takes in each pair of entries of `a` and `b`.
    #[inline(always)]
    pub fn fold(mut self, a: &[f64], b: &[f64], take: impl Fn(f64, f64, f64) -> f64) -> Self {
        for (a, b) in a.as_chunks::<ABREAST>().0.iter().zip(b.as_chunks::<ABREAST>().0) {
            for lane in 0..ABREAST {
                self.0[lane] = take(self.0[lane], a[lane], b[lane]);
            }
        }
        self
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }
}

#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    Lanes::default().fold(a, b, |sum, a, b| sum + a * b).sum()
}
