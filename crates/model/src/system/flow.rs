//! A flow that carries the fields of a system, as a user states it and as terms at a point.

use gtransnet_expression::Expression;

use super::mechanics::{Law, vector};
use super::names::{Names, parse};
use crate::SolverError;
use crate::error::term_fault;

/// An incompressible flow. It carries every field of a [`System`](crate::System) but a Poisson one.
///
/// Its terms are numbers, or formulas in the fields, place and time. A vector has one for each axis.
#[derive(Debug, Clone, Default)]
pub struct Flow {
    pub(super) velocity: Option<Vec<String>>,
    viscosity: Option<String>,
    density: Option<String>,
    gravity: Option<Vec<String>>,
    force: Option<Vec<String>>,
    surface_tension: Option<f64>,
    pub(super) initial: Option<Vec<String>>,
}

/// The terms of ρ (∂v/∂t + v·∇v) + J·∇v = −∇p + ∇·(2ηD) + f, and of the capillary force.
#[derive(Debug, Clone)]
pub struct Fluid {
    /// η.
    pub viscosity: Expression,
    /// ρ, unless the flow is creeping.
    pub density: Option<Expression>,
    /// g, or zeros.
    pub gravity: Vec<Expression>,
    /// f without ρg, or zeros.
    pub force: Vec<Expression>,
    /// What the capillary force is scaled to, if not to the tension of the free energy.
    pub surface_tension: Option<f64>,
}

pub(super) fn texts(formulas: &[impl ToString]) -> Vec<String> {
    formulas.iter().map(ToString::to_string).collect()
}

impl Flow {
    /// Creeping flow with this dynamic viscosity.
    pub fn new(viscosity: impl ToString) -> Self {
        Self { viscosity: Some(viscosity.to_string()), ..Self::default() }
    }

    /// A velocity that is not solved for, in place and time.
    pub fn given(velocity: &[impl ToString]) -> Self {
        Self { velocity: Some(texts(velocity)), ..Self::default() }
    }

    /// With a density it obeys the Navier-Stokes equations.
    pub fn with_density(self, density: impl ToString) -> Self {
        Self { density: Some(density.to_string()), ..self }
    }

    /// The acceleration of gravity, which needs a density.
    pub fn with_gravity(self, gravity: &[impl ToString]) -> Self {
        Self { gravity: Some(texts(gravity)), ..self }
    }

    /// A force for each unit of volume. It may also use `mu(c)`, `dx(c)`, `dy(c)` and `dz(c)`.
    pub fn with_force(self, force: &[impl ToString]) -> Self {
        Self { force: Some(texts(force)), ..self }
    }

    /// Scales the capillary force, so that the interfaces of the first field that has any get this tension.
    pub fn with_surface_tension(self, tension: f64) -> Self {
        Self { surface_tension: Some(tension), ..self }
    }

    /// The velocity at t = 0, a formula of place, which needs a density. By default the fluid is at rest.
    pub fn with_initial(self, velocity: &[impl ToString]) -> Self {
        Self { initial: Some(texts(velocity)), ..self }
    }

    pub(super) fn law(&self, names: &Names) -> Result<Law, SolverError> {
        let given = [
            ("flow.viscosity", self.viscosity.is_some()),
            ("flow.density", self.density.is_some()),
            ("flow.gravity", self.gravity.is_some()),
            ("flow.force", self.force.is_some()),
            ("flow.surface_tension", self.surface_tension.is_some()),
            ("flow.initial", self.initial.is_some()),
        ];
        if let Some(velocity) = &self.velocity {
            if let Some((key, _)) = given.into_iter().find(|own| own.1) {
                return term_fault(
                    key,
                    "is for a flow that is solved for, and this one has a given `velocity`; remove one of them",
                );
            }
            return Ok(Law::Given(vector(
                "flow.velocity",
                Some(velocity),
                &names.of_place_and_time(),
                names.dimension,
            )?));
        }
        let Some(viscosity) = &self.viscosity else {
            return term_fault("flow.viscosity", "missing; a flow needs it, or a given `velocity`");
        };
        if names.dimension == 1 {
            return term_fault(
                "flow.viscosity",
                "a flow is solved for in 2D and 3D; on a line, give its `velocity`",
            );
        } else if self.density.is_none() && self.gravity.is_some() {
            return term_fault(
                "flow.gravity",
                "needs a `density`; in a creeping flow, give density times gravity as `force`",
            );
        } else if self.density.is_none() && self.initial.is_some() {
            return term_fault(
                "flow.initial",
                "needs a `density`, since a creeping flow follows from its forces; remove it",
            );
        } else if self.surface_tension.is_some_and(|tension| !(0.0..1e100).contains(&tension)) {
            return term_fault("flow.surface_tension", "give zero or a positive number");
        }
        let (scope, axes) = (names.without_mechanics(names.of_coefficients(None)), names.dimension);
        Ok(Law::Fluid(Fluid {
            viscosity: parse("flow.viscosity", viscosity, &scope)?,
            density: self.density.as_ref().map(|text| parse("flow.density", text, &scope)).transpose()?,
            gravity: vector("flow.gravity", self.gravity.as_ref(), &names.of_place_and_time(), axes)?,
            force: vector(
                "flow.force",
                self.force.as_ref(),
                &names.without_mechanics(names.of_sources(None)),
                axes,
            )?,
            surface_tension: self.surface_tension,
        }))
    }
}
