//! The phases that an initial field can separate into.

use gtransnet_model::zero_between;
pub(super) use gtransnet_model::{Phases, grid};

use crate::error::invalid;
use crate::readable::readable;
use crate::{Error, Potential};

/// The least and greatest value of a function between two values of u.
pub(super) fn extremes([low, high]: [f64; 2], function: impl Fn(f64) -> f64) -> [f64; 2] {
    grid(low, high)
        .map(function)
        .fold([f64::INFINITY, f64::NEG_INFINITY], |[min, max], value| [min.min(value), max.max(value)])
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

/// The stretch from a lone well to the far end of the initial field, in place of two phases.
pub(super) fn beside_a_well(potential: &Potential, well: f64, [min, max]: [f64; 2]) -> Phases {
    let (low, high) = if well < (min + max) / 2.0 { (well, max) } else { (min, well) };
    let height = |u: f64| potential.value(u) - potential.value(well) - potential.slope(well) * (u - well);
    // The foot of a drop is as steep as the unstable range is narrow, however tall the drop.
    let least = extremes([low, high], |u| potential.curvature(u))[0];
    let barrier = extremes([low, high], height)[1].max(-least * (high - low).powi(2) / 16.0);
    Phases { low, high, barrier }
}

/// The phases that a field between `min` and `max` can separate into; `None` if F is convex.
pub(super) fn find(
    potential: &Potential,
    centre: f64,
    [min, max]: [f64; 2],
) -> Result<Option<Phases>, Error> {
    // The units of u are unknown, so the window grows from the mean until it holds both phases.
    let scale = min.abs().max(max.abs());
    let least_reach = if scale > 0.0 { 1e-3 * scale } else { 1e-6 };
    let mut reach = (max - min).max(least_reach).min(centre.abs().max(1.0));
    // An unstable field has phases, however small its first waves are beside them.
    let farthest = if potential.curvature(centre) < 0.0 { 1e9 } else { 1e3 };
    while reach < farthest * scale.max(1.0) {
        let Some(mut found) =
            Phases::within(potential, [centre - reach, centre + reach]).or_else(undefined)?
        else {
            break;
        };
        let distance = |gap: &Phases| (gap.low - max).max(min - gap.high).max(0.0);
        let nearest = found.iter().map(distance).fold(f64::INFINITY, f64::min);
        found.retain(|gap| distance(gap) == nearest);
        if let (Some(first), Some(last)) = (found.first(), found.last())
            && first.low > centre - 0.999 * reach
            && last.high < centre + 0.999 * reach
        {
            let barrier = found.iter().map(|gap| gap.barrier).fold(0.0, f64::max);
            return Ok(Some(Phases { low: first.low, high: last.high, barrier }));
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

fn undefined<T>(u: f64) -> Result<T, Error> {
    let reason = format!(
        "the potential is not defined at u = {}; give the range where it is, as bounds = [low, high]",
        readable(u)
    );
    invalid("model.potential", reason)
}
