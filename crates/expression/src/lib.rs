//! Arithmetic expressions with exact derivatives, for gtransnet case files.
//!
//! ```
//! use gtransnet_expression::Expression;
//!
//! let potential = Expression::parse("a * (u^2 - 1)^2", &["u"], &[("a".into(), 0.25)])?;
//! assert_eq!(potential.derivative(0).eval(&[2.0]), 6.0);
//! # Ok::<(), gtransnet_expression::ParseError>(())
//! ```
//!
//! Text is parsed into a graph with shared subexpressions, which is differentiated symbolically and
//! compiled into a short straight-line program. [`bounds`] tells what it does over a whole box.

pub mod bounds;
mod derivative;
mod error;
mod graph;
mod lexer;
mod operation;
mod parser;
mod program;

use bounds::Tape;
pub use error::{ParseError, ParseErrorKind, nearest};
use graph::{Graph, Id};
pub use program::Input;
use program::Program;

/// The longest expression, in characters.
pub const MAX_LENGTH: usize = 20_000;

/// The deepest nesting of brackets, signs and exponents.
pub const MAX_DEPTH: usize = 100;

/// A real function of a few variables.
#[derive(Clone, Debug)]
pub struct Expression {
    graph: Graph,
    root: Id,
    program: Program,
    tape: Tape,
}

impl PartialEq for Expression {
    fn eq(&self, other: &Self) -> bool {
        self.tape == other.tape
    }
}

impl Expression {
    /// Parses `text`, in which `variables`, `constants`, `pi` and `e` may appear. Of two equal names, the
    /// earlier in that order counts.
    pub fn parse(text: &str, variables: &[&str], constants: &[(String, f64)]) -> Result<Self, ParseError> {
        let (graph, root) = parser::parse(text, variables, constants)?;
        Ok(Self::compile(graph, root))
    }

    fn compile(graph: Graph, root: Id) -> Self {
        Self { program: Program::compile(&graph, root), tape: Tape::new(&graph, root), graph, root }
    }

    /// The value at `values`, given in the order of the variables. A variable left out counts as zero.
    ///
    /// Allocates nothing unless the expression has more than 500 operations.
    #[inline]
    pub fn eval(&self, values: &[f64]) -> f64 {
        self.program.run(values)
    }

    /// The values at many points. The inputs are in the order of the variables, and one left out counts as zero.
    pub fn eval_many(&self, inputs: &[Input], results: &mut [f64]) {
        self.program.run_many(inputs, results);
    }

    /// Whether the variable with this index appears.
    pub fn uses(&self, variable: usize) -> bool {
        self.program.variables.contains(&variable)
    }

    /// The partial derivative by the variable with this index. Jumps contribute nothing.
    pub fn derivative(&self, variable: usize) -> Self {
        let mut graph = self.graph.clone();
        let root = graph.differentiate(self.root, variable);
        Self::compile(graph, root)
    }

    /// Its absolute value.
    pub fn abs(&self) -> Self {
        let mut graph = self.graph.clone();
        let root = graph.unary(operation::Unary::Abs, self.root);
        Self::compile(graph, root)
    }

    /// The value, if no variable appears.
    pub fn as_constant(&self) -> Option<f64> {
        self.graph.constant(self.root)
    }
}

/// Whether `text` can name a constant: a letter or `_`, then letters, digits or `_`, and no keyword.
pub fn is_name(text: &str) -> bool {
    matches!(lexer::tokens(text).as_deref(), Ok([(lexer::Token::Name(name), _), _]) if name == text)
}
