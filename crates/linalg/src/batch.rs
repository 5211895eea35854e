//! Arithmetic on batches of numbers, in explicit vector instructions. The results have the bits of plain arithmetic.

use pulp::{Simd, WithSimd};

use crate::simd::ARCH;

/// `factor · values + offset`.
#[derive(Clone, Copy)]
pub struct Affine<'a> {
    /// As many as there are results, or more.
    pub values: &'a [f64],
    /// The factor.
    pub factor: f64,
    /// The offset.
    pub offset: f64,
}

/// What is done with two operands.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Arithmetic {
    Add,
    Multiply,
    Divide,
    /// The first, with the second ignored.
    First,
}

impl Arithmetic {
    /// Applies the operation, entry by entry.
    pub fn apply(self, operands: [Affine; 2], results: &mut [f64]) {
        ARCH.dispatch(Batch { operation: self, operands, results });
    }
}

struct Batch<'a> {
    operation: Arithmetic,
    operands: [Affine<'a>; 2],
    results: &'a mut [f64],
}

impl WithSimd for Batch<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let ([a, b], count) = (self.operands, self.results.len());
        let (results, last_results) = S::as_mut_simd_f64s(self.results);
        let ((of_a, last_of_a), (of_b, last_of_b)) =
            (S::as_simd_f64s(&a.values[..count]), S::as_simd_f64s(&b.values[..count]));
        for ((result, &x), &y) in results.iter_mut().zip(of_a).zip(of_b) {
            *result = combine(simd, self.operation, scale(simd, a, x), scale(simd, b, y));
        }
        if !last_results.is_empty() {
            let (x, y) = (simd.partial_load_f64s(last_of_a), simd.partial_load_f64s(last_of_b));
            simd.partial_store_f64s(
                last_results,
                combine(simd, self.operation, scale(simd, a, x), scale(simd, b, y)),
            );
        }
    }
}

#[inline(always)]
fn scale<S: Simd>(simd: S, operand: Affine, values: S::f64s) -> S::f64s {
    simd.add_f64s(simd.mul_f64s(simd.splat_f64s(operand.factor), values), simd.splat_f64s(operand.offset))
}

#[inline(always)]
fn combine<S: Simd>(simd: S, operation: Arithmetic, a: S::f64s, b: S::f64s) -> S::f64s {
    match operation {
        Arithmetic::Add => simd.add_f64s(a, b),
        Arithmetic::Multiply => simd.mul_f64s(a, b),
        Arithmetic::Divide => simd.div_f64s(a, b),
        Arithmetic::First => a,
    }
}
