//! The trilinear function on one block, from its values at the corners. It is positive inside the domain.

use std::array::from_fn;

use crate::vector::between;

/// The values at the corners, numbered as in [`Block`](super::raster::Block).
pub(super) type Corners = [f64; 8];

/// The three-point Gauss rule on [0, 1].
const GAUSS: [(f64, f64); 3] =
    [(0.112_701_665_379_258_3, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];

/// Across a square with a and d inside at opposite corners, and b and c outside, the two join if ad > bc. Keeping ad
/// under this share of bc leaves a gap of about a quarter of a pixel.
const CLEARANCE: f64 = 0.85;

/// The share of the block that is inside.
pub(super) fn share(corners: Corners) -> f64 {
    // Lines along the steepest axis cross the wall most squarely.
    let rise = |axis: usize| along(corners, axis).map(|[low, high]| high - low).iter().sum::<f64>().abs();
    let steepest = (0..3).max_by(|&a, &b| rise(a).total_cmp(&rise(b))).unwrap_or(0);
    let [a, b, c, d] = along(corners, steepest);
    let square = |[a0, a1, b0, b1]: [f64; 4]| integral([a0, a1], [b0, b1], share_of_line);
    // A block of a picture does not vary along its depth.
    match (a == c && b == d, a == b && c == d) {
        (true, _) => square([a[0], a[1], b[0], b[1]]),
        (_, true) => square([a[0], a[1], c[0], c[1]]),
        _ => integral([a[0], a[1], b[0], b[1]], [c[0], c[1], d[0], d[1]], square),
    }
}

fn share_of_line([start, end]: [f64; 2]) -> f64 {
    (start.max(0.0) + end.max(0.0)) / (start.abs() + end.abs()).max(f64::MIN_POSITIVE)
}

/// The mean share of the sections on the way from one to another. It is smooth until a corner changes sides.
fn integral<const N: usize>(from: [f64; N], to: [f64; N], share: impl Fn([f64; N]) -> f64) -> f64 {
    let mut ends: [f64; N] =
        from_fn(|i| if (from[i] > 0.0) == (to[i] > 0.0) { 1.0 } else { from[i] / (from[i] - to[i]) });
    ends.sort_unstable_by(f64::total_cmp);
    let (mut start, mut sum) = (0.0, 0.0);
    for end in ends.into_iter().chain([1.0]) {
        if end > start {
            let at = |x: f64| between(from, to, start + x * (end - start));
            let mean = match at(0.5).iter().filter(|&&value| value > 0.0).count() {
                0 => 0.0,
                inside if inside == N => 1.0,
                _ => GAUSS.iter().map(|&(x, weight)| weight * share(at(x))).sum(),
            };
            sum += mean * (end - start);
        }
        start = end;
    }
    sum
}

/// The numbers of the two ends of each edge along an axis. The first and last edges are opposite.
fn edges(axis: usize) -> [[usize; 2]; 4] {
    from_fn(|edge| {
        from_fn(|end| end << axis | (edge & 1) << ((axis + 1) % 3) | (edge >> 1) << ((axis + 2) % 3))
    })
}

fn along(corners: Corners, axis: usize) -> [[f64; 2]; 4] {
    edges(axis).map(|edge| edge.map(|corner| corners[corner]))
}

/// The number of edges that the wall crosses.
pub(super) fn crossed_edges(corners: Corners) -> usize {
    (0..3).flat_map(|axis| along(corners, axis)).filter(|[low, high]| (*low > 0.0) != (*high > 0.0)).count()
}

/// The corners, as bits, that edges through the inside lead to from those of `start`.
fn reached(start: u8, inside: u8) -> u8 {
    let grown = |set: u8| {
        let across = |low_end: u8, shift: u8| (set & low_end) << shift | (set >> shift) & low_end;
        (set | across(0x55, 1) | across(0x33, 2) | across(0x0F, 4)) & inside
    };
    (0..7).fold(start & inside, |set, _| grown(set))
}

/// Whether the inside joins, or nearly joins, corners that no edges through the inside lead between.
pub(super) fn has_bridge(corners: Corners) -> bool {
    let inside = (0..8).filter(|&corner| corners[corner] > 0.0).fold(0u8, |set, corner| set | 1 << corner);
    if reached(inside & inside.wrapping_neg(), inside) == inside {
        return false;
    }
    (0..3).any(|axis| {
        let (values, bits) = (along(corners, axis), edges(axis).map(|[low, high]| 1 << low | 1 << high));
        [[0, 1, 2, 3], [1, 0, 3, 2]].into_iter().any(|order| {
            let (first, last) = (bits[order[0]] & inside, bits[order[3]] & inside);
            let are_apart = first != 0 && last != 0 && reached(first, inside) & last == 0;
            are_apart && is_bridged(order.map(|edge| values[edge]))
        })
    })
}

/// Whether some section across four parallel edges joins the first to the last, which both have an end inside.
fn is_bridged([a, b, c, d]: [[f64; 2]; 4]) -> bool {
    let inside_from = |[low, high]: [f64; 2]| if low > 0.0 { 0.0 } else { low / (low - high) };
    let inside_to = |[low, high]: [f64; 2]| if high > 0.0 { 1.0 } else { low / (low - high) };
    let (start, end) = (inside_from(a).max(inside_from(d)), inside_to(a).min(inside_to(d)));
    let excess = |t: f64| {
        let [a, b, c, d] = [a, b, c, d].map(|[low, high]| low + t * (high - low));
        a * d - CLEARANCE * b * c
    };
    // The excess is a parabola, so it is greatest at an end or at its apex.
    let [low, middle, high] = [0.0, 0.5, 1.0].map(excess);
    let apex = 0.5 - (high - low) / (4.0 * (low - 2.0 * middle + high));
    start <= end && [start, end, apex.max(start).min(end)].into_iter().any(|t| excess(t) > 0.0)
}
