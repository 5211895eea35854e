//! Solves the Cahn-Hilliard equation on any domain, without a mesh:
//!
//! ∂u/∂t = ∇·(M(u) ∇μ) + s,  μ = F′(u) − ε²Δu.
//!
//! State a [`Problem`], let a [`Plan`] choose everything else, and step a [`Simulation`]:
//!
//! ```
//! use gtransnet::{Domain, Model, Plan, Problem, Simulation};
//!
//! let domain = Domain::cuboid(&[0.0], &[1.0])?;
//! let problem = Problem::new(domain, Model::new(0.05), |x| (x[0] - 0.5).signum(), 2.0);
//! let mut simulation = Simulation::new(&Plan::new(problem)?)?;
//! simulation.advance_to(2.0)?;
//!
//! // The jump has relaxed to the tanh profile, whose energy is 2√2 ε / 3.
//! assert!((simulation.record().free_energy - 0.04714).abs() < 1e-4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Walls are neutral and closed, unless the model has a [`Wall`] that says otherwise:
//!
//! ```
//! use gtransnet::{Domain, Formula, Model, Plan, Problem, Side, Simulation, Wall};
//!
//! let fed = Wall::new().on_sides(&[Side::XMin]).with_flux(Formula::parse("2 * t")?);
//! let problem = Problem::new(Domain::cuboid(&[0.0], &[1.0])?, Model::new(0.05).with_wall(fed), |_| -1.0, 0.5);
//! let mut simulation = Simulation::new(&Plan::new(problem)?)?;
//! simulation.advance_to(0.5)?;
//! assert!((simulation.record().mass - (-1.0 + 0.25)).abs() < 1e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Whatever takes a closure also takes a [`Formula`]. Prefer that: a formula has bounds, so no pulse, patch or speck
//! of it is missed.
//!
//! ```
//! use gtransnet::{Domain, Formula, Model, Plan, Problem, Simulation};
//!
//! let slotted = Formula::parse("if(abs(x - 0.47) < 1e-4, 1, -1)")?;
//! let domain = Domain::implicit_from_formula(slotted, &[0.0, 0.0], &[1.0, 1.0])?;
//! let model = Model::new(0.1).with_source_formula(Formula::parse("if(0.5 < t < 0.501, -100, 0)")?);
//! let problem = Problem::from_formula(domain, model, Formula::parse("-1")?, 1e6);
//! let mut simulation = Simulation::new(&Plan::new(problem)?)?;
//! simulation.advance_to(1e6)?;
//! assert!((simulation.record().mass + 1.1 * 0.9998).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`System`] couples any number of Cahn-Hilliard, Allen-Cahn, diffusion and Poisson fields through one free energy:
//!
//! ```
//! use gtransnet::{Domain, Equation, Plan, Problem, Simulation, System, Unknown};
//!
//! let drop = Unknown::new("phi", Equation::AllenCahn)
//!     .with_gradient_coefficient(1.0)
//!     .with_initial("tanh((20 - hypot(x, y)) / sqrt(2))");
//! let system = System::new("(phi^2 - 1)^2 / 4").with_field(drop);
//! let mut problem = Problem::from_system(Domain::cuboid(&[0.0, 0.0], &[40.0, 40.0])?, &system, 100.0)?;
//! problem.add_integral("4 * (1 + phi) / 2")?;
//! let mut simulation = Simulation::new(&Plan::new(problem)?)?;
//! let area = simulation.integrals()[0];
//! simulation.advance_to(100.0)?;
//!
//! // A circle that moves by its curvature loses area at the rate 2π.
//! assert!(((area - simulation.integrals()[0]) / 628.3 - 1.0).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! To choose the network, the points and the scheme yourself, as the paper does, use [`method`].

pub use gtransnet_geometry::{Domain, GeometryError, Symmetry};
pub use gtransnet_model::{
    Coefficient, Elasticity, Equation, FieldWall, Flow, Formula, Mobility, Model, Potential, Side,
    SolverError, System, Unknown, Wall,
};
pub use gtransnet_solver::{
    Choice, Error, FieldRecord, MechanicalRecord, Method, Plan, Problem, Record, Settings, Simulation,
    WallRecord, Warning,
};
pub use gtransnet_stepping::Field;
pub use ndarray;

/// The parts of the method, with nothing chosen for you.
///
/// ```
/// use std::sync::Arc;
///
/// use gtransnet::method::*;
/// use gtransnet::{Domain, Mobility, Model};
///
/// let domain = Domain::cuboid(&[0.0, 0.0], &[1.0, 1.0])?;
/// let network = Network::new(Architecture::new(&[400, 200], 5.0, &[0.5, 0.5], 0.75))?;
/// let centres = domain.cell_centres(domain.min(), domain.max(), 50)?;
/// let points = CollocationPoints::uniform(&domain, centres, 200, domain.quadrature(1600)?)?;
/// let model = Model::new(0.06).with_mobility(Mobility::constant(0.05));
///
/// let form = Arc::new(Collocation::new(network, points, model, Scheme::new(2.0))?);
/// let initial = form.fit(&|x| 0.1 * (6.0 * x[0]).cos())?;
/// let mut run = Integrator::new(form, initial, Order::Second, Stepping::Fixed(0.01))?;
/// run.advance_to(0.5)?;
/// assert!(run.mass_error() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub mod method {
    pub use gtransnet_basis::{Architecture, BasisError, Network, Operator, Purpose, Stream};
    pub use gtransnet_geometry::{Boundary, Gap, PeriodicPairs, Quadrature};
    #[cfg(feature = "lapack")]
    pub use gtransnet_global::Textbook;
    pub use gtransnet_global::{Collocation, CollocationPoints, Galerkin};
    pub use gtransnet_stepping::{
        Diagnostics, Integrator, Order, Precision, Scheme, SpatialForm, State, Stepping,
    };
}
