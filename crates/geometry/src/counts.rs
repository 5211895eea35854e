//! Turning real numbers into numbers of points, in a way that rounding errors do not change.
//!
//! For the same reason, thresholds throughout the crate are odd numbers such as 2.137 rather than 2.

/// Shifts thresholds off the round numbers that hand-typed geometry lands on.
pub(crate) const NUDGE: f64 = 1.37e-6;

/// The nearest whole number, at least one.
pub(crate) fn whole(x: f64) -> usize {
    ((x * (1.0 + NUDGE)).round() as usize).max(1)
}

/// The density at which the growing function `total` comes nearest to `count`, from 0.01 to `highest`.
///
/// Candidates lie on a fixed ladder. Plain bisection would end on a jump of `total`, where rounding decides.
pub(crate) fn density_for(count: usize, highest: f64, mut total: impl FnMut(f64) -> usize) -> f64 {
    let density = |rung: i32| 0.01 * (f64::from(rung) / 4096.0).exp();
    let (mut below, mut above) = ((0, total(density(0))), (0, 0));
    while above.1 < count {
        if above.0 > 0 {
            below = above;
        }
        if density(above.0) > highest {
            return density(above.0);
        }
        above = (above.0 + 2048, total(density(above.0 + 2048)));
    }
    while above.0 - below.0 > 1 {
        let rung = (below.0 + above.0) / 2;
        let middle = (rung, total(density(rung)));
        *(if middle.1 < count { &mut below } else { &mut above }) = middle;
    }
    density(if count.abs_diff(below.1) < count.abs_diff(above.1) { below.0 } else { above.0 })
}

/// The number of Gauss points that integrate waves up to this wavenumber over this length.
pub(crate) fn points_along(length: f64, wavenumber: f64) -> usize {
    // A wider margin would buy digits in short rules that the long ones then lack.
    let phase = wavenumber * length / 2.0;
    let points = whole((phase + phase.cbrt()) / 2.0 + 1.2).min(1 << 30);
    // Long rules are costly to find, so fewer different ones are used.
    if points > 128 { points.next_multiple_of(8) } else { points }
}
