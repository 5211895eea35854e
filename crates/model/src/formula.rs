//! Terms of a model that are given as text, as a number, or as a function of place and time.

use std::fmt;
use std::sync::Arc;

use gtransnet_expression::{Expression, Input};
use gtransnet_geometry::Given;

use crate::SolverError;
use crate::site::{Site, Sites};

/// What a formula may depend on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Variable {
    X,
    Y,
    Z,
    Time,
    U,
    Mu,
}

impl Variable {
    /// All of them, in the order in which bounds take them.
    pub const ALL: [Self; 6] = [Self::X, Self::Y, Self::Z, Self::Time, Self::U, Self::Mu];
    /// The coordinates.
    pub const AXES: [Self; 3] = [Self::X, Self::Y, Self::Z];

    /// Its name in a formula.
    pub fn name(self) -> &'static str {
        ["x", "y", "z", "t", "u", "mu"][self as usize]
    }
}

type Closure = dyn Fn(&[f64], f64) -> f64 + Send + Sync;

/// A term of a model that may depend on u, μ, place and time. A number converts into one.
///
/// Text has bounds, by which the solver finds every pulse, patch and speck of it. A closure can only be sampled, so
/// whatever is shorter than a hundredth of the time to the next stop, or narrower than a tenth of a tile, may be missed.
#[derive(Clone)]
pub struct Formula {
    definition: Definition,
    /// Whether it depends on each [`Variable`].
    uses: [bool; 6],
}

#[derive(Clone)]
enum Definition {
    Number(f64),
    /// In [`Variable::ALL`].
    Text(Arc<Expression>),
    Closure(Arc<Closure>),
}

impl From<f64> for Formula {
    fn from(number: f64) -> Self {
        Self { definition: Definition::Number(number), uses: [false; 6] }
    }
}

impl From<Formula> for Given {
    fn from(formula: Formula) -> Self {
        match formula.definition {
            Definition::Number(number) => Self::Closure(Arc::new(move |_, _| number)),
            Definition::Text(expression) => Self::Expression(expression),
            Definition::Closure(function) => Self::Closure(function),
        }
    }
}

impl fmt::Debug for Formula {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let used = Variable::ALL.into_iter().filter(|&variable| self.uses(variable)).map(Variable::name);
        match self.as_constant() {
            Some(number) => write!(formatter, "Formula({number})"),
            None => write!(formatter, "Formula(in {})", Vec::from_iter(used).join(", ")),
        }
    }
}

impl Formula {
    /// Reads a formula in `u`, `mu`, `x`, `y`, `z` and `t`, written as in a case file. Its derivatives are exact.
    pub fn parse(text: &str) -> Result<Self, SolverError> {
        match Expression::parse(text, &Variable::ALL.map(Variable::name), &[]) {
            Ok(expression) => Ok(Self::in_all_variables(expression)),
            Err(error) => Err(SolverError::Formula(format!("`{text}`: {error}"))),
        }
    }

    /// A function of place.
    pub fn of_place(function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        let mut formula = Self::of_place_and_time(move |point, _| function(point));
        formula.uses[Variable::Time as usize] = false;
        formula
    }

    /// A function of place and time.
    pub fn of_place_and_time(function: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static) -> Self {
        // Every domain has an x, which stands for all its coordinates here.
        let uses = Variable::ALL.map(|variable| matches!(variable, Variable::Time | Variable::X));
        Self { definition: Definition::Closure(Arc::new(function)), uses }
    }
}

/// These serve the other gtransnet crates, and are no stable interface.
#[doc(hidden)]
impl Formula {
    /// From an expression that was parsed in these variables.
    pub fn from_expression(expression: Expression, variables: &[Variable]) -> Self {
        Self::in_all_variables(
            expression.renumbered(&Vec::from_iter(variables.iter().map(|&own| own as usize))),
        )
    }

    /// From one in [`Variable::ALL`]. In a system, [`Symbol`](crate::Symbol)s may follow those.
    pub fn in_all_variables(expression: Expression) -> Self {
        if let Some(number) = expression.as_constant() {
            return number.into();
        }
        let uses = Variable::ALL.map(|variable| expression.uses(variable as usize));
        Self { uses, definition: Definition::Text(expression.into()) }
    }

    /// Its expression in [`Variable::ALL`], unless it is a number or a closure.
    pub fn expression(&self) -> Option<&Expression> {
        if let Definition::Text(expression) = &self.definition { Some(expression) } else { None }
    }

    /// Whether it can only be sampled.
    pub fn is_a_closure(&self) -> bool {
        matches!(self.definition, Definition::Closure(_))
    }

    /// Its weighted sum over some values of a variable. A closure stays as it is.
    pub fn summed_over(&self, variable: Variable, values_and_weights: &[[f64; 2]]) -> Self {
        match self.expression().filter(|_| self.uses(variable)) {
            Some(own) => Self::in_all_variables(own.summed_over(variable as usize, values_and_weights)),
            None => self.clone(),
        }
    }

    /// Its absolute value, unless it is a closure.
    pub fn abs(&self) -> Self {
        self.expression().map_or(self.clone(), |own| Self::in_all_variables(own.abs()))
    }

    /// The same with a variable held at one value.
    pub fn with(&self, variable: Variable, value: f64) -> Self {
        self.summed_over(variable, &[[value, 1.0]])
    }

    pub fn uses(&self, variable: Variable) -> bool {
        self.uses[variable as usize]
    }

    pub fn varies_in_space(&self) -> bool {
        Variable::AXES.into_iter().any(|axis| self.uses(axis))
    }

    pub fn as_constant(&self) -> Option<f64> {
        if let Definition::Number(number) = self.definition { Some(number) } else { None }
    }

    /// The partial derivative by u or by μ.
    pub fn derivative(&self, by: Variable) -> Self {
        self.expression().map_or(0.0.into(), |own| Self::in_all_variables(own.derivative(by as usize)))
    }

    /// The value at this u and μ.
    pub fn at(&self, [u, mu]: [f64; 2], site: &Site) -> f64 {
        match &self.definition {
            Definition::Number(number) => *number,
            Definition::Closure(function) => function(site.point(), site.time),
            Definition::Text(expression) => {
                let [x, y, z] = site.place;
                expression.eval(&[x, y, z, site.time, u, mu])
            }
        }
    }

    /// The value of one that depends on neither.
    pub fn at_site(&self, site: &Site) -> f64 {
        self.at([0.0; 2], site)
    }

    /// The values at many sites. What it does not use may be left empty.
    pub fn fill(&self, u_and_mu: [&[f64]; 2], sites: Sites, results: &mut [f64]) {
        self.fill_among(&[], u_and_mu, sites, results);
    }

    /// The same in a system, with an input for each of its symbols.
    pub fn fill_among(&self, symbols: &[Input], [u, mu]: [&[f64]; 2], sites: Sites, results: &mut [f64]) {
        match &self.definition {
            Definition::Number(number) => results.fill(*number),
            Definition::Closure(function) => {
                for (index, result) in results.iter_mut().enumerate() {
                    *result = function(sites.get(index).point(), sites.time);
                }
            }
            Definition::Text(expression) => {
                let along = |axis: usize| {
                    sites.coordinates.get(axis).map_or(Input::Same(0.0), |all| Input::Each(all))
                };
                let inputs =
                    [along(0), along(1), along(2), Input::Same(sites.time), Input::Each(u), Input::Each(mu)];
                match symbols {
                    [] => expression.eval_many(&inputs, results),
                    _ => expression.eval_many(&[&inputs, symbols].concat(), results),
                }
            }
        }
    }
}
