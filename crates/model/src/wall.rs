//! Conditions on the wall.

use gtransnet_expression::Expression;
use gtransnet_geometry::Domain;
use gtransnet_geometry::cut::{Facing, Place};

use crate::{Formula, Site, SolverError, Variable};

/// A point lies on a side of the bounding box if it is within this share of the domain's size of it.
pub const ON_A_SIDE: f64 = 2e-7;

/// A side of the domain's bounding box.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// Where x is least.
    XMin,
    /// Where x is greatest.
    XMax,
    /// Where y is least.
    YMin,
    /// Where y is greatest.
    YMax,
    /// Where z is least.
    ZMin,
    /// Where z is greatest.
    ZMax,
}

#[doc(hidden)]
impl Side {
    pub const ALL: [Self; 6] = [Self::XMin, Self::XMax, Self::YMin, Self::YMax, Self::ZMin, Self::ZMax];

    /// Its name in a case file.
    pub fn name(self) -> &'static str {
        ["x_min", "x_max", "y_min", "y_max", "z_min", "z_max"][self as usize]
    }

    pub fn facing(self) -> Facing {
        Facing { axis: self as usize / 2, is_upper: self as usize % 2 == 1 }
    }
}

/// What a wall does to u.
#[derive(Debug, Clone)]
pub enum OnU {
    /// In degrees.
    ContactAngle(Formula),
    /// w(u), so that ε² ∂u/∂n = −w′(u).
    Energy(Formula),
    /// The value of u.
    Fixed(Formula),
}

/// What a wall does to μ.
#[derive(Debug, Clone)]
pub enum OnMu {
    /// M ∂μ/∂n.
    Flux(Formula),
    /// The value of μ.
    Fixed(Formula),
    /// A flux with an unknown V, which is the same all over the entry.
    Total {
        /// The inflow through all of the entry, which decides V.
        amount: Formula,
        /// The flux. It may not depend on time, and has [`V`] in that place.
        law: Formula,
    },
}

/// The variable that is V in the law of [`OnMu::Total`].
pub const V: Variable = Variable::Time;

impl OnU {
    /// Its key in a case file, and its formula.
    pub fn named(&self) -> (&'static str, &Formula) {
        match self {
            Self::ContactAngle(formula) => ("wall.contact_angle", formula),
            Self::Energy(formula) => ("wall.energy", formula),
            Self::Fixed(formula) => ("wall.u", formula),
        }
    }
}

impl OnMu {
    /// Its key in a case file, and its formula.
    pub fn named(&self) -> (&'static str, &Formula) {
        match self {
            Self::Flux(formula) => ("wall.flux", formula),
            Self::Fixed(formula) => ("wall.mu", formula),
            Self::Total { amount, .. } => ("wall.total_flux", amount),
        }
    }

    /// The formula of the inflow for each unit of area, if it has one.
    pub fn flux(&self) -> Option<&Formula> {
        match self {
            Self::Flux(law) | Self::Total { law, .. } => Some(law),
            Self::Fixed(_) => None,
        }
    }
}

/// A part of the wall, and what holds there.
///
/// It has at most one of a contact angle, an energy and a fixed u, and at most one of a flux, a total flux and a fixed μ. A later
/// call replaces an earlier one of its group. The formulas may depend on place and time.
#[derive(Debug, Clone, Default)]
pub struct Wall {
    sides: Vec<Side>,
    region: Option<Formula>,
    on_u: Option<OnU>,
    on_mu: Option<OnMu>,
}

impl Wall {
    /// The whole wall, neutral and closed.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only what lies on these sides of the bounding box.
    pub fn on_sides(self, sides: &[Side]) -> Self {
        Self { sides: sides.to_vec(), ..self }
    }

    /// Only where a formula in x, y and z is true, as `x > 3` is. True is one, and false is zero.
    pub fn only_where(self, test: Formula) -> Self {
        Self { region: Some(test), ..self }
    }

    /// The angle at which interfaces meet the wall, in degrees, through the phase of greater u.
    pub fn with_contact_angle(self, degrees: impl Into<Formula>) -> Self {
        Self { on_u: Some(OnU::ContactAngle(degrees.into())), ..self }
    }

