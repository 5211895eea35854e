//! The Cahn-Hilliard model, its spatial forms and stabilised BDF stepping.
//!
//! A [`Model`] states the equation. A [`SpatialForm`], the paper's [`Collocation`], [`Galerkin`] or [`Tiled`], turns it
//! into steps on its own coordinates. An [`Integrator`] keeps the history and chooses the steps.
//!
//! The `gtransnet` crate is the stable interface; what it does not re-export may change.

mod bdf;
mod collocation;
mod encoding;
mod error;
mod field;
mod form;
mod formula;
mod function;
mod galerkin;
mod guidance;
mod integrator;
mod model;
mod nodes;
mod phases;
mod potential;
mod scheme;
mod site;
mod tiled;
mod wall;
mod wetting;

#[cfg(feature = "lapack")]
pub use collocation::Textbook;
pub use collocation::{Collocation, CollocationPoints};
pub use encoding::{Decoder, Encoder};
pub use error::SolverError;
pub use field::{Field, Mosaic, Quantity, field_of_parts, on_the_tiles_of, quantities_at, tiles_of};
pub use form::{Diagnostics, SpatialForm, State};
pub use formula::{Formula, Variable};
pub use galerkin::Galerkin;
pub use gtransnet_linalg::Precision;
pub use guidance::{Guidance, Implicit, Overshoot};
pub use integrator::{
    Integrator, Order, Stepping, age, change_tiles, has_just_jumped, last_deviation, resume_from_parts,
    saved_field, step_and_measure, step_back, was_saved_on_tiles,
};
pub use model::{Mobility, Model, closer_to_bounds};
pub use nodes::sample;
pub use phases::{Phases, grid, zero_between};
pub use potential::Potential;
pub use scheme::Scheme;
pub use site::Site;
pub use tiled::{Fit, Outlook, STEEP, SpatialAccuracy, Tiled, Verdict};
pub use wall::{ON_A_SIDE, OnMu, OnU, Side, Wall};
