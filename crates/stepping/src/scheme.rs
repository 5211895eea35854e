//! The constants of the splitting, and the units that the solver works in.

use gtransnet_linalg::Precision;
use gtransnet_model::{Model, SolverError, require, require_positive};

use crate::Guidance;

/// How a model is split into its implicit and explicit parts, and stored.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Scheme {
    /// κ: the step takes κu implicitly and f(u) − κu explicitly.
    pub stabilization: f64,
    /// Γ ≥ max M: the step takes ΓΔμ implicitly. It matters for a variable mobility only.
    ///
    /// Collocation needs it. Without it the Galerkin form takes the greatest M of each step.
    pub mobility_bound: Option<f64>,
    /// The precision of the matrices that a step streams. States are always in double.
    pub precision: Precision,
    /// The size of the domain. Lengths are divided by it.
    pub length_unit: f64,
    /// A typical F″ / 2. The chemical potential is divided by it.
    pub potential_unit: f64,
    /// A uniform state that collocation measures u and μ from, since its features hold no exact constant.
    pub reference: Option<f64>,
    #[doc(hidden)]
    pub guidance: Guidance,
}

impl Scheme {
    /// This κ, single precision, and units of 1 as in the paper.
    pub fn new(stabilization: f64) -> Self {
        Self {
            stabilization,
            mobility_bound: None,
            precision: Precision::Single,
            length_unit: 1.0,
            potential_unit: 1.0,
            reference: None,
            guidance: Guidance::default(),
        }
    }

    /// The same with this Γ.
    pub fn with_mobility_bound(self, bound: f64) -> Self {
        Self { mobility_bound: Some(bound), ..self }
    }

    /// The same in another precision.
    pub fn with_precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }
}

/// A model in the scheme's units: x over the length unit, μ over the potential unit, u and t as they are.
#[derive(Clone)]
pub struct Scaled {
    /// In the caller's units.
    pub model: Model,
    /// The source of the units.
    pub scheme: Scheme,
    /// ε².
    pub gradient: f64,
    /// κ.
    pub stabilization: f64,
    /// D where the mobility is constant, else Γ, else the caller's unit of mobility.
    pub mobility: f64,
    /// The same in the caller's units.
    pub mobility_bound: f64,
    /// u in the reference state, or zero.
    pub origin: f64,
    /// f(u) there.
    pub origin_slope: f64,
}

impl Scaled {
    /// Refuses parameters outside their ranges.
    pub fn new(model: Model, scheme: Scheme) -> Result<Self, SolverError> {
        let Scheme { stabilization, length_unit, potential_unit, .. } = scheme;
        model.validate()?;
        require(
            stabilization >= 0.0 && stabilization.is_finite(),
            "the stabilization",
            "zero or more",
            stabilization,
        )?;
        require_positive("the length unit", length_unit)?;
        require_positive("the potential unit", potential_unit)?;
        let mobility_bound = model.mobility().as_constant().or(scheme.mobility_bound).unwrap_or(1.0);
        require_positive("the mobility bound", mobility_bound)?;
        let [origin, slope] = scheme.reference.map_or([0.0; 2], |u| [u, model.potential().slope(u)]);
        require(
            (origin + slope).is_finite(),
            "the reference state",
            "finite, and in the potential's range",
            origin,
        )?;
        Ok(Self {
            origin,
            origin_slope: slope / potential_unit,
            gradient: (model.epsilon() / length_unit).powi(2) / potential_unit,
            stabilization: stabilization / potential_unit,
            mobility: mobility_bound * potential_unit / length_unit.powi(2),
            mobility_bound,
            model,
            scheme,
        })
    }

    /// f(u).
    pub fn slope(&self, u: f64) -> f64 {
        self.model.potential().slope(u) / self.scheme.potential_unit
    }

    /// Whether M depends on anything.
    pub fn has_variable_mobility(&self) -> bool {
        self.model.mobility().as_constant().is_none()
    }
}
