//! What is solved: the free energy, the mobility, the source and the walls. It knows no discretisation.
//!
//! The `gtransnet` crate is the stable interface; what it does not re-export may change.

mod error;
mod formula;
mod function;
mod model;
mod peak;
mod phases;
mod potential;
mod site;
mod system;
mod timetable;
mod wall;
mod wetting;

pub use error::{SolverError, require, require_positive, term_fault};
pub use formula::{Formula, Variable};
pub use function::Function;
pub use model::{Mobility, Model, closer_to_bounds};
pub use peak::Peak;
pub use phases::{Phases, grid, zero_between};
pub use potential::Potential;
pub use site::{Site, Sites};
pub use system::{
    COMPONENTS, Coefficient, Elasticity, Equation, FieldTerms, FieldWall, Flow, Fluid, Law, Mechanics, Names,
    Part, Response, Solid, Support, Symbol, System, Terms, Unknown, WallParts, with_the_unknown_of_a_total,
};
pub use timetable::Timetable;
pub use wall::{ON_A_SIDE, OnMu, OnU, Side, V, Wall};
pub use wetting::Wetting;
