//! Arithmetic on the padded rows of a tile, a few numbers at a time, in explicit vector instructions.
//!
//! Left to itself, the compiler spends most of a short loop on checks for overlap and on a remainder that is never
//! there, and it may not reorder a sum at all.
//!
//! ```
//! use gtransnet_linalg::{LANES, with_lanes};
//!
//! let (x, mut y) = ([2.0_f32; LANES], [1.0; LANES]);
//! let sum = with_lanes!(|lanes| {
//!     let mut sums = lanes.all(0.0);
//!     for at in lanes.over(LANES) {
//!         let value = at.read(&y) + at.read(&x) * 3.0;
//!         at.write(&mut y, value);
//!         sums += value;
//!     }
//!     sums.sum()
//! });
//! assert_eq!((y[0], sum), (7.0, 7.0 * LANES as f64));
//! ```

use std::ops::{Add, AddAssign, Div, Mul, Sub};

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;

/// Rows are padded to a multiple of this many numbers, which is whole registers on any processor.
pub const LANES: usize = 16;

/// Runs the body in the processor's widest instructions, with their [`Lanes`].
///
/// Whatever it calls with a [`Vector`] must be `#[inline(always)]`, closures too.
#[macro_export]
macro_rules! with_lanes {
    (|$lanes:ident| $body:expr) => {
        match $crate::instructions() {
            #[cfg(target_arch = "x86_64")]
            $crate::pulp::Arch::V4(simd) => $crate::with_lanes!(simd, |$lanes| $body),
            #[cfg(target_arch = "x86_64")]
            $crate::pulp::Arch::V3(simd) => $crate::with_lanes!(simd, |$lanes| $body),
            _ => $crate::with_lanes!($crate::pulp::Scalar128b, |$lanes| $body),
        }
    };
    ($simd:expr, |$lanes:ident| $body:expr) => {
        $crate::pulp::Simd::vectorize(
            $simd,
            #[inline(always)]
            || {
                let $lanes = $crate::Lanes($simd);
                $body
            },
        )
    };
}

/// The instructions in use.
#[derive(Clone, Copy)]
pub struct Lanes<S>(pub S);

impl<S: Simd> Lanes<S> {
    /// A vector with this number in every lane.
    #[inline(always)]
    pub fn all(self, number: f64) -> Vector<S> {
        Vector { simd: self.0, registers: [self.0.splat_f64s(number); 2] }
    }

    /// A vector with this pair in every two lanes.
    #[inline(always)]
    pub fn pairs(self, pair: [f64; 2]) -> Vector<S> {
        self.all(0.0).map_pairs(|_| pair)
    }

    /// The positions of the vectors that make up a padded row.
    #[inline(always)]
    pub fn over(self, length: usize) -> impl Iterator<Item = Position<S>> {
        debug_assert!(length.is_multiple_of(LANES));
        (0..length / S::F32_LANES).map(move |index| Position { simd: self.0, index })
    }

    /// Those that hold the first so many numbers. On a narrow register that spares some of the padding.
    #[inline(always)]
    pub fn covering(self, count: usize) -> impl Iterator<Item = Position<S>> {
        (0..count.div_ceil(S::F32_LANES)).map(move |index| Position { simd: self.0, index })
    }
}

/// One vector's share of any row.
#[derive(Clone, Copy)]
pub struct Position<S> {
    simd: S,
    index: usize,
}

impl<S: Simd> Position<S> {
    /// The numbers of a row here, in double precision.
    #[inline(always)]
    pub fn read<T: Number>(self, row: &[T]) -> Vector<S> {
        Vector { simd: self.simd, registers: T::read::<S>(row, self.index) }
    }

    /// Replaces them.
    #[inline(always)]
    pub fn write<T: Number>(self, row: &mut [T], vector: Vector<S>) {
        T::write::<S>(row, self.index, vector.registers);
    }
}

/// `f32` or `f64`.
pub trait Number: bytemuck::Pod {
    #[doc(hidden)]
    fn read<S: Simd>(row: &[Self], index: usize) -> [S::f64s; 2];
    #[doc(hidden)]
    fn write<S: Simd>(row: &mut [Self], index: usize, registers: [S::f64s; 2]);
}

impl Number for f64 {
    #[inline(always)]
    fn read<S: Simd>(row: &[f64], index: usize) -> [S::f64s; 2] {
        S::as_simd_f64s(row).0.as_chunks().0[index]
    }

    #[inline(always)]
    fn write<S: Simd>(row: &mut [f64], index: usize, registers: [S::f64s; 2]) {
        S::as_mut_simd_f64s(row).0.as_chunks_mut().0[index] = registers;
    }
}

impl Number for f32 {
    #[inline(always)]
    fn read<S: Simd>(row: &[f32], index: usize) -> [S::f64s; 2] {
        let (single, mut registers) = ([S::as_simd_f32s(row).0[index]], [S::f64s::zeroed(); 2]);
        let (from, to): (&[f32], &mut [f64]) = (cast_slice(&single), cast_slice_mut(&mut registers));
        for lane in 0..S::F32_LANES {
            to[lane] = from[lane].into();
        }
        registers
    }

