//! Several fields that share one free energy, as a user states them.

mod coefficient;
mod elasticity;
mod equation;
mod flow;
mod mechanics;
mod names;
mod terms;
mod walls;

pub use self::coefficient::Response;
pub use self::elasticity::{COMPONENTS, Elasticity, Solid};
pub use self::equation::Equation;
pub use self::flow::{Flow, Fluid};
pub use self::mechanics::{Law, Mechanics, Support};
pub use self::names::{Names, Part, Symbol, with_the_unknown_of_a_total};
pub use self::terms::{FieldTerms, Terms};
pub use self::walls::{FieldWall, WallParts};
use crate::Formula;

/// A gradient coefficient, a mobility or a diffusivity. A number or a formula converts into one.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Coefficient {
    /// One formula.
    Scalar(String),
    /// The field's row of a matrix between the fields: the name of each, with its formula.
    ByField(Vec<(String, String)>),
    /// A matrix between the axes, row by row. A row of one entry is that of the diagonal.
    ByAxis(Vec<Vec<String>>),
}

impl From<&str> for Coefficient {
    fn from(formula: &str) -> Self {
        Self::Scalar(formula.into())
    }
}

impl From<f64> for Coefficient {
    fn from(number: f64) -> Self {
        Self::Scalar(format!("{number:e}"))
    }
}

/// One field of a [`System`], or a family of them.
///
/// Its terms are numbers, or formulas as in a case file: in the names of the fields, in place and in time.
#[derive(Debug, Clone)]
pub struct Unknown {
    name: String,
    equation: Equation,
    count: Option<usize>,
    gradient_coefficient: Option<Coefficient>,
    mobility: Option<Coefficient>,
    diffusivity: Option<Coefficient>,
    source: String,
    initial: String,
    noise: f64,
    bounds: Option<[f64; 2]>,
    thermal_energy: f64,
    thermal_cutoff: Option<f64>,
}

impl Unknown {
    /// A field that starts at zero, with no source, and with a mobility or a diffusivity of one.
    pub fn new(name: &str, equation: Equation) -> Self {
        Self {
            name: name.into(),
            equation,
            count: None,
            gradient_coefficient: None,
            mobility: None,
            diffusivity: None,
            source: "0".into(),
            initial: "0".into(),
            noise: 0.0,
            bounds: None,
            thermal_energy: 0.0,
            thermal_cutoff: None,
        }
    }

    /// So many fields, as `eta1` to `eta4` are for `eta`. Their own formulas may use `i`, and `sum(…)` adds over them.
    pub fn with_count(self, count: usize) -> Self {
        Self { count: Some(count), ..self }
    }

    /// κ, in the energy κ|∇c|²/2. A phase field needs it. It may use `nx`, `ny` and `nz`, the direction of ∇c.
    pub fn with_gradient_coefficient(self, kappa: impl Into<Coefficient>) -> Self {
        Self { gradient_coefficient: Some(kappa.into()), ..self }
    }

    /// M, for a phase field. It may use that direction too.
    pub fn with_mobility(self, mobility: impl Into<Coefficient>) -> Self {
        Self { mobility: Some(mobility.into()), ..self }
    }

    /// D, for any other field.
    pub fn with_diffusivity(self, diffusivity: impl Into<Coefficient>) -> Self {
        Self { diffusivity: Some(diffusivity.into()), ..self }
    }

    /// s, which may also use `mu(c)`, `dt(c)`, `dx(c)`, `dy(c)` and `dz(c)`.
    pub fn with_source(self, source: impl ToString) -> Self {
        Self { source: source.to_string(), ..self }
    }

    /// Its value at t = 0, a formula of place.
    pub fn with_initial(self, initial: impl ToString) -> Self {
        Self { initial: initial.to_string(), ..self }
    }

    /// The amplitude of random noise that is added to that. Each field gets its own.
    pub fn with_noise(self, noise: f64) -> Self {
        Self { noise, ..self }
    }

    /// kT, for a phase field: it then feels the thermal noise that balances its mobility.
    pub fn with_thermal_energy(self, thermal_energy: f64) -> Self {
        Self { thermal_energy, ..self }
    }

    /// The length down to which that noise is white. By default it is one interface width.
    pub fn with_thermal_cutoff(self, length: f64) -> Self {
        Self { thermal_cutoff: Some(length), ..self }
    }

    /// The values between which the terms are defined. A run stops if the field passes them by 0.5% of their range.
    pub fn with_bounds(self, low: f64, high: f64) -> Self {
        Self { bounds: Some([low, high]), ..self }
    }
}

/// Any mix of Cahn-Hilliard, Allen-Cahn, diffusion and Poisson fields, at rest, in a flow or in an elastic solid.
///
/// The free energy is the integral of the potential, and of κ|∇c|²/2 for each phase field c.
#[derive(Debug, Clone)]
pub struct System {
    potential: String,
    constants: Vec<(String, f64)>,
    formulas: Vec<(String, String)>,
    unknowns: Vec<Unknown>,
    walls: Vec<FieldWall>,
    initial: Vec<(String, Formula)>,
    flow: Option<Flow>,
    elasticity: Option<Elasticity>,
}

impl System {
    /// The most fields, with each member of a family counted.
    pub const MOST_FIELDS: usize = 500;

    /// With this potential, a formula in the fields that are still to be added.
    pub fn new(potential: impl ToString) -> Self {
        let (constants, formulas, unknowns, walls, initial, flow, elasticity) = Default::default();
        Self {
            potential: potential.to_string(),
            constants,
            formulas,
            unknowns,
            walls,
            initial,
            flow,
            elasticity,
        }
    }

    /// The same with one more field, or family of fields.
    pub fn with_field(mut self, field: Unknown) -> Self {
        self.unknowns.push(field);
        self
    }

    /// The same with one field, or one member of a family, starting from this instead. [`Formula::of_place`] takes a closure.
    pub fn with_initial(mut self, field: &str, initial: Formula) -> Self {
        self.initial.push((field.into(), initial));
        self
    }

    /// The same in a flow, which adds the fields `vx`, `vy`, `vz` and `p`. It needs no other field.
    pub fn with_flow(self, flow: Flow) -> Self {
        Self { flow: Some(flow), ..self }
    }

    /// The same in an elastic solid, which adds the fields `displacement_x`, … and `stress_xx`, `stress_xy`, ….
    pub fn with_elasticity(self, elasticity: Elasticity) -> Self {
        Self { elasticity: Some(elasticity), ..self }
    }

    /// The same with a name for a number.
    pub fn with_constant(mut self, name: &str, value: f64) -> Self {
        self.constants.push((name.into(), value));
        self
    }

    /// The same with a name for a formula.
    pub fn with_formula(mut self, name: &str, formula: impl ToString) -> Self {
        self.formulas.push((name.into(), formula.to_string()));
        self
    }

    /// The same with one more entry for the wall. For each field, the first that matches a point applies.
    pub fn with_wall(mut self, wall: FieldWall) -> Self {
        self.walls.push(wall);
        self
    }
}
