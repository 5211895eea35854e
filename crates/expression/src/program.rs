//! Straight-line code for an expression, which the solver runs at every point of every step.
//!
//! Dispatch costs more than arithmetic, so each operand carries its own factor and offset: the slope of a
//! quartic double well then takes two to five instructions.

use std::cell::RefCell;
use std::ops::Range;

use gtransnet_linalg::{Affine, Arithmetic, vectorized};

use crate::graph::{Graph, Id, Node};
use crate::operation::{Binary, Unary};

/// Whole exponents up to this size are multiplied out.
const LARGEST_UNROLLED_POWER: f64 = 16.0;

/// How many values a batch takes through each instruction together.
const LANES: usize = 256;

/// The offset that changes nothing, not even the sign of a zero.
const NO_OFFSET: f64 = -0.0;

/// The values of one variable at many points.
#[derive(Clone, Copy, Debug)]
pub enum Input<'a> {
    /// One for each point.
    Each(&'a [f64]),
    /// The same at all of them.
    Same(f64),
}

/// `factor · slots[slot] + offset`. Slot 0 holds zero; the variables in use follow, then each instruction's result.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Operand {
    factor: f64,
    offset: f64,
    slot: usize,
}

/// The values of one slot in a batch. A vector that straddled two cache lines would take twice as long.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Column([f64; LANES]);

#[derive(Clone, Copy, Debug)]
enum Operation {
    Unary(Unary),
    Binary(Binary),
}

#[derive(Clone, Copy, Debug)]
struct Instruction {
    operation: Operation,
    a: Operand,
    b: Operand,
}

#[derive(Clone, Debug)]
pub(crate) struct Program {
    /// The variable in each of their slots.
    pub variables: Vec<usize>,
    instructions: Vec<Instruction>,
    pub results: Vec<Operand>,
}

impl Operand {
    fn slot(slot: usize) -> Self {
        Self { factor: 1.0, offset: NO_OFFSET, slot }
    }

    fn number(value: f64) -> Self {
        Self { factor: -1.0, offset: value, slot: 0 }
    }

    /// Whether it is that slot, unchanged.
    fn is_slot(&self, slot: usize) -> bool {
        self.slot == slot && self.factor == 1.0 && self.offset.to_bits() == NO_OFFSET.to_bits()
    }

    /// The length of `slots` is a power of two, so the mask spares a bounds check.
    #[inline(always)]
    fn read(&self, slots: &[f64]) -> f64 {
        self.scale(slots[self.slot & (slots.len() - 1)])
    }

    #[inline(always)]
    fn scale(&self, value: f64) -> f64 {
        self.factor * value + self.offset
    }

    /// A variable is read where the caller has it, from point number `first` on.
    fn batch<'a>(
        &self,
        slots: &'a [Column],
        (variables, inputs): (&[usize], &[Input<'a>]),
        first: usize,
    ) -> Affine<'a> {
        let values = match self.slot.checked_sub(1).and_then(|slot| inputs.get(*variables.get(slot)?)) {
            Some(Input::Each(values)) => &values[first..],
            _ => &slots[self.slot].0,
        };
        Affine { values, factor: self.factor, offset: self.offset }
    }
}

impl Operation {
    #[inline(always)]
    fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Unary(operation) => operation.apply(a),
            Self::Binary(operation) => operation.apply(a, b),
        }
    }
}

impl Program {
    pub(crate) fn compile(graph: &Graph, roots: &[Id]) -> Self {
        let needed = graph.needed_by(roots);
        let index_of = |&id: &Id| if let Node::Variable(index) = graph.node(id) { Some(index) } else { None };
        let variables = needed.iter().filter_map(index_of).collect();
        let zero = Operand::number(0.0);
        let mut program = Self { variables, instructions: Vec::new(), results: Vec::new() };
        let mut operands = vec![zero; needed.last().map_or(0, |last| last + 1)];
        for id in needed {
            operands[id] = match graph.node(id) {
                Node::Number(bits) => Operand::number(f64::from_bits(bits)),
                Node::Variable(index) => {
                    Operand::slot(1 + program.variables.iter().take_while(|&&other| other != index).count())
                }
                Node::Unary(operation, a) => program.push(Operation::Unary(operation), operands[a], zero),
                Node::Binary(operation, a, b) => program.binary(operation, operands[a], operands[b]),
            };
        }
        program.results = roots.iter().map(|&root| operands[root]).collect();
        program
    }

