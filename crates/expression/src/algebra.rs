//! New expressions from old ones.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Sub};

use crate::Expression;
use crate::graph::{Graph, Id, Node};
use crate::operation::{Binary, Unary};

impl From<f64> for Expression {
    fn from(number: f64) -> Self {
        Self::built(|graph| graph.number(number))
    }
}

impl Expression {
    fn built(build: impl FnOnce(&mut Graph) -> Id) -> Self {
        let mut graph = Graph::default();
        let root = build(&mut graph);
        Self::compile(graph, root)
    }

    /// Copies it into a graph, with each variable replaced by the node that `variable` gives. Returns its own node.
    fn copied(&self, graph: &mut Graph, variable: impl Fn(&mut Graph, usize) -> Id) -> Id {
        self.rewritten(graph, variable).pop().expect("the last step is the result")
    }

    /// The same with its variables as they are.
    pub(crate) fn added_to(&self, graph: &mut Graph) -> Id {
        self.copied(graph, |graph, index| graph.insert(Node::Variable(index)))
    }

    /// The variable with this number.
    pub fn variable(index: usize) -> Self {
        Self::built(|graph| graph.insert(Node::Variable(index)))
    }

    /// The numbers of the variables that appear.
    pub fn variables(&self) -> &[usize] {
        &self.program.variables
    }

    /// The same with each variable for which `replacement` gives an expression replaced by that.
    pub fn substituted(&self, replacement: impl Fn(usize) -> Option<Self>) -> Self {
        Self::built(|graph| {
            self.copied(graph, |graph, index| match replacement(index) {
                Some(other) => other.added_to(graph),
                None => graph.insert(Node::Variable(index)),
            })
        })
    }

    /// The same with a new number for each variable.
    pub fn renumbered(&self, numbers: &[usize]) -> Self {
        self.substituted(|index| Some(Self::variable(numbers[index])))
    }

    /// Its weighted sum over some values of a variable. What does not depend on that is found once.
    pub fn summed_over(&self, variable: usize, values_and_weights: &[[f64; 2]]) -> Self {
        Self::built(|graph| {
            let mut sum = graph.number(0.0);
            for &[at, weight] in values_and_weights {
                let value = self.copied(graph, |graph, index| match index == variable {
                    true => graph.number(at),
                    false => graph.insert(Node::Variable(index)),
                });
                let term = graph.scale(weight, value);
                sum = graph.binary(Binary::Add, sum, term);
            }
            sum
        })
    }

    /// Its absolute value.
    pub fn abs(&self) -> Self {
        self.mapped(Unary::Abs)
    }

    /// Its square root.
    pub fn sqrt(&self) -> Self {
        self.mapped(Unary::Sqrt)
    }

    /// The lesser of two.
    pub fn min(self, other: Self) -> Self {
        if self == other { self } else { self.joined(Binary::Min, &other) }
    }

    /// The greater of two.
    pub fn max(self, other: Self) -> Self {
        if self == other { self } else { self.joined(Binary::Max, &other) }
    }

    fn mapped(&self, operation: Unary) -> Self {
        Self::built(|graph| {
            let own = self.added_to(graph);
            graph.unary(operation, own)
        })
    }

    fn joined(&self, operation: Binary, other: &Self) -> Self {
        Self::built(|graph| {
            let (a, b) = (self.added_to(graph), other.added_to(graph));
            graph.binary(operation, a, b)
        })
    }

    /// Whether it is the number zero.
    pub fn is_zero(&self) -> bool {
        self.as_constant() == Some(0.0)
    }
}

impl Add<&Self> for Expression {
    type Output = Self;

    fn add(self, other: &Self) -> Self {
        self.joined(Binary::Add, other)
    }
}

impl Sub<&Self> for Expression {
    type Output = Self;

    fn sub(self, other: &Self) -> Self {
        self.joined(Binary::Add, &Self::from(-1.0).joined(Binary::Mul, other))
    }
}

impl Mul<&Self> for Expression {
    type Output = Self;

    fn mul(self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() { 0.0.into() } else { self.joined(Binary::Mul, other) }
    }
}

impl Div<&Self> for Expression {
    type Output = Self;

    fn div(self, other: &Self) -> Self {
        self.joined(Binary::Div, other)
    }
}

impl Sum for Expression {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        Self::built(|graph| {
            terms.fold(graph.number(0.0), |sum, term| {
                let term = term.added_to(graph);
                graph.binary(Binary::Add, sum, term)
            })
        })
    }
}
