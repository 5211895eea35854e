//! The equation: ∂u/∂t = ∇·(M(u) ∇μ) + s, with μ = F′(u) − ε²Δu.

use std::fmt;
use std::sync::Arc;

use crate::error::require_positive;
use crate::function::Function;
use crate::site::Sites;
use crate::{Formula, Names, Potential, Site, SolverError, Terms, Variable, Wall};

/// The mobility M(u).
#[derive(Clone)]
pub struct Mobility(Law);

#[derive(Clone)]
enum Law {
    Constant(f64),
    Variable { value: Function, slope: Function },
}

impl Mobility {
    /// A constant, the paper's D.
    pub fn constant(value: f64) -> Self {
        Self(Law::Constant(value))
    }

    /// A function of u, from M and M′.
    ///
    /// Where u overshoots a pure phase and M turns negative or undefined, it counts as zero.
    pub fn variable(
        value: impl Fn(f64) -> f64 + Send + Sync + 'static,
        slope: impl Fn(f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self(Law::Variable { value: Function::new(value), slope: Function::new(slope) })
    }

    /// A mobility in u that may also depend on x, y, z and t, which only tiles can run.
    pub fn from_formula(mobility: Formula) -> Self {
        if let Some(value) = mobility.as_constant() {
            return Self::constant(value);
        }
        let slope = Function::from_formula(mobility.derivative(Variable::U));
        Self(Law::Variable { value: Function::from_formula(mobility), slope })
    }

    /// The value, if it depends on nothing.
    pub fn as_constant(&self) -> Option<f64> {
        match self.0 {
            Law::Constant(value) => Some(value),
            Law::Variable { .. } => None,
        }
    }

    /// M(u) as given, even where it is negative, if it depends on u alone.
    #[doc(hidden)]
    pub fn value(&self, u: f64) -> f64 {
        self.at(u, &Site::ANY)
    }

    /// The same at a site.
    #[doc(hidden)]
    pub fn at(&self, u: f64, site: &Site) -> f64 {
        match &self.0 {
            Law::Constant(value) => *value,
            Law::Variable { value, .. } => value.at(u, site),
        }
    }

    #[doc(hidden)]
    pub fn uses(&self, variable: Variable) -> bool {
        matches!(&self.0, Law::Variable { value, .. } if value.uses(variable))
    }

    #[doc(hidden)]
    pub fn formula(&self) -> Option<&Formula> {
        if let Law::Variable { value, .. } = &self.0 { value.formula() } else { None }
    }

    /// M(u) as the steps use it.
    #[doc(hidden)]
    pub fn clamped(&self, u: f64) -> f64 {
        self.value(u).max(0.0)
    }

    /// [`Mobility::clamped`] at many values of u.
    #[doc(hidden)]
    pub fn fill_clamped(&self, u: &[f64], sites: Sites, values: &mut [f64]) {
        match &self.0 {
            Law::Constant(value) => values.fill(*value),
            Law::Variable { value, .. } => value.fill(u, sites, values),
        }
        values.iter_mut().for_each(|value| *value = value.max(0.0));
    }

    /// [`Mobility::clamped`] and its derivative.
    #[doc(hidden)]
    pub fn clamped_with_slope(&self, u: f64, site: &Site) -> (f64, f64) {
        match (self.at(u, site).max(0.0), &self.0) {
            (value, Law::Variable { slope, .. }) if value > 0.0 => (value, slope.at(u, site)),
            (value, _) => (value, 0.0),
        }
    }
}

impl fmt::Debug for Mobility {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Mobility").field("constant", &self.as_constant()).finish_non_exhaustive()
    }
}

/// The Cahn-Hilliard equation ∂u/∂t = ∇·(M(u) ∇μ) + s, with μ = F′(u) − ε²Δu.
#[derive(Clone)]
pub struct Model {
    epsilon: f64,
    potential: Potential,
    mobility: Mobility,
    source: Option<Formula>,
    walls: Vec<Wall>,
    /// If there are several fields, these take the place of all the above.
    system: Option<Arc<Terms>>,
}

/// The model with its potential followed nearer to its bounds, which takes implicit steps to bear.
pub fn closer_to_bounds(model: &Model, sites: &[Site]) -> Model {
    model.clone().with_potential(model.potential.closer_to_bounds(sites))
}

impl Model {
    /// The double well with this ε, mobility 1, no source, and walls that are neutral and closed.
    pub fn new(epsilon: f64) -> Self {
        Self {
            epsilon,
            potential: Potential::double_well(),
            mobility: Mobility::constant(1.0),
            source: None,
            walls: Vec::new(),
            system: None,
        }
    }

    /// The same with another potential.
    pub fn with_potential(self, potential: Potential) -> Self {
        Self { potential, ..self }
    }