    fn push(&mut self, operation: Operation, a: Operand, b: Operand) -> Operand {
        self.instructions.push(Instruction { operation, a, b });
        Operand::slot(self.variables.len() + self.instructions.len())
    }

    /// Absorbs a number into the other operand where that rounds the same. The graph puts numbers first.
    fn binary(&mut self, operation: Binary, a: Operand, b: Operand) -> Operand {
        let number = |operand: Operand| (operand.slot == 0).then_some(operand.offset);
        match (operation, number(a), number(b)) {
            (Binary::Add, Some(offset), None) if b.offset == 0.0 => Operand { offset, ..b },
            (Binary::Mul, Some(k), None) if b.offset == 0.0 && (k.abs() == 1.0 || b.factor.abs() == 1.0) => {
                Operand { factor: k * b.factor, ..b }
            }
            (Binary::Pow, None, Some(n))
                if n.fract() == 0.0 && (1.0..=LARGEST_UNROLLED_POWER).contains(&n.abs()) =>
            {
                let power = self.power(a, n.abs() as u32);
                if n > 0.0 { power } else { self.binary(Binary::Div, Operand::number(1.0), power) }
            }
            _ => self.push(Operation::Binary(operation), a, b),
        }
    }

    fn power(&mut self, base: Operand, exponent: u32) -> Operand {
        if exponent == 1 {
            return base;
        }
        let half = self.power(base, exponent / 2);
        let even = self.binary(Binary::Mul, half, half);
        if exponent % 2 == 1 { self.binary(Binary::Mul, even, base) } else { even }
    }

    fn slots(&self) -> usize {
        1 + self.variables.len() + self.instructions.len()
    }

    #[inline]
    pub(crate) fn run(&self, values: &[f64]) -> f64 {
        // The processor's newer instructions round a number without a call.
        vectorized(
            #[inline(always)]
            || if self.slots() <= 16 { self.run_in(&mut [0.0; 16], values) } else { self.run_long(values) },
        )
    }

    /// The values at many points, the same to the bit as one at a time.
    pub(crate) fn run_many(&self, inputs: &[Input], results: &mut [&mut [f64]]) {
        thread_local!(static SLOTS: RefCell<Vec<Column>> = const { RefCell::new(Vec::new()) });
        SLOTS.with_borrow_mut(|slots| {
            slots.resize(slots.len().max(self.slots()), Column([0.0; LANES]));
            for (&variable, slot) in self.variables.iter().zip(&mut slots[1..]) {
                match inputs.get(variable) {
                    Some(Input::Each(_)) => {}
                    Some(&Input::Same(value)) => slot.0.fill(value),
                    None => slot.0.fill(0.0),
                }
            }
            let count = results.first().map_or(0, |own| own.len());
            for first in (0..count).step_by(LANES) {
                self.run_lanes(slots, inputs, first..count.min(first + LANES), results);
            }
        });
    }

