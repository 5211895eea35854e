//! The set where an expression is negative, as intersections and unions of simpler ones.
//!
//! Lines could find it from the bounds of the whole. But each of the simpler functions is mostly monotone within a
//! tile, and then two values and a root will do, which is ten times faster.

use super::tape::Step;
use crate::Expression;
use crate::graph::{Graph, Id, Node};
use crate::operation::{Binary, Unary};

/// A longer expression is left whole, as is the rest of one that has given so many terms.
const MOST_STEPS: usize = 400;
const MOST_TERMS: usize = 100;

/// A set.
pub enum Logic<T> {
    /// Where this is negative.
    Negative(T),
    /// The intersection, which is everything if there are none.
    All(Vec<Logic<T>>),
    /// The union.
    Any(Vec<Logic<T>>),
}

/// That `sign` times a step is below that times `level`, or else also equal to it.
#[derive(Clone, Copy)]
struct Test {
    level: f64,
    sign: f64,
    is_strict: bool,
}

impl Test {
    const NEGATIVE: Self = Self { level: 0.0, sign: 1.0, is_strict: true };

    fn holds(self, value: f64) -> bool {
        let difference = self.sign * (value - self.level);
        difference < 0.0 || difference == 0.0 && !self.is_strict
    }

    fn not(self) -> Self {
        Self { sign: -self.sign, is_strict: !self.is_strict, ..self }
    }

    /// That of a step which is multiplied by this.
    fn over(self, factor: f64) -> Self {
        Self { level: self.level / factor, sign: self.sign * factor.signum(), ..self }
    }
}

struct Splitter<'a, T> {
    steps: &'a [Step],
    graph: Graph,
    nodes: Vec<Id>,
    terms: usize,
    wrap: &'a dyn Fn(Expression) -> T,
}

impl Expression {
    /// Where it is negative. `wrap` is applied to each simpler expression.
    pub fn logic<T>(&self, wrap: &dyn Fn(Self) -> T) -> Logic<T> {
        if self.tape.0.len() > MOST_STEPS {
            return Logic::Negative(wrap(self.clone()));
        }
        let mut graph = Graph::default();
        let nodes = self.rewritten(&mut graph, |graph, index| graph.insert(Node::Variable(index)));
        Splitter { steps: &self.tape.0, graph, nodes, terms: 0, wrap }.split(self.tape.root(), Test::NEGATIVE)
    }
}

fn either<T>(is_any: bool, members: Vec<Logic<T>>) -> Logic<T> {
    if is_any { Logic::Any(members) } else { Logic::All(members) }
}

impl<T> Splitter<'_, T> {
    fn number(&self, id: Id) -> Option<f64> {
        if let Step::Number(value) = self.steps[id] { Some(value) } else { None }
    }

    /// Whether a step is only ever zero or one.
    fn is_a_truth(&self, id: Id) -> bool {
        match self.steps[id] {
            Step::Number(value) => value == 0.0 || value == 1.0,
            Step::Binary(Binary::Less | Binary::LessEqual | Binary::Equal | Binary::NotEqual, ..) => true,
            Step::If(_, a, b) => self.is_a_truth(a) && self.is_a_truth(b),
            _ => false,
        }
    }

    /// Where such a step is true, or else false.
    fn split_truth(&mut self, id: Id, is_true: bool) -> Logic<T> {
        let is_false = Test { level: 0.5, ..Test::NEGATIVE };
        self.split(id, if is_true { is_false.not() } else { is_false })
    }

    /// Where a step passes a test.
    fn split(&mut self, id: Id, test: Test) -> Logic<T> {
        let is_below = test.sign > 0.0;
        match (
            self.steps[id],
            self.steps[id].operands().map(|id| self.number(id)).collect::<Vec<_>>().as_slice(),
        ) {
            _ if self.terms > MOST_TERMS => self.term(id, test),
            (Step::Number(value), _) => either(!test.holds(value), Vec::new()),
            (Step::Binary(Binary::Add, _, b), &[Some(offset), _]) => {
                self.split(b, Test { level: test.level - offset, ..test })
            }
            (Step::Binary(Binary::Mul, _, b), &[Some(factor), _]) if factor != 0.0 => {
                self.split(b, test.over(factor))
            }
            (Step::Binary(Binary::Div, a, _), &[_, Some(divisor)]) => self.split(a, test.over(1.0 / divisor)),
            (Step::Binary(operation @ (Binary::Min | Binary::Max), a, b), _) => {
                either(is_below == (operation == Binary::Min), vec![self.split(a, test), self.split(b, test)])
            }
            (Step::Unary(Unary::Abs, a), _) => {
                either(!is_below, vec![self.split(a, test), self.split(a, test.over(-1.0))])
            }
            _ if self.is_a_truth(id) && test.holds(0.0) == test.holds(1.0) => {
                either(!test.holds(0.0), Vec::new())
            }
            (Step::Binary(Binary::NotEqual, a, _), &[_, Some(0.0)]) if self.is_a_truth(a) => {
                self.split(a, test)
            }
            (Step::Binary(operation @ (Binary::Less | Binary::LessEqual), a, b), &[left, right]) => {
                let is_strict = operation == Binary::Less;
                let (operand, own) = match (left, right) {
                    (_, Some(level)) => (a, Test { level, sign: 1.0, is_strict }),
                    (Some(level), _) => (b, Test { level, sign: -1.0, is_strict }),
                    _ => return self.term(id, test),
                };
                self.split(operand, if test.holds(1.0) { own } else { own.not() })
            }
            (Step::If(truth, a, b), &[_, first, second]) if self.is_a_truth(truth) => match (first, second) {
                (Some(value), _) => either(
                    test.holds(value),
                    vec![self.split_truth(truth, test.holds(value)), self.split(b, test)],
                ),
                (_, Some(value)) => either(
                    test.holds(value),
                    vec![self.split_truth(truth, !test.holds(value)), self.split(a, test)],
                ),
                _ => Logic::Any(Vec::from([(true, a), (false, b)].map(|(is_true, branch)| {
                    Logic::All(vec![self.split_truth(truth, is_true), self.split(branch, test)])
                }))),
            },
            _ => self.term(id, test),
        }
    }

    /// The same as one expression.
    fn term(&mut self, id: Id, test: Test) -> Logic<T> {
        let graph = &mut self.graph;
        let level = graph.number(test.level);
        let difference = graph.subtract(self.nodes[id], level);
        let mut root = graph.scale(test.sign, difference);
        // Only a function that switches can stay at the level.
        let own = Expression::compile(graph.clone(), root);
        if !test.is_strict && own.tape.0.iter().any(|step| step.may_switch()) {
            let [zero, half] = [0.0, 0.5].map(|value| graph.number(value));
            let holds = graph.binary(Binary::LessEqual, root, zero);
            root = graph.subtract(half, holds);
        }
        self.terms += 1;
        Logic::Negative((self.wrap)(Expression::compile(graph.clone(), root)))
    }
}
