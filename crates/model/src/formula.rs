//! Terms of a model that are given as text, as a number, or as a function of place and time.

use std::fmt;
use std::sync::Arc;

use gtransnet_expression::{Expression, Input};

use crate::SolverError;
use crate::site::{Site, Sites};

/// What a formula may depend on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Variable {
    U,
    Mu,
    Time,
    X,
    Y,
    Z,
}

impl Variable {
    /// All of them, in the order in which they are declared.
    pub const ALL: [Self; 6] = [Self::U, Self::Mu, Self::Time, Self::X, Self::Y, Self::Z];
    /// The coordinates.
    pub const AXES: [Self; 3] = [Self::X, Self::Y, Self::Z];

    /// Its name in a formula.
    pub fn name(self) -> &'static str {
        ["u", "mu", "t", "x", "y", "z"][self as usize]
    }
}

type Closure = dyn Fn(&[f64], f64) -> f64 + Send + Sync;

/// A term of a model that may depend on u, μ, place and time. A number converts into one.
#[derive(Clone)]
pub struct Formula {
    definition: Definition,
    /// Whether it depends on each [`Variable`].
    uses: [bool; 6],
}

#[derive(Clone)]
enum Definition {
    Number(f64),
    /// With the variables that it was parsed in.
    Text(Arc<Expression>, Vec<Variable>),
    Closure(Arc<Closure>),
}

impl From<f64> for Formula {
    fn from(number: f64) -> Self {
        Self { definition: Definition::Number(number), uses: [false; 6] }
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
            Ok(expression) => Ok(Self::from_expression(expression, &Variable::ALL)),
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
    pub fn from_expression(expression: Expression, variables: &[Variable]) -> Self {
        if let Some(number) = expression.as_constant() {
            return number.into();
        }
        let is_used =
            |variable| variables.iter().position(|&own| own == variable).is_some_and(|i| expression.uses(i));
        Self {
            uses: Variable::ALL.map(is_used),
            definition: Definition::Text(expression.into(), variables.to_vec()),
        }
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
        let Definition::Text(expression, variables) = &self.definition else { return 0.0.into() };
        let index = variables.iter().position(|&variable| variable == by);
        index.map_or(0.0.into(), |index| Self::from_expression(expression.derivative(index), variables))
    }

    /// The value at this u and μ.
    pub fn at(&self, [u, mu]: [f64; 2], site: &Site) -> f64 {
        match &self.definition {
            Definition::Number(number) => *number,
            Definition::Closure(function) => function(site.point(), site.time),
            Definition::Text(expression, variables) => {
                let ([x, y, z], mut values) = (site.place, [0.0; 6]);
                let all = [u, mu, site.time, x, y, z];
                values
                    .iter_mut()
                    .zip(variables)
                    .for_each(|(value, &variable)| *value = all[variable as usize]);
                expression.eval(&values)
            }
        }
    }

    /// The value of one that depends on neither.
    pub fn at_site(&self, site: &Site) -> f64 {
        self.at([0.0; 2], site)
    }

    /// The values at many sites. What it does not use may be left empty.
    pub fn fill(&self, [u, mu]: [&[f64]; 2], sites: Sites, results: &mut [f64]) {
        match &self.definition {
            Definition::Number(number) => results.fill(*number),
            Definition::Closure(function) => {
                for (index, result) in results.iter_mut().enumerate() {
                    *result = function(sites.get(index).point(), sites.time);
                }
            }
            Definition::Text(expression, variables) => {
                let along = |axis: usize| {
                    sites.coordinates.get(axis).map_or(Input::Same(0.0), |all| Input::Each(all))
                };
                let all =
                    [Input::Each(u), Input::Each(mu), Input::Same(sites.time), along(0), along(1), along(2)];
                let mut inputs = all;
                inputs
                    .iter_mut()
                    .zip(variables)
                    .for_each(|(input, &variable)| *input = all[variable as usize]);
                expression.eval_many(&inputs, results);
            }
        }
    }
}
