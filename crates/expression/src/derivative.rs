//! Symbolic differentiation. Sums are never multiplied out, which would cancel digits near a well.

use std::f64::consts::{LN_2, LN_10};

use crate::graph::{Graph, Id, Node};
use crate::operation::{Binary, Unary};

impl Graph {
    pub(crate) fn differentiate(&mut self, root: Id, variable: usize) -> Id {
        let zero = self.number(0.0);
        let mut slopes = vec![zero; root + 1];
        for id in self.needed_by(&[root]) {
            slopes[id] = match self.node(id) {
                Node::Variable(index) if index == variable => self.number(1.0),
                Node::Unary(operation, a) if slopes[a] != zero => {
                    let outer = self.unary_slope(operation, a, id);
                    match operation {
                        Unary::Sqrt | Unary::Cbrt => self.singular_chain(outer, slopes[a]),
                        _ => self.times(outer, slopes[a]),
                    }
                }
                Node::Binary(operation, a, b) if slopes[a] != zero || slopes[b] != zero => {
                    self.binary_slope(operation, [a, b], [slopes[a], slopes[b]], id)
                }
                _ => zero,
            };
        }
        slopes[root]
    }

    /// The derivative of `value`, which is `operation(a)`, by `a`.
    fn unary_slope(&mut self, operation: Unary, a: Id, value: Id) -> Id {
        match operation {
            Unary::Ceil | Unary::Floor | Unary::Round | Unary::Sign => self.number(0.0),
            Unary::Abs => self.unary(Unary::Sign, a),
            Unary::Exp => value,
            Unary::Ln => self.over(1.0, a),
            Unary::Log2 => self.over(1.0 / LN_2, a),
            Unary::Log10 => self.over(1.0 / LN_10, a),
            Unary::Sqrt => self.over(0.5, value),
            Unary::Cbrt => {
                let square = self.times(value, value);
                self.over(1.0 / 3.0, square)
            }
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, a);
                self.scale(-1.0, sine)
            }
            Unary::Sinh => self.unary(Unary::Cosh, a),
            Unary::Cosh => self.unary(Unary::Sinh, a),
            Unary::Tan => self.quadratic(1.0, 1.0, value),
            Unary::Tanh => self.quadratic(1.0, -1.0, value),
            Unary::Atan | Unary::Atanh => {
                let denominator = self.quadratic(1.0, if operation == Unary::Atan { 1.0 } else { -1.0 }, a);
                self.over(1.0, denominator)
            }
            Unary::Asin => self.over_root(1.0, [1.0, -1.0], a),
            Unary::Acos => self.over_root(-1.0, [1.0, -1.0], a),
            Unary::Asinh => self.over_root(1.0, [1.0, 1.0], a),
            Unary::Acosh => self.over_root(1.0, [-1.0, 1.0], a),
        }
    }

    /// The derivative of `value`, which is `operation(a, b)`.
    fn binary_slope(&mut self, operation: Binary, [a, b]: [Id; 2], [da, db]: [Id; 2], value: Id) -> Id {
        match operation {
            Binary::Less | Binary::LessEqual | Binary::Equal | Binary::NotEqual => self.number(0.0),
            Binary::When | Binary::Unless if self.constant(db) == Some(0.0) => db,
            Binary::When | Binary::Unless => self.binary(operation, a, db),
            Binary::Add => self.binary(Binary::Add, da, db),
            Binary::Mul => self.combination([da, b], 1.0, [a, db]),
            Binary::Div => {
                let one = self.number(1.0);
                let numerator = self.combination([da, one], -1.0, [value, db]);
                self.binary(Binary::Div, numerator, b)
            }
            Binary::Mod => {
                let (one, ratio) = (self.number(1.0), self.binary(Binary::Div, a, b));
                let whole = self.unary(Unary::Floor, ratio);
                self.combination([da, one], -1.0, [whole, db])
            }
            Binary::Min | Binary::Max => {
                let is_first = self.binary(Binary::Equal, value, a);
                self.choose(is_first, da, db)
            }
            Binary::Hypot => {
                let (inner, outer) = (self.combination([a, da], 1.0, [b, db]), self.over(1.0, value));
                self.singular_chain(outer, inner)
            }
            Binary::Atan2 => {
                let numerator = self.combination([b, da], -1.0, [a, db]);
                let denominator = self.combination([a, a], 1.0, [b, b]);
                self.binary(Binary::Div, numerator, denominator)
            }
            Binary::Pow => self.power_slope([a, b], [da, db], value),
        }
    }

    fn power_slope(&mut self, [base, exponent]: [Id; 2], [d_base, d_exponent]: [Id; 2], value: Id) -> Id {
        let one = self.number(1.0);
        let lowered = self.subtract(exponent, one);
        let power = self.binary(Binary::Pow, base, lowered);
        let outer = self.times(exponent, power);
        let by_base = match self.constant(exponent) {
            Some(exponent) if exponent >= 1.0 => self.times(outer, d_base),
            _ => self.singular_chain(outer, d_base),
        };
        let logarithm = self.unary(Unary::Ln, base);
        let growth = self.times(value, logarithm);
        self.combination([by_base, one], 1.0, [growth, d_exponent])
    }

    /// The chain rule where `outer` may be infinite: `sqrt(max(0, u))` is flat for u < 0, not ∞ · 0.
    fn singular_chain(&mut self, outer: Id, inner: Id) -> Id {
        let product = self.times(outer, inner);
        if self.constant(inner).is_some() || self.constant(product) == Some(0.0) {
            product
        } else {
            self.binary(Binary::When, inner, product)
        }
    }

    /// a · b + sign · c · d.
    fn combination(&mut self, [a, b]: [Id; 2], sign: f64, [c, d]: [Id; 2]) -> Id {
        let (first, second, sign) = (self.times(a, b), self.times(c, d), self.number(sign));
        let second = self.times(sign, second);
        self.binary(Binary::Add, first, second)
    }

    /// a · b, with the numerical factors of both gathered in front.
    fn times(&mut self, a: Id, b: Id) -> Id {
        let ((j, rest_a), (k, rest_b)) = (self.split(a), self.split(b));
        if j == 0.0 || k == 0.0 {
            return self.number(0.0);
        }
        if !(j * k).is_normal() {
            return self.binary(Binary::Mul, a, b);
        }
        let rest = self.binary(Binary::Mul, rest_a, rest_b);
        self.scale(j * k, rest)
    }

    /// The numerical factor of `a`, and the rest.
    fn split(&mut self, a: Id) -> (f64, Id) {
        match self.node(a) {
            Node::Number(bits) => (f64::from_bits(bits), self.number(1.0)),
            Node::Binary(Binary::Mul, first, rest) => self.constant(first).map_or((1.0, a), |k| (k, rest)),
            _ => (1.0, a),
        }
    }

    /// numerator / a.
    fn over(&mut self, numerator: f64, a: Id) -> Id {
        let numerator = self.number(numerator);
        self.binary(Binary::Div, numerator, a)
    }

    /// p + q · a².
    fn quadratic(&mut self, p: f64, q: f64, a: Id) -> Id {
        let (p, one) = (self.number(p), self.number(1.0));
        self.combination([p, one], q, [a, a])
    }

    /// numerator / √(p + q · a²).
    fn over_root(&mut self, numerator: f64, [p, q]: [f64; 2], a: Id) -> Id {
        let radicand = self.quadratic(p, q, a);
        let root = self.unary(Unary::Sqrt, radicand);
        self.over(numerator, root)
    }
}
