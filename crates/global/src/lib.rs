//! One network over the whole domain: the paper's [`Collocation`], and the [`Galerkin`] form.
//!
//! The `gtransnet` crate is the stable interface; what it does not re-export may change.

mod collocation;
mod galerkin;
mod nodes;

#[cfg(feature = "lapack")]
pub use collocation::Textbook;
pub use collocation::{Collocation, CollocationPoints};
pub use galerkin::Galerkin;
