//! The phases of a potential, by the common-tangent construction.

use crate::Potential;

const SAMPLES: usize = 2000;

/// Two phases that coexist.
#[derive(Debug, Clone, Copy)]
pub struct Phases {
    /// The lesser u.
    pub low: f64,
    /// The greater u.
    pub high: f64,
    /// The greatest height of F above the common tangent.
    pub barrier: f64,
}

/// Evenly spaced values of u, with both ends.
pub fn grid(low: f64, high: f64) -> impl Iterator<Item = f64> {
    (0..=SAMPLES).map(move |i| low + (high - low) * i as f64 / SAMPLES as f64)
}

/// The u between two values at which an ascending function is zero, by bisection; or the end nearer to that.
pub fn zero_between([mut low, mut high]: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..80 {
        let middle = (low + high) / 2.0;
        *(if function(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    low
}

impl Phases {
    /// The same phases to full precision. On the grid they are known to a thousandth, and near the bound of a
    /// logarithm F″ changes by far more than that within a thousandth.
    pub fn refined(mut self, potential: &Potential) -> Self {
        let (rough, reach) = (self, 0.01 * (self.high - self.low));
        for _ in 0..6 {
            let chord = (potential.value(self.high) - potential.value(self.low)) / (self.high - self.low);
            [self.low, self.high] = [rough.low, rough.high]
                .map(|u| zero_between([u - reach, u + reach], |u| potential.slope(u) - chord));
        }
        let has_moved_little = (self.low - rough.low).abs().max((self.high - rough.high).abs()) < 0.9 * reach;
        if has_moved_little { self } else { rough }
    }

    /// The stretches where F lies above its convex hull; `None` if F overflows. An error is a u at which F
    /// is not defined.
    pub fn within(potential: &Potential, [low, high]: [f64; 2]) -> Result<Option<Vec<Self>>, f64> {
        let samples: Vec<[f64; 2]> = grid(low, high).map(|u| [u, potential.value(u)]).collect();
        let undefined = samples.iter().filter(|[_, value]| value.is_nan()).map(|[u, _]| *u);
        if let Some(u) =
            undefined.min_by(|a, b| (2.0 * a - low - high).abs().total_cmp(&(2.0 * b - low - high).abs()))
        {
            return Err(u);
        }
        if samples.iter().any(|[_, value]| value.is_infinite()) {
            return Ok(None);
        }
        let height = |i: usize, a: usize, b: usize| {
            samples[i][1] - samples[a][1] - (samples[b][1] - samples[a][1]) * (i - a) as f64 / (b - a) as f64
        };
        let mut hull: Vec<usize> = Vec::new();
        for next in 0..samples.len() {
            while matches!(hull[..], [.., a, i] if height(i, a, next) > 0.0) {
                hull.pop();
            }
            hull.push(next);
        }
        let gaps = hull.windows(2).filter_map(|pair| {
            let (a, b) = (pair[0], pair[1]);
            let barrier = (a..b).map(|i| height(i, a, b)).fold(0.0, f64::max);
            let above_rounding = barrier > 1e-12 * samples[a][1].abs().max(samples[b][1].abs());
            above_rounding.then_some(Self { low: samples[a][0], high: samples[b][0], barrier })
        });
        Ok(Some(gaps.collect()))
    }
}
