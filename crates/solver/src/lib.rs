//! A [`Problem`], the [`Plan`] that chooses everything else, and the [`Simulation`] that steps it.
//!
//! Users reach these through the crate `gtransnet`.

mod error;
mod noise;
mod plan;
mod problem;
mod readable;
mod simulation;
mod start;
mod tiles;
mod warning;
mod watch;

pub use error::Error;
pub use gtransnet_equations::WallRecord;
pub use gtransnet_geometry::{Domain, GeometryError, Symmetry};
pub use gtransnet_model::{
    Coefficient, Elasticity, Equation, FieldWall, Flow, Formula, Mobility, Model, Potential, Side,
    SolverError, System, Unknown, Wall,
};
pub use gtransnet_stepping::Field;
pub use gtransnet_tiles::{Communicator, Placement, Ranks, Traffic};
pub use plan::{
    Choice, Plan, extent_of_own_tiles, initial_field, shared_plan, with_first_order_steps, with_first_stop,
    with_fixed_tiles,
};
pub use problem::{Method, Problem, Settings};
pub use simulation::{FieldRecord, MechanicalRecord, Record, Simulation, resume_from_parts, take_back_step};
pub use warning::Warning;
