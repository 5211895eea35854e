//! The equation: ∂u/∂t = ∇·(M(u) ∇μ) + s, with μ = F′(u) − ε²Δu.

use std::fmt;
use std::sync::Arc;

use crate::error::require_positive;
use crate::{Function, Potential, SolverError};

pub(crate) type Source = dyn Fn(&[f64], f64) -> f64 + Send + Sync;

/// The mobility M(u).
#[derive(Clone)]
pub struct Mobility(Law);

#[derive(Clone)]
enum Law {
    Constant(f64),
    Variable { value: Function, slope: Function },
}

/// The mobility with this M and M′.
pub fn mobility_of([value, slope]: [Function; 2]) -> Mobility {
    Mobility(Law::Variable { value, slope })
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
        mobility_of([Function::new(value), Function::new(slope)])
    }

    /// The value, if it does not depend on u.
    pub fn as_constant(&self) -> Option<f64> {
        match self.0 {
            Law::Constant(value) => Some(value),
            Law::Variable { .. } => None,
        }
    }

    /// M(u) as given, even where it is negative.
    pub fn value(&self, u: f64) -> f64 {
        match &self.0 {
            Law::Constant(value) => *value,
            Law::Variable { value, .. } => value.at(u),
        }
    }

    /// M(u) as the steps use it.
    pub(crate) fn clamped(&self, u: f64) -> f64 {
        self.value(u).max(0.0)
    }

    /// [`Mobility::clamped`] at many values of u.
    pub(crate) fn fill_clamped(&self, u: &[f64], values: &mut [f64]) {
        match &self.0 {
            Law::Constant(value) => values.fill(*value),
            Law::Variable { value, .. } => value.fill(u, values),
        }
        values.iter_mut().for_each(|value| *value = value.max(0.0));
    }

    /// [`Mobility::clamped`] and its derivative.
    pub(crate) fn clamped_with_slope(&self, u: f64) -> (f64, f64) {
        match (self.clamped(u), &self.0) {
            (value, Law::Variable { slope, .. }) if value > 0.0 => (value, slope.at(u)),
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
    pub(crate) epsilon: f64,
    pub(crate) potential: Potential,
    pub(crate) mobility: Mobility,
    pub(crate) source: Option<Arc<Source>>,
}

/// The model with its potential followed nearer to its bounds, which takes implicit steps to bear.
pub fn closer_to_bounds(model: &Model) -> Model {
    model.clone().with_potential(model.potential.closer_to_bounds())
}

impl Model {
    /// The double well with this ε, mobility 1 and no source.
    pub fn new(epsilon: f64) -> Self {
        Self { epsilon, potential: Potential::double_well(), mobility: Mobility::constant(1.0), source: None }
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
        Self { source: Some(Arc::new(source)), ..self }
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

    /// s(x, t), if the model has a source.
    pub fn source(&self, point: &[f64], time: f64) -> Option<f64> {
        self.source.as_ref().map(|source| source(point, time))
    }

    /// Whether something from outside does work on the field, so that its energy may rise.
    pub(crate) fn is_driven(&self) -> bool {
        self.source.is_some()
    }

    pub(crate) fn validate(&self) -> Result<(), SolverError> {
        require_positive("epsilon", self.epsilon)?;
        self.mobility.as_constant().map_or(Ok(()), |mobility| require_positive("the mobility", mobility))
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