    fn run_lanes(
        &self,
        slots: &mut [Column],
        inputs: &[Input],
        points: Range<usize>,
        results: &mut [&mut [f64]],
    ) {
        let (inputs, first) = ((&self.variables[..], inputs), points.start);
        // The last instruction writes a lone result in place.
        let ends_with_result = !self.instructions.is_empty()
            && matches!(self.results[..], [only] if only.is_slot(self.slots() - 1));
        for (slot, &Instruction { operation, a, b }) in (1 + self.variables.len()..).zip(&self.instructions) {
            let (earlier, rest) = slots.split_at_mut(slot);
            let operands = [a.batch(earlier, inputs, first), b.batch(earlier, inputs, first)];
            let is_result = ends_with_result && slot == self.results[0].slot;
            let into =
                if is_result { &mut results[0][points.clone()] } else { &mut rest[0].0[..points.len()] };
            match operation {
                Operation::Binary(Binary::Mul) => Arithmetic::Multiply.apply(operands, into),
                Operation::Binary(Binary::Add) => Arithmetic::Add.apply(operands, into),
                Operation::Binary(Binary::Div) => Arithmetic::Divide.apply(operands, into),
                other => {
                    // Quadrature points come line by line, so a sine of one coordinate is the same for many in a row.
                    let (mut last, mut value) = (None, 0.0);
                    for (result, (&x, &y)) in
                        into.iter_mut().zip(operands[0].values.iter().zip(operands[1].values))
                    {
                        let arguments = Some([x.to_bits(), y.to_bits()]);
                        if arguments != last {
                            (last, value) = (arguments, other.apply(a.scale(x), b.scale(y)));
                        }
                        *result = value;
                    }
                }
            }
        }
        for (result, into) in self.results.iter().zip(results).filter(|_| !ends_with_result) {
            Arithmetic::First.apply([result.batch(slots, inputs, first); 2], &mut into[points.clone()]);
        }
    }

    fn run_long(&self, values: &[f64]) -> f64 {
        match self.slots() {
            ..=64 => self.run_in(&mut [0.0; 64], values),
            65..=512 => self.run_in(&mut [0.0; 512], values),
            slots => self.run_in(&mut vec![0.0; slots.next_power_of_two()], values),
        }
    }

    #[inline(always)]
    fn run_in(&self, slots: &mut [f64], values: &[f64]) -> f64 {
        let mask = slots.len() - 1;
        for (slot, &variable) in (1..).zip(&self.variables) {
            slots[slot & mask] = values.get(variable).copied().unwrap_or(0.0);
        }
        for (slot, Instruction { operation, a, b }) in (1 + self.variables.len()..).zip(&self.instructions) {
            let (a, b) = (a.read(slots), b.read(slots));
            slots[slot & mask] = match operation {
                Operation::Binary(Binary::Mul) => a * b,
                Operation::Binary(Binary::Add) => a + b,
                other => other.apply(a, b),
            };
        }
        self.results[0].read(slots)
    }
}

#[cfg(test)]
mod tests {
    use crate::{Expression, Input};

    #[test]
    fn a_batch_gives_the_bits_of_single_values() {
        let u: Vec<f64> = (0..600).map(|i| f64::from(i) / 400.0 - 0.2).collect();
        let x: Vec<f64> = u.iter().map(|u| u.sin()).collect();
        let logarithm = "u * ln(u) + if(u < 1, 1 / u^3, max(u, 1.1))";
        for text in ["3", "u", "5 * (u - 0.3)^2 * (0.7 - u)^2", logarithm, "t * u - exp(x) / t + y"] {
            let formula = Expression::parse(text, &["u", "t", "x", "y"], &[]).unwrap();
            let mut results = vec![0.0; u.len()];
            formula.eval_many(&[Input::Each(&u), Input::Same(0.7), Input::Each(&x)], &mut results);
            for (point, result) in results.into_iter().enumerate() {
                let single = formula.eval(&[u[point], 0.7, x[point]]);
                assert!(single.to_bits() == result.to_bits() || single.is_nan() && result.is_nan(), "{text}");
            }
        }
    }

    #[test]
    fn slopes_of_quartic_wells_are_short() {
        for (text, instructions) in [("(u^2 - 1)^2 / 4", 2), ("5 * (u - 0.3)^2 * (0.7 - u)^2", 5)] {
            let slope = Expression::parse(text, &["u"], &[]).unwrap().derivative(0);
            assert_eq!(slope.program.instructions.len(), instructions, "{text}");
        }
    }
}
