//! Arithmetic on small arrays.

use std::array::from_fn;

/// A point or direction in the plane.
pub(crate) type Point = [f64; 2];

/// The point with one coordinate replaced.
pub(crate) fn with<const N: usize>(mut point: [f64; N], axis: usize, x: f64) -> [f64; N] {
    point[axis] = x;
    point
}

pub(crate) fn minus<const N: usize>(a: [f64; N], b: [f64; N]) -> [f64; N] {
    from_fn(|i| a[i] - b[i])
}

/// The point `from + t direction`.
pub(crate) fn along<const N: usize>(from: [f64; N], direction: [f64; N], t: f64) -> [f64; N] {
    from_fn(|i| from[i] + t * direction[i])
}

/// The point a fraction `t` of the way from `a` to `b`.
pub(crate) fn between<const N: usize>(a: [f64; N], b: [f64; N], t: f64) -> [f64; N] {
    along(a, minus(b, a), t)
}

pub(crate) fn dot<const N: usize>(a: [f64; N], b: [f64; N]) -> f64 {
    (0..N).map(|i| a[i] * b[i]).sum()
}

pub(crate) fn distance<const N: usize>(a: [f64; N], b: [f64; N]) -> f64 {
    dot(minus(a, b), minus(a, b)).sqrt()
}

/// The vector scaled to length one, if it has a direction.
pub(crate) fn direction<const N: usize>(vector: [f64; N]) -> Option<[f64; N]> {
    let largest = vector.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
    let scaled = vector.map(|x| x / largest);
    let length = dot(scaled, scaled).sqrt();
    length.is_finite().then(|| scaled.map(|x| x / length))
}

pub(crate) fn cross(a: Point, b: Point) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// The unit normal to the right of the way from `a` to `b`, which is outward for a boundary.
pub(crate) fn normal(a: Point, b: Point) -> Point {
    direction([b[1] - a[1], a[0] - b[0]]).unwrap_or([1.0, 0.0])
}

/// The point of the segment from `a` to `b` that is nearest to `point`.
pub(crate) fn nearest(point: Point, [a, b]: [Point; 2]) -> Point {
    let t = dot(minus(point, a), minus(b, a)) / dot(minus(b, a), minus(b, a));
    if t > 0.0 { between(a, b, t.min(1.0)) } else { a }
}

/// The lower and upper corner of the box around some points.
pub(crate) fn extent<const N: usize>(points: impl IntoIterator<Item = [f64; N]>) -> [[f64; N]; 2] {
    points.into_iter().fold([[f64::INFINITY; N], [f64::NEG_INFINITY; N]], |[min, max], point| {
        [from_fn(|i| min[i].min(point[i])), from_fn(|i| max[i].max(point[i]))]
    })
}

/// The sums of the first 0, 1, 2, … of the steps.
pub(crate) fn running_sum(steps: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sum = 0.0;
    let sums = steps.map(|step| {
        sum += step;
        sum
    });
    std::iter::once(0.0).chain(sums).collect()
}

/// The interval of two or more ascending `marks` that holds `value`, and the fraction of the way along it.
pub(crate) fn locate(marks: &[f64], value: f64) -> (usize, f64) {
    let i = marks.partition_point(|&mark| mark <= value).clamp(1, marks.len() - 1) - 1;
    (i, fraction_along(marks, i, value))
}

/// How far `value` lies along the interval from mark `i` to the next.
pub(crate) fn fraction_along(marks: &[f64], i: usize, value: f64) -> f64 {
    let length = marks[i + 1] - marks[i];
    if length > 0.0 { ((value - marks[i]) / length).clamp(0.0, 1.0) } else { 0.0 }
}

/// Where a function with one peak between `low` and `high` is greatest, by golden sections.
pub(crate) fn peak(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    const SECTION: f64 = 0.381_966_011_250_105;
    let mut best = low + SECTION * (high - low);
    let mut height = function(best);
    for _ in 0..48 {
        // The ends swap roles so that the longer part always lies towards `high`.
        let trial = best + SECTION * (high - best);
        let value = function(trial);
        if value > height {
            (low, best, height) = (best, trial, value);
        } else {
            (low, high) = (trial, low);
        }
    }
    best
}
