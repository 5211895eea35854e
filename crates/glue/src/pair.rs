//! Two solves in one: a pair of numbers is either one complex number or two real ones.

use gtransnet_linalg::pulp::Simd;
use gtransnet_linalg::{Lanes, Vector};

/// The real and imaginary part, or two real numbers.
pub type Pair = [f64; 2];

/// The shifts s of the problems (A + s) w = b that are solved together.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shifts {
    /// One complex shift with a real part that is not negative, or two positive ones in ascending order.
    pub values: Pair,
    /// Which of those it is.
    pub is_complex: bool,
}

impl Shifts {
    /// The number one.
    pub fn one(&self) -> Pair {
        if self.is_complex { one::<true>() } else { one::<false>() }
    }
}

pub(super) const fn one<const COMPLEX: bool>() -> Pair {
    if COMPLEX { [1.0, 0.0] } else { [1.0, 1.0] }
}

#[inline(always)]
pub(super) fn times<const COMPLEX: bool, T>([a, b]: [T; 2], [c, d]: [T; 2]) -> [T; 2]
where
    T: Copy + std::ops::Mul<Output = T> + std::ops::Add<Output = T> + std::ops::Sub<Output = T>,
{
    if COMPLEX { [a * c - b * d, a * d + b * c] } else { [a * c, b * d] }
}

/// [`times`] for vectors of pairs.
#[inline(always)]
pub(super) fn each_times<const COMPLEX: bool, S: Simd>(
    lanes: Lanes<S>,
    left: Vector<S>,
    right: Vector<S>,
) -> Vector<S> {
    if !COMPLEX {
        return left * right;
    }
    let (real, imaginary) = (left.map_pairs(|[a, _]| [a, a]), left.map_pairs(|[_, b]| [b, b]));
    real * right + imaginary * lanes.pairs([-1.0, 1.0]) * swapped(right)
}

#[inline(always)]
pub(super) fn swapped<S: Simd>(pairs: Vector<S>) -> Vector<S> {
    pairs.map_pairs(|[a, b]| [b, a])
}

/// A sum of products of pairs, from the sums over their `like` halves and their `unlike` ones, which need few shuffles.
pub(super) fn sum_of_products<const COMPLEX: bool>(like: Pair, unlike: Pair) -> Pair {
    if COMPLEX { [like[0] - like[1], unlike[0] + unlike[1]] } else { like }
}

/// The reciprocal, or zero for zero: one of two real solves may be exact while the other goes on.
#[inline(always)]
pub(super) fn inverse<const COMPLEX: bool>([a, b]: Pair) -> Pair {
    let reciprocal = |x: f64| if x.abs() < f64::MIN_POSITIVE { 0.0 } else { 1.0 / x };
    if COMPLEX { scaled([a, -b], reciprocal(a * a + b * b)) } else { [reciprocal(a), reciprocal(b)] }
}

/// The modulus, or the size of the first number.
pub(super) fn modulus<const COMPLEX: bool>([a, b]: Pair) -> f64 {
    if COMPLEX { (a * a + b * b).sqrt() } else { a.abs() }
}

#[inline(always)]
pub(super) fn plus([a, b]: Pair, [c, d]: Pair) -> Pair {
    [a + c, b + d]
}

#[inline(always)]
pub(super) fn minus([a, b]: Pair, [c, d]: Pair) -> Pair {
    [a - c, b - d]
}

#[inline(always)]
pub(super) fn scaled([a, b]: Pair, factor: f64) -> Pair {
    [a * factor, b * factor]
}

/// D = (Λ + s)⁻¹ for one mode.
#[inline(always)]
pub(super) fn response<const COMPLEX: bool>(eigenvalue: f64, shifts: Pair) -> Pair {
    inverse::<COMPLEX>(plus(scaled(one::<COMPLEX>(), eigenvalue), shifts))
}
