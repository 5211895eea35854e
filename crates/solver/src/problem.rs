//! What a caller states.

use std::fmt;

use gtransnet_expression::Expression;
use gtransnet_model::{Mechanics, Part, Site, Symbol, Terms};

use crate::{Domain, Error, Formula, Model, SolverError, System};

/// An initial-value problem.
#[derive(Clone)]
#[non_exhaustive]
pub struct Problem {
    /// Where.
    pub domain: Domain,
    /// The equation.
    pub model: Model,
    pub(crate) initial: Formula,
    /// The amplitude of random noise added to the initial field.
    ///
    /// It is uniform in ±`noise`, independent at the nodes of a lattice one interface width apart, linear
    /// between them, and shifted so that it adds no mass. Neither the solver's settings nor the number of
    /// threads change it.
    pub noise: f64,
    /// The seed of the noise and of the network.
    pub seed: u64,
    /// The end time.
    pub end: f64,
    /// A fixed time step. Without one the step adapts.
    pub step: Option<f64>,
    /// The error allowed to an adaptive step, relative to the variation of u.
    pub tolerance: Option<f64>,
    /// Choices that the caller would rather make.
    pub settings: Settings,
    /// In place, time and the symbols of the fields.
    #[doc(hidden)]
    pub integrands: Vec<Expression>,
}

impl Problem {
    /// From `initial` at t = 0 to `end`, with no noise, seed 1 and everything else left to the [`Plan`](crate::Plan).
    pub fn new(
        domain: Domain,
        model: Model,
        initial: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
        end: f64,
    ) -> Self {
        Self::from_formula(domain, model, Formula::of_place(initial), end)
    }

    /// The same from a formula in `x`, `y` and `z`, of which no speck is missed.
    pub fn from_formula(domain: Domain, model: Model, initial: impl Into<Formula>, end: f64) -> Self {
        let (initial, settings) = (initial.into(), Settings::default());
        Self {
            domain,
            model,
            initial,
            noise: 0.0,
            seed: 1,
            end,
            step: None,
            tolerance: None,
            settings,
            integrands: Vec::new(),
        }
    }

    /// Several fields, each with its own initial value and noise. The `model` then stands for the system, and is not to be changed.
    pub fn from_system(domain: Domain, system: &System, end: f64) -> Result<Self, Error> {
        let terms = Terms::new(system, &domain)?;
        let first = terms.fields[0].initial.clone();
        Ok(Self::from_formula(domain, Model::of_system(terms), first, end))
    }

    /// Has [`Simulation::integrals`](crate::Simulation::integrals) give that of one more formula, which may use what the source of a system may.
    pub fn add_integral(&mut self, formula: &str) -> Result<(), Error> {
        let scope = self.model.names(self.domain.dimension()).of_sources(None);
        let parsed = Expression::parse_in(formula, &scope)
            .map_err(|error| SolverError::Formula(format!("`{formula}`: {error}")))?;
        self.integrands.push(parsed);
        Ok(())
    }

    /// The initial value and the amplitude of the noise of each field.
    pub(crate) fn initial_fields(&self) -> Vec<(&Formula, f64)> {
        match self.model.system() {
            Some(terms) => terms.fields.iter().map(|own| (&own.initial, own.noise)).collect(),
            None => vec![(&self.initial, self.noise)],
        }
    }

    /// Whether a term of a system, or an integrand, takes a gradient at the points. A random flux does.
    pub(crate) fn needs_slopes(&self) -> bool {
        let terms = self.model.system().into_iter().flat_map(|terms| terms.expressions());
        let mut fields = self.model.system().into_iter().flat_map(|terms| &terms.fields);
        terms.chain(&self.integrands).flat_map(Symbol::all_in).any(Symbol::is_a_slope)
            || fields.any(|own| own.thermal_energy > 0.0 && own.equation.is_of_fourth_order())
            || self.mechanics().is_some()
    }

    /// Its flow or its elasticity.
    pub(crate) fn mechanics(&self) -> Option<&Mechanics> {
        self.model.system()?.mechanics.as_ref()
    }

    /// Whether an integrand takes the rate of a field.
    pub(crate) fn needs_rates(&self) -> bool {
        self.integrands.iter().flat_map(Symbol::all_in).any(|own| own.part == Part::Rate)
    }

    /// The initial field without its noise.
    pub(crate) fn initial_at(&self, point: &[f64]) -> f64 {
        self.initial.at_site(&Site::new(point, 0.0))
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = formatter.debug_struct("Problem");
        fields.field("domain", &self.domain).field("model", &self.model).field("end", &self.end);
        fields.field("settings", &self.settings).finish_non_exhaustive()
    }
}

/// The form of the equations in space.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The weak form on one network, in the domain's Laplace modes. It is the default if the network's size or shape is given.
    Galerkin,
    /// The paper's least-squares collocation, with its projection. It takes fixed steps only.
    Collocation,
    /// The weak form on tiles that share one small network: the default.
    Tiles,
}

/// The solver's settings. Whatever is `None` is chosen.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The form in space.
    pub method: Option<Method>,
    /// For tiles, the one setting to raise for more resolution: 2 halves the side of a tile.
    pub refinement: Option<f64>,
    /// The number N of features of one network over the whole domain.
    pub features: Option<usize>,
    /// The widths of the hidden layers; the last is N.
    pub layers: Option<Vec<usize>>,
    /// The shape parameter γ, for the domain scaled so that its longest side is 1.
    pub gamma: Option<f64>,
    /// The number of quadrature points to aim at.
    pub points: Option<usize>,
    /// κ.
    pub stabilization: Option<f64>,
    /// Γ, the greatest value of a variable mobility. By default it is found at each step, except in collocation.
    pub mobility_bound: Option<f64>,
    /// The order in time, 1 or 2.
    pub order: Option<usize>,
}

impl Settings {
    /// The name of a setting that only one network over the whole domain has, if any is given.
    pub(crate) fn first_network_setting(&self) -> Option<&'static str> {
        let settings = [
            ("solver.features", self.features.is_some()),
            ("solver.layers", self.layers.is_some()),
            ("solver.gamma", self.gamma.is_some()),
            ("solver.points", self.points.is_some()),
        ];
        settings.into_iter().find_map(|(name, is_given)| is_given.then_some(name))
    }
}