    #[inline(always)]
    fn write<S: Simd>(row: &mut [f32], index: usize, registers: [S::f64s; 2]) {
        let mut single = [S::f32s::zeroed()];
        let (from, to): (&[f64], &mut [f32]) = (cast_slice(&registers), cast_slice_mut(&mut single));
        for lane in 0..S::F32_LANES {
            to[lane] = from[lane] as f32;
        }
        [S::as_mut_simd_f32s(row).0[index]] = single;
    }
}

/// As many doubles as a register holds singles.
#[derive(Clone, Copy)]
pub struct Vector<S: Simd> {
    simd: S,
    registers: [S::f64s; 2],
}

/// A vector whose registers are the result of one instruction on those of the operands.
macro_rules! by_register {
    ($instruction:ident($first:expr $(, $others:expr)*)) => {
        Vector {
            simd: $first.simd,
            registers: [
                $first.simd.$instruction($first.registers[0] $(, $others.registers[0])*),
                $first.simd.$instruction($first.registers[1] $(, $others.registers[1])*),
            ],
        }
    };
}

/// An operator between two vectors, and between a vector and a number.
macro_rules! operator {
    ($operator:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $operator for Vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                by_register!($instruction(self, other))
            }
        }

        impl<S: Simd> $operator<f64> for Vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, number: f64) -> Self {
                self.$method(Lanes(self.simd).all(number))
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd> AddAssign for Vector<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd> Vector<S> {
    /// The absolute values.
    #[inline(always)]
    pub fn abs(self) -> Self {
        by_register!(abs_f64s(self))
    }

    /// The lesser of each two lanes; that of `other` if this one is NaN.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        by_register!(min_f64s(self, other))
    }

    /// The greater, likewise.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        by_register!(max_f64s(self, other))
    }

    /// Moves the numbers within each pair of lanes.
    #[inline(always)]
    pub fn map_pairs(mut self, shuffle: impl Fn([f64; 2]) -> [f64; 2]) -> Self {
        let pairs: &mut [[f64; 2]] = cast_slice_mut(&mut self.registers);
        for pair in pairs {
            *pair = shuffle(*pair);
        }
        self
    }

    /// The sum of the pairs of lanes.
    #[inline(always)]
    pub fn sum_of_pairs(self) -> [f64; 2] {
        let lanes = Lanes(self.simd);
        [(self * lanes.pairs([1.0, 0.0])).sum(), (self * lanes.pairs([0.0, 1.0])).sum()]
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.simd.reduce_sum_f64s(self.simd.add_f64s(self.registers[0], self.registers[1]))
    }

    /// The least lane.
    #[inline(always)]
    pub fn least(self) -> f64 {
        self.simd.reduce_min_f64s(self.simd.min_f64s(self.registers[0], self.registers[1]))
    }

    /// The greatest lane.
    #[inline(always)]
    pub fn greatest(self) -> f64 {
        self.simd.reduce_max_f64s(self.simd.max_f64s(self.registers[0], self.registers[1]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    macro_rules! check {
        ($($instructions:tt)*) => {{
            let singles: Vec<f32> = (0..3 * LANES).map(|k| (k as f32).sin()).collect();
            let doubles: Vec<f64> = (0..3 * LANES).map(|k| (k as f64).cos() + 2.0).collect();
            let (mut narrow, mut wide) = (vec![0.0_f32; 3 * LANES], vec![0.0; 3 * LANES]);
            let [sum, least, greatest] = with_lanes!($($instructions)* |lanes| {
                let [mut sum, mut least, mut greatest] = [0.0, 9.0, -9.0].map(|start| lanes.all(start));
                for at in lanes.over(3 * LANES) {
                    let (x, y) = (at.read(&singles), at.read(&doubles));
                    let value = (x * y - 0.5) / y + x.abs() * 0.25;
                    at.write(&mut narrow, value);
                    at.write(&mut wide, value);
                    sum += value;
                    (least, greatest) = (value.min(least), value.max(greatest));
                }
                let first = lanes.over(LANES).next().unwrap().read(&doubles);
                let [of_odd, of_even] = (first.map_pairs(|[a, b]| [b, a]) * lanes.pairs([2.0, 3.0])).sum_of_pairs();
                let even = doubles[..LANES / lanes.over(LANES).count()].iter().step_by(2).sum::<f64>();
                assert!((of_even - 3.0 * even).abs() + (of_odd - 2.0 * (first.sum() - even)).abs() < 1e-13);
                [sum.sum(), least.least(), greatest.greatest()]
            });
            let plain = |(&x, y): (&f32, &f64)| (f64::from(x) * y - 0.5) / y + f64::from(x).abs() * 0.25;
            let exact: Vec<f64> = singles.iter().zip(&doubles).map(plain).collect();
            assert_eq!(wide, exact);
            assert_eq!(narrow, Vec::from_iter(exact.iter().map(|&value| value as f32)));
            assert!((sum - exact.iter().sum::<f64>()).abs() < 1e-13);
            assert_eq!(Some(least), exact.iter().copied().reduce(f64::min));
            assert_eq!(Some(greatest), exact.iter().copied().reduce(f64::max));
        }};
    }

    #[test]
    fn vectors_of_every_width_give_the_bits_of_plain_arithmetic() {
        check!();
        check!(pulp::Scalar128b,);
        check!(pulp::Scalar512b,);
    }
}
