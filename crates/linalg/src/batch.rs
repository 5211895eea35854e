//! Arithmetic on batches of numbers, in explicit vector instructions. The results have the bits of plain arithmetic.

use crate::{LANES, with_lanes};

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
    pub fn apply(self, [a, b]: [Affine; 2], results: &mut [f64]) {
        // Each operation gets a loop of its own, with no choice left inside it.
        macro_rules! each {
            (|$x:pat_param, $y:pat_param| $result:expr) => {
                with_lanes!(|lanes| {
                    let ([a, b], count) = ([a, b], results.len());
                    let ((blocks, rest), whole) = (results.as_chunks_mut::<LANES>(), count - count % LANES);
                    let operands =
                        a.values.as_chunks::<LANES>().0.iter().zip(b.values.as_chunks::<LANES>().0);
                    for (block, (of_a, of_b)) in blocks.iter_mut().zip(operands) {
                        for at in lanes.over(LANES) {
                            let $x = at.read(of_a) * a.factor + a.offset;
                            let $y = at.read(of_b) * b.factor + b.offset;
                            at.write(block, $result);
                        }
                    }
                    let operands = a.values[whole..count].iter().zip(&b.values[whole..count]);
                    for (result, (of_a, of_b)) in rest.iter_mut().zip(operands) {
                        let ($x, $y) = (of_a * a.factor + a.offset, of_b * b.factor + b.offset);
                        *result = $result;
                    }
                })
            };
        }
        match self {
            Self::Add => each!(|x, y| x + y),
            Self::Multiply => each!(|x, y| x * y),
            Self::Divide => each!(|x, y| x / y),
            Self::First => each!(|x, _| x),
        }
    }
}
