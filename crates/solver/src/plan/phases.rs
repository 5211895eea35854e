//! The phases of a potential, by the common-tangent construction.

use crate::error::invalid;
use crate::readable::readable;
use crate::{Error, Potential};

const SAMPLES: usize = 2000;

/// Two phases that coexist.
#[derive(Debug, Clone, Copy)]
pub(super) struct Phases {
    pub low: f64,
    pub high: f64,
    /// The greatest height of F above the common tangent.
    pub barrier: f64,
}

pub(super) fn grid(low: f64, high: f64) -> impl Iterator<Item = f64> {
    (0..=SAMPLES).map(move |i| low + (high - low) * i as f64 / SAMPLES as f64)
}

/// The least and greatest value of a function between two values of u.
pub(super) fn extremes([low, high]: [f64; 2], function: impl Fn(f64) -> f64) -> [f64; 2] {
    grid(low, high)
        .map(function)
        .fold([f64::INFINITY, f64::NEG_INFINITY], |[min, max], value| [min.min(value), max.max(value)])
}

/// The u between two values at which an ascending function is zero, by bisection; or the end nearer to that.
fn zero_between([mut low, mut high]: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..80 {
        let middle = (low + high) / 2.0;
        *(if function(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    low
}

/// The only well of a potential that is concave from the initial field outward on its other side, and levels off
/// there, as that of a thin film does. The field then gathers into drops that can grow without bound.
pub(super) fn lone_well(potential: &Potential, mean: f64) -> Option<f64> {
    let walk = move |sign: f64| {
        (1..=1400).map(move |step| mean + sign * 0.1 * mean.abs() * (1.01_f64.powi(step) - 1.0))
    };
    let is_concave = |u: &f64| {
        potential.curvature(*u) < 0.0 || potential.curvature(*u) == 0.0 && potential.value(*u).is_finite()
    };
    let [inward, outward] =
        [[-1.0, 1.0], [1.0, -1.0]].into_iter().find(|signs| walk(signs[1]).all(|u| is_concave(&u)))?;
    let far = walk(outward).next_back()?;
    let levels_off = (potential.slope(far) - potential.slope((mean + far) / 2.0)).abs()
        < 1e-3 * (potential.slope(far) - potential.slope(mean)).abs();
    // The tangent from infinitely far has the slope that F has there.
    let excess = |u: f64| potential.slope(u) - potential.slope(far);
    let beyond = walk(inward)
        .find(|&u| inward * excess(u) > 0.0)
        .filter(|_| levels_off && potential.curvature(mean) < 0.0)?;
    Some(zero_between([beyond.min(mean), beyond.max(mean)], excess))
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

    /// The stretch from a lone well to the far end of the initial field, in place of two phases.
    pub fn beside_a_well(potential: &Potential, well: f64, [min, max]: [f64; 2]) -> Self {
        let (low, high) = if well < (min + max) / 2.0 { (well, max) } else { (min, well) };
        let height = |u: f64| potential.value(u) - potential.value(well) - potential.slope(well) * (u - well);
        // The foot of a drop is as steep as the unstable range is narrow, however tall the drop.
        let least = extremes([low, high], |u| potential.curvature(u))[0];
        let barrier = extremes([low, high], height)[1].max(-least * (high - low).powi(2) / 16.0);
        Self { low, high, barrier }
    }

    /// The phases that a field between `min` and `max` can separate into; `None` if F is convex.
    pub fn find(potential: &Potential, centre: f64, [min, max]: [f64; 2]) -> Result<Option<Self>, Error> {
        // The units of u are unknown, so the window grows from the mean until it holds both phases.
        let scale = min.abs().max(max.abs());
        let least_reach = if scale > 0.0 { 1e-3 * scale } else { 1e-6 };
        let mut reach = (max - min).max(least_reach).min(centre.abs().max(1.0));
        while reach < 1e3 * scale.max(1.0) {
            let Some(mut found) = Self::within(potential, [centre - reach, centre + reach])? else { break };
            let distance = |gap: &Self| (gap.low - max).max(min - gap.high).max(0.0);
            let nearest = found.iter().map(distance).fold(f64::INFINITY, f64::min);
            found.retain(|gap| distance(gap) == nearest);
            if let (Some(first), Some(last)) = (found.first(), found.last())
                && first.low > centre - 0.999 * reach
                && last.high < centre + 0.999 * reach
            {
                let barrier = found.iter().map(|gap| gap.barrier).fold(0.0, f64::max);
                return Ok(Some(Self { low: first.low, high: last.high, barrier }));
            }
            reach *= 2.0;
        }
        if extremes([min, max], |u| potential.curvature(u))[0] < 0.0 {
            let reason = "the potential is concave at the initial field and has no second phase to settle in; \
                          it must curve upwards on both sides, like (u^2 - 1)^2 / 4";
            return invalid("model.potential", reason);
        }
        Ok(None)
    }

    /// The stretches where F lies above its convex hull; `None` if F overflows.
    fn within(potential: &Potential, [low, high]: [f64; 2]) -> Result<Option<Vec<Self>>, Error> {
        let samples: Vec<[f64; 2]> = grid(low, high).map(|u| [u, potential.value(u)]).collect();
        let undefined = samples.iter().filter(|[_, value]| value.is_nan()).map(|[u, _]| *u);
        if let Some(u) =
            undefined.min_by(|a, b| (2.0 * a - low - high).abs().total_cmp(&(2.0 * b - low - high).abs()))
        {
            let reason = format!(
                "the potential is not defined at u = {}; give the range where it is, as bounds = [low, high]",
                readable(u)
            );
            return invalid("model.potential", reason);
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
