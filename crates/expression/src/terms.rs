//! An expression as the greatest and least of simpler ones, which is how shapes are built from shapes.

use crate::Expression;
use crate::graph::{Graph, Id, Node};
use crate::operation::Binary;
use crate::program::Program;

/// Past this many terms, or this depth, the rest stays whole.
const MOST_TERMS: usize = 2000;
const MOST_DEPTH: usize = 30;

/// The outermost `max` and `min` of an expression, with any factors and offsets carried inside them.
#[derive(Debug)]
pub enum Terms {
    /// A term that is neither.
    One(Term),
    /// The greatest of these.
    Greatest(Vec<Terms>),
    /// The least of these.
    Least(Vec<Terms>),
}

/// One of the [`Terms`].
#[derive(Debug)]
pub struct Term {
    program: Program,
    factor: f64,
    offset: f64,
}

impl Term {
    /// The value, as [`Expression::eval`] gives it.
    pub fn eval(&self, values: &[f64]) -> f64 {
        self.factor * self.program.run(values) + self.offset
    }
}

/// `factor · node + offset`.
#[derive(Clone, Copy)]
struct Scaled {
    node: Id,
    factor: f64,
    offset: f64,
}

impl Expression {
    /// The same function in its terms.
    pub fn terms(&self) -> Terms {
        let mut room = MOST_TERMS;
        terms(&self.graph, Scaled { node: self.root, factor: 1.0, offset: 0.0 }, MOST_DEPTH, &mut room)
    }
}

/// Takes the constant factors and offsets off the outside. The graph puts numbers first.
fn unwrapped(graph: &Graph, mut scaled: Scaled) -> Scaled {
    while let Node::Binary(operation, a, b) = graph.node(scaled.node) {
        scaled = match (operation, graph.constant(a), graph.constant(b)) {
            (Binary::Add, Some(offset), _) => {
                Scaled { node: b, offset: scaled.offset + scaled.factor * offset, ..scaled }
            }
            (Binary::Mul, Some(factor), _) => Scaled { node: b, factor: scaled.factor * factor, ..scaled },
            (Binary::Div, _, Some(divisor)) => Scaled { node: a, factor: scaled.factor / divisor, ..scaled },
            _ => break,
        };
    }
    scaled
}

/// Whether this is the greatest of two operands, or else the least, and the operands; `None` if it is neither.
fn operands(graph: &Graph, scaled: Scaled) -> Option<(bool, [Scaled; 2])> {
    let Node::Binary(operation @ (Binary::Max | Binary::Min), a, b) = graph.node(scaled.node) else {
        return None;
    };
    let is_greatest = (operation == Binary::Max) == (scaled.factor > 0.0);
    Some((is_greatest, [a, b].map(|node| unwrapped(graph, Scaled { node, ..scaled }))))
}

fn terms(graph: &Graph, scaled: Scaled, depth: usize, room: &mut usize) -> Terms {
    let scaled = unwrapped(graph, scaled);
    let Some((is_greatest, pair)) = operands(graph, scaled).filter(|_| depth > 0 && *room > 0) else {
        *room = room.saturating_sub(1);
        let Scaled { node, factor, offset } = scaled;
        return Terms::One(Term { program: Program::compile(graph, node), factor, offset });
    };
    let (mut open, mut found) = (pair.to_vec(), Vec::new());
    while let Some(next) = open.pop() {
        match operands(graph, next) {
            Some((is_alike, pair)) if is_alike == is_greatest && open.len() < *room => open.extend(pair),
            _ => found.push(terms(graph, next, depth - 1, room)),
        }
    }
    if is_greatest { Terms::Greatest(found) } else { Terms::Least(found) }
}
