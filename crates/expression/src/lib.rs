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

mod algebra;
pub mod bounds;
mod derivative;
mod error;
mod graph;
mod lexer;
mod operation;
mod parser;
mod program;
mod scope;

use bounds::Tape;
pub use error::{ParseError, ParseErrorKind, nearest};
use graph::{Graph, Id};
pub use program::Input;
use program::Program;
pub use scope::Scope;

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
        Self::parse_in(
            text,
            &Scope { constants: constants.into(), ..Scope::default() }.with_variables(variables),
        )
    }

    /// The same with all the names of a scope.
    pub fn parse_in(text: &str, scope: &Scope) -> Result<Self, ParseError> {
        let (graph, root) = parser::parse(text, scope)?;
        Ok(Self::compile(graph, root))
    }

    fn compile(graph: Graph, root: Id) -> Self {
        Self { program: Program::compile(&graph, &[root]), tape: Tape::new(&graph, root), graph, root }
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
        self.program.run_many(inputs, &mut [results]);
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

    /// The value, if no variable appears.
    pub fn as_constant(&self) -> Option<f64> {
        self.graph.constant(self.root)
    }
}

/// Several expressions that are evaluated together, so that what they have in common is found once.
#[derive(Clone, Debug)]
pub struct Bundle(Program);

impl Bundle {
    /// Their results come in this order.
    pub fn new<'a>(expressions: impl IntoIterator<Item = &'a Expression>) -> Self {
        let mut graph = Graph::default();
        let roots = Vec::from_iter(expressions.into_iter().map(|own| own.added_to(&mut graph)));
        Self(Program::compile(&graph, &roots))
    }

    /// The number of expressions.
    pub fn count(&self) -> usize {
        self.0.results.len()
    }

    /// The numbers of the variables that appear in any.
    pub fn variables(&self) -> &[usize] {
        &self.0.variables
    }

    /// The values of each at many points, as [`Expression::eval_many`] gives them.
    pub fn eval_many(&self, inputs: &[Input], results: &mut [&mut [f64]]) {
        self.0.run_many(inputs, results);
    }
}

/// Whether `text` can name a constant: a letter or `_`, then letters, digits or `_`, and no keyword.
pub fn is_name(text: &str) -> bool {
    matches!(lexer::tokens(text).as_deref(), Ok([(lexer::Token::Name(name), _), _]) if name == text)
}
