//! An expression as the steps that its bounds go through. Unlike the graph, it has `if` as one step.

use super::enclosure::{Enclosure, Probe};
use crate::graph::{Graph, Id, Node};
use crate::operation::{Binary, Unary};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Number(f64),
    Variable(usize),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    /// The test, and the values where it is true and false.
    If(Id, Id, Id),
}

impl Step {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let (ids, count) = match self {
            Self::Number(_) | Self::Variable(_) => ([0; 3], 0),
            Self::Unary(_, a) => ([a, 0, 0], 1),
            Self::Binary(_, a, b) => ([a, b, 0], 2),
            Self::If(test, a, b) => ([test, a, b], 3),
        };
        ids.into_iter().take(count)
    }

    /// Whether it is an operation that jumps or kinks.
    pub fn may_switch(self) -> bool {
        use Binary::{Add, Div, Hypot, Mul, Pow};
        match self {
            Self::Number(_) | Self::Variable(_) | Self::Binary(Add | Mul | Div | Pow | Hypot, ..) => false,
            Self::Unary(operation, _) => matches!(operation, Unary::Abs | Unary::Sign) || self.is_periodic(),
            Self::Binary(..) | Self::If(..) => true,
        }
    }

    /// Whether it switches at every whole number.
    pub fn is_periodic(self) -> bool {
        matches!(
            self,
            Self::Unary(Unary::Floor | Unary::Ceil | Unary::Round, _) | Self::Binary(Binary::Mod, ..)
        )
    }

    fn renumbered(self, number: &[Id]) -> Self {
        match self {
            Self::Number(_) | Self::Variable(_) => self,
            Self::Unary(operation, a) => Self::Unary(operation, number[a]),
            Self::Binary(operation, a, b) => Self::Binary(operation, number[a], number[b]),
            Self::If(test, a, b) => Self::If(number[test], number[a], number[b]),
        }
    }
}

/// Each step comes after its operands, and the last is the result.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tape(pub(super) Vec<Step>);

impl Tape {
    pub(crate) fn new(graph: &Graph, root: Id) -> Self {
        // A zero for the missing branches goes first, so every node moves up by one.
        let step = |id: Id| match graph.node(id) {
            Node::Number(bits) => Step::Number(f64::from_bits(bits)),
            Node::Variable(index) => Step::Variable(index),
            Node::Unary(operation, a) => Step::Unary(operation, a + 1),
            Node::Binary(Binary::When, test, a) => Step::If(test + 1, a + 1, 0),
            Node::Binary(Binary::Unless, test, b) => Step::If(test + 1, 0, b + 1),
            Node::Binary(operation, a, b) => match (operation, graph.node(a), graph.node(b)) {
                (Binary::Add, Node::Binary(Binary::When, test, a), Node::Binary(Binary::Unless, same, b))
                    if test == same =>
                {
                    Step::If(test + 1, a + 1, b + 1)
                }
                _ => Step::Binary(operation, a + 1, b + 1),
            },
        };
        let all = Self([Step::Number(0.0)].into_iter().chain((0..=root).map(step)).collect());
        let (mut number, mut steps) = (vec![0; all.0.len()], Vec::new());
        for id in all.needed(|id| all.0[id].operands()) {
            number[id] = steps.len();
            steps.push(all.0[id].renumbered(&number));
        }
        Self(steps)
    }

    pub(super) fn root(&self) -> Id {
        self.0.len() - 1
    }

    /// The steps that lead to the result by way of these `operands`, ascending.
    pub(super) fn needed<I: Iterator<Item = Id>>(&self, operands: impl Fn(Id) -> I) -> Vec<Id> {
        let mut is_needed = vec![false; self.0.len()];
        is_needed[self.root()] = true;
        for id in (0..self.0.len()).rev() {
            if is_needed[id] {
                operands(id).for_each(|operand| is_needed[operand] = true);
            }
        }
        (0..self.0.len()).filter(|&id| is_needed[id]).collect()
    }

    /// The enclosure of each step.
    pub(super) fn enclose<const K: usize>(&self, probe: &Probe<K>) -> Vec<Enclosure<K>> {
        let mut all: Vec<Enclosure<K>> = Vec::with_capacity(self.0.len());
        for (id, &step) in self.0.iter().enumerate() {
            let own = match step {
                Step::Number(value) => Enclosure::constant(value),
                Step::Variable(index) => probe.variable(index),
                _ => probe.switch(id, step, &all).unwrap_or_else(|| probe.elementary(step, &all)),
            };
            all.push(own);
        }
        all
    }

    /// The values of the steps before this one.
    pub(super) fn values_before(&self, end: Id, point: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(end);
        for &step in &self.0[..end] {
            values.push(match step {
                Step::Number(value) => value,
                Step::Variable(index) => point[index],
                Step::Unary(operation, a) => operation.apply(values[a]),
                Step::Binary(operation, a, b) => operation.apply(values[a], values[b]),
                Step::If(test, a, b) => values[if values[test] == 0.0 { b } else { a }],
            });
        }
        values
    }
}
