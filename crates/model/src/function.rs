//! The functions of u in a model, evaluated at one value or at many.

use std::sync::Arc;

use gtransnet_linalg::vectorized;

use crate::site::{Site, Sites};
use crate::{Formula, Variable};

type One = dyn Fn(f64, &Site) -> f64 + Send + Sync;
type Many = dyn Fn(&[f64], Sites, &mut [f64]) + Send + Sync;

/// A function of u, and perhaps of place and time.
///
/// A step asks for it at every point, and a call for each would cost more than the arithmetic. One value and a batch
/// give the same numbers.
#[derive(Clone)]
pub struct Function {
    one: Arc<One>,
    many: Arc<Many>,
    /// What it was made from, unless that is a closure in u alone.
    formula: Option<Formula>,
}

impl Function {
    /// The loop over a batch is compiled together with `function`, so a simple one becomes vector instructions.
    pub fn new(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        let function = Arc::new(function);
        let single = function.clone();
        let many = move |u: &[f64], _: Sites, values: &mut [f64]| {
            vectorized(
                #[inline(always)]
                || values.iter_mut().zip(u).for_each(|(value, &u)| *value = function(u)),
            );
        };
        Self { one: Arc::new(move |u, _| single(u)), many: Arc::new(many), formula: None }
    }

    /// A formula that does not use μ.
    pub fn from_formula(formula: Formula) -> Self {
        let (single, batch) = (formula.clone(), formula.clone());
        Self {
            one: Arc::new(move |u, site| single.at([u, 0.0], site)),
            many: Arc::new(move |u, sites, values| batch.fill([u, u], sites, values)),
            formula: Some(formula),
        }
    }

    /// Whether it depends on a variable.
    pub fn uses(&self, variable: Variable) -> bool {
        self.formula.as_ref().map_or(variable == Variable::U, |formula| formula.uses(variable))
    }

    /// The formula that it follows, at least within any bounds.
    pub fn formula(&self) -> Option<&Formula> {
        self.formula.as_ref()
    }

    /// Whether it depends on place.
    pub fn varies_in_space(&self) -> bool {
        Variable::AXES.into_iter().any(|axis| self.uses(axis))
    }

    /// Whether it depends on place or time.
    pub fn varies(&self) -> bool {
        self.varies_in_space() || self.uses(Variable::Time)
    }

    /// Its value.
    pub fn at(&self, u: f64, site: &Site) -> f64 {
        (self.one)(u, site)
    }

    /// Its values at many u and sites.
    pub fn fill(&self, u: &[f64], sites: Sites, values: &mut [f64]) {
        (self.many)(u, sites, values);
    }

    /// The function of u alone that it is at one site.
    pub fn frozen(&self, site: Site) -> Self {
        let one = self.one.clone();
        if self.varies() { Self::new(move |u| one(u, &site)) } else { self.clone() }
    }

    /// The same between `low` and `high`, and `outside` beyond them.
    pub fn within(
        self,
        [low, high]: [f64; 2],
        outside: impl Fn(f64, &Site) -> f64 + Clone + Send + Sync + 'static,
    ) -> Self {
        let is_outside = move |u: f64| u < low || u > high;
        let (inside, single, formula) = (self.clone(), outside.clone(), self.formula.clone());
        let many = move |u: &[f64], sites: Sites, values: &mut [f64]| {
            self.fill(u, sites, values);
            for (index, (value, &u)) in
                values.iter_mut().zip(u).enumerate().filter(|(_, (_, u))| is_outside(**u))
            {
                *value = outside(u, &sites.get(index));
            }
        };
        let one = move |u, site: &Site| if is_outside(u) { single(u, site) } else { inside.at(u, site) };
        Self { one: Arc::new(one), many: Arc::new(many), formula }
    }
}
