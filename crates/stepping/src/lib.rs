//! Stabilised BDF stepping and its error control, over any spatial form.
//!
//! A [`SpatialForm`] turns a model into steps on its own coordinates. An [`Integrator`] keeps the history and chooses
//! the steps, and a [`Field`] is a solution that outlives both.
//!
//! The `gtransnet` crate is the stable interface; what it does not re-export may change.

mod bdf;
mod encoding;
mod false_flux;
mod field;
mod form;
mod guidance;
mod integrator;
mod points;
mod scheme;
mod state;
mod totals;

pub use bdf::Bdf;
pub use encoding::{Decoder, Encoder};
pub use false_flux::FalseFlux;
pub use field::{
    Expansion, Field, Mosaic, Quantity, field_of_parts, on_the_tiles_of, one_field_of, quantities_at,
    tiles_of,
};
pub use form::{
    Adapt, Advance, Diagnostics, Job, Key, Report, Sampler, Size, SpatialForm, report_from_sizes,
};
pub use gtransnet_linalg::Precision;
pub use guidance::{Guidance, Implicit, Overshoot};
pub use integrator::{
    Integrator, Order, Stepping, age, change_form, has_just_jumped, keeping_rates, last_deviation,
    masses_and_errors, rates, resume_from_parts, saved_field, step_and_measure, step_back,
    takes_implicit_steps, was_saved_by, was_saved_on_tiles,
};
pub use points::{check_points, check_values, evaluate, fingerprint, norm, sample};
pub use scheme::{Scaled, Scheme};
pub use state::{Parts, PartsMut, State, Summary};
pub use totals::Totals;