    /// The wall's free energy for each unit of its area, which may depend on u.
    pub fn with_energy(self, density: impl Into<Formula>) -> Self {
        Self { on_u: Some(OnU::Energy(density.into())), ..self }
    }

    /// A fixed u.
    pub fn with_u(self, value: impl Into<Formula>) -> Self {
        Self { on_u: Some(OnU::Fixed(value.into())), ..self }
    }

    /// The inflow M ∂μ/∂n of u for each unit of area, which may depend on u and μ.
    pub fn with_flux(self, inflow: impl Into<Formula>) -> Self {
        Self { on_mu: Some(OnMu::Flux(inflow.into())), ..self }
    }

    /// A given inflow through the whole entry, which may depend on time, as in charging at a constant current.
    ///
    /// The `flux` is a formula in `u`, `mu`, place, and an unknown `V` that is the same all over the entry and is
    /// chosen to give that `total`. The flux `"V"` spreads it evenly.
    pub fn with_total_flux(self, total: impl Into<Formula>, flux: &str) -> Result<Self, SolverError> {
        let names = Variable::ALL.map(|variable| if variable == V { "V" } else { variable.name() });
        let law = Expression::parse(flux, &names, &[])
            .map_err(|error| SolverError::Formula(format!("`{flux}`: {error}")))?;
        Ok(self.with_total_and_law(total.into(), Formula::in_all_variables(law)))
    }

    /// A fixed μ.
    pub fn with_mu(self, value: impl Into<Formula>) -> Self {
        Self { on_mu: Some(OnMu::Fixed(value.into())), ..self }
    }
}

/// These serve the other gtransnet crates, and are no stable interface.
#[doc(hidden)]
impl Wall {
    pub fn with_total_and_law(self, amount: Formula, law: Formula) -> Self {
        Self { on_mu: Some(OnMu::Total { amount, law }), ..self }
    }

    pub fn sides(&self) -> &[Side] {
        &self.sides
    }

    pub fn region(&self) -> Option<&Formula> {
        self.region.as_ref()
    }

    pub fn on_u(&self) -> Option<&OnU> {
        self.on_u.as_ref()
    }

    pub fn has_an_angle(&self) -> bool {
        matches!(self.on_u, Some(OnU::ContactAngle(_)))
    }

    pub fn on_mu(&self) -> Option<&OnMu> {
        self.on_mu.as_ref()
    }

    /// The key and formula of each condition.
    pub fn formulas(&self) -> impl Iterator<Item = (&'static str, &Formula)> {
        self.on_u.iter().map(OnU::named).chain(self.on_mu.iter().map(OnMu::named))
    }

    /// The number of the first entry that matches a point of the domain's wall.
    pub fn first_match(walls: &[Self], domain: &Domain, place: Place, facing: Facing) -> Option<usize> {
        let size = domain.min().iter().zip(domain.max()).map(|(min, max)| max - min).fold(0.0, f64::max);
        let bound = if facing.is_upper { domain.max() } else { domain.min() }[facing.axis];
        let is_outermost =
            (place[facing.axis] - bound).abs() <= ON_A_SIDE * size + 4.0 * f64::EPSILON * bound.abs();
        let mut site = Site { place, dimension: domain.dimension(), time: 0.0 };
        if is_outermost {
            // So that rounding does not decide a test such as `x >= 1`.
            site.place[facing.axis] = bound;
        }
        walls.iter().position(|wall| {
            (wall.sides.is_empty() || is_outermost && wall.sides.iter().any(|side| side.facing() == facing))
                && wall.region.as_ref().is_none_or(|test| test.at_site(&site).abs() > 0.0)
        })
    }

    pub fn varies_in_time(&self) -> bool {
        self.formulas().any(|(_, formula)| formula.uses(Variable::Time))
    }

    /// Whether it does work on the field.
    pub fn is_driven(&self) -> bool {
        let is_closed = |on_mu: &OnMu| matches!(on_mu, OnMu::Flux(flux) if flux.as_constant() == Some(0.0));
        self.varies_in_time() || !self.on_mu.as_ref().is_none_or(is_closed)
    }
}