    /// The same with another mobility.
    pub fn with_mobility(self, mobility: Mobility) -> Self {
        Self { mobility, ..self }
    }

    /// The same with the source s(x, t).
    pub fn with_source(self, source: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static) -> Self {
        self.with_source_formula(Formula::of_place_and_time(source))
    }

    /// The same with a formula, of which no pulse or patch is missed. One that depends on u needs tiles.
    pub fn with_source_formula(self, source: Formula) -> Self {
        Self { source: Some(source), ..self }
    }

    /// The same with one more entry for the wall, which only tiles can run. The first that matches a point applies.
    pub fn with_wall(mut self, wall: Wall) -> Self {
        self.walls.push(wall);
        self
    }

    /// ε.
    pub fn epsilon(&self) -> f64 {
        self.epsilon
    }

    /// F.
    pub fn potential(&self) -> &Potential {
        &self.potential
    }

    /// M.
    pub fn mobility(&self) -> &Mobility {
        &self.mobility
    }

    /// Refuses what only tiles can run.
    #[doc(hidden)]
    pub fn require_basic(&self) -> Result<(), SolverError> {
        match self.first_extension() {
            Some((_, what)) => Err(SolverError::Mismatch(format!("{what} needs tiles, and not one network"))),
            None => Ok(()),
        }
    }

    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), SolverError> {
        require_positive("epsilon", self.epsilon)?;
        self.mobility.as_constant().map_or(Ok(()), |mobility| require_positive("the mobility", mobility))
    }
}

/// These serve the other gtransnet crates, and are no stable interface.
#[doc(hidden)]
impl Model {
    pub fn of_system(terms: Terms) -> Self {
        Self { system: Some(terms.into()), ..Self::new(1.0) }
    }

    pub fn system(&self) -> Option<&Arc<Terms>> {
        self.system.as_ref()
    }

    /// Those of its fields, on a domain of this dimension.
    pub fn names(&self, dimension: usize) -> Names {
        self.system.as_ref().map_or_else(|| Names::of_one_field(dimension), |system| system.names.clone())
    }

    /// The number of fields.
    pub fn fields(&self) -> usize {
        self.system.as_ref().map_or(1, |system| system.fields.len())
    }

    pub fn walls(&self) -> &[Wall] {
        &self.walls
    }

    pub fn source_formula(&self) -> Option<&Formula> {
        self.source.as_ref()
    }

    /// The source, if it depends on u.
    pub fn reaction(&self) -> Option<&Formula> {
        self.source.as_ref().filter(|source| source.uses(Variable::U))
    }

    /// The first thing in the model that only tiles can run: its key in a case file, and what it is.
    pub fn first_extension(&self) -> Option<(&'static str, &'static str)> {
        let varies =
            |uses: &dyn Fn(Variable) -> bool| uses(Variable::Time) || Variable::AXES.into_iter().any(uses);
        let extensions = [
            (self.system.is_some(), "field", "a system of fields"),
            (!self.walls.is_empty(), "wall", "a condition on the wall"),
            (self.potential.value.varies(), "model.potential", "a potential that depends on place or time"),
            (
                varies(&|variable| self.mobility.uses(variable)),
                "model.mobility",
                "a mobility that depends on place or time",
            ),
            (self.reaction().is_some(), "model.source", "a source that depends on u"),
        ];
        extensions.into_iter().find_map(|(is_there, key, what)| is_there.then_some((key, what)))
    }

    /// Whether F or M depends on a variable, or any term of a system does.
    pub fn has_coefficient_in(&self, variable: Variable) -> bool {
        self.system.as_ref().is_some_and(|system| system.uses(variable))
            || self.potential.uses(variable)
            || self.mobility.uses(variable)
    }

    /// Whether it has anything that only tiles can run.
    pub fn is_extended(&self) -> bool {
        self.first_extension().is_some()
    }

    /// Whether something from outside does work on the field, so that its energy may rise.
    pub fn is_driven(&self) -> bool {
        self.system.as_ref().is_some_and(|system| system.is_driven())
            || self.source.is_some()
            || self.potential.uses(Variable::Time)
            || self.walls.iter().any(Wall::is_driven)
    }

    /// The formulas that a step takes: F′, M, the source and those of the walls.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let of_walls = self.walls.iter().flat_map(|wall| wall.formulas().map(|(_, formula)| formula));
        [self.potential.slope.formula(), self.mobility.formula(), self.source.as_ref()]
            .into_iter()
            .flatten()
            .chain(of_walls)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = formatter.debug_struct("Model");
        fields
            .field("epsilon", &self.epsilon)
            .field("potential", &self.potential)
            .field("mobility", &self.mobility);
        fields.finish_non_exhaustive()
    }
}
