//! An expression as a list of nodes, each after its operands and none twice.
//!
//! Every pass over it is a loop, so neither a long sum nor a derivative can overflow the stack.

use std::collections::BTreeMap;

use crate::operation::{Binary, Unary};

pub(crate) type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Node {
    /// The bits of an `f64`, which unlike the number have an order.
    Number(u64),
    Variable(usize),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    ids: BTreeMap<Node, Id>,
}

impl Graph {
    pub(crate) fn node(&self, id: Id) -> Node {
        self.nodes[id]
    }

    pub(crate) fn constant(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self.nodes[id] { Some(f64::from_bits(bits)) } else { None }
    }

    pub(crate) fn insert(&mut self, node: Node) -> Id {
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    pub(crate) fn number(&mut self, value: f64) -> Id {
        self.insert(Node::Number(value.to_bits()))
    }

    pub(crate) fn unary(&mut self, operation: Unary, a: Id) -> Id {
        match self.constant(a) {
            Some(a) => self.number(operation.apply(a)),
            None => self.insert(Node::Unary(operation, a)),
        }
    }

    /// Folds constants, and otherwise rewrites only what leaves the rounding as it is.
    pub(crate) fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        match (operation, self.constant(a), self.constant(b)) {
            (_, Some(a), Some(b)) => self.number(operation.apply(a, b)),
            (Binary::Add | Binary::Mul, None, Some(_)) => self.binary(operation, b, a),
            (Binary::Add, Some(0.0), _) | (Binary::Mul, Some(1.0), _) => b,
            (Binary::Hypot, Some(0.0), _) => self.unary(Unary::Abs, b),
            (Binary::Hypot, _, Some(0.0)) => self.unary(Unary::Abs, a),
            (Binary::Pow, _, Some(1.0)) => a,
            (Binary::Pow, _, Some(0.5)) => self.unary(Unary::Sqrt, a),
            (Binary::Div, _, Some(divisor)) if has_exact_reciprocal(divisor) => self.scale(1.0 / divisor, a),
            _ => self.insert(Node::Binary(operation, a, b)),
        }
    }

    pub(crate) fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.number(factor);
        self.binary(Binary::Mul, factor, a)
    }

    pub(crate) fn subtract(&mut self, a: Id, b: Id) -> Id {
        let negative = self.scale(-1.0, b);
        self.binary(Binary::Add, a, negative)
    }

    /// `if(test, a, b)`.
    pub(crate) fn choose(&mut self, test: Id, a: Id, b: Id) -> Id {
        let (a, b) = (self.binary(Binary::When, test, a), self.binary(Binary::Unless, test, b));
        self.binary(Binary::Add, a, b)
    }

    /// The nodes that some `roots` depend on, themselves included, operands first.
    pub(crate) fn needed_by(&self, roots: &[Id]) -> Vec<Id> {
        let mut needed = vec![false; roots.iter().max().map_or(0, |last| last + 1)];
        roots.iter().for_each(|&root| needed[root] = true);
        for id in (0..needed.len()).rev() {
            match self.nodes[id] {
                Node::Unary(_, a) if needed[id] => needed[a] = true,
                Node::Binary(_, a, b) if needed[id] => (needed[a], needed[b]) = (true, true),
                _ => {}
            }
        }
        (0..needed.len()).filter(|&id| needed[id]).collect()
    }
}

fn has_exact_reciprocal(value: f64) -> bool {
    let is_power_of_two = value.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1;
    is_power_of_two && value.is_normal() && value.recip().is_normal()
}
