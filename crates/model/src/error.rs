//! What can go wrong in setting up and stepping.

use gtransnet_basis::BasisError;
use gtransnet_geometry::GeometryError;
use gtransnet_linalg::LinalgError;

/// Why a solver could not be built or could not go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SolverError {
    /// A parameter is outside its range.
    #[error("{name} must be {requirement}, not {value}")]
    Parameter {
        /// The parameter.
        name: &'static str,
        /// Its range.
        requirement: &'static str,
        /// What was given.
        value: f64,
    },
    /// Parts that must belong together do not.
    #[error("{0}")]
    Mismatch(String),
    /// A function that the caller gave is not finite somewhere.
    #[error("{name} is {value} at {point:?}")]
    NotFinite {
        /// The function.
        name: &'static str,
        /// Its value.
        value: f64,
        /// Where.
        point: Vec<f64>,
    },
    /// The solution stopped being finite, or grew without bound.
    #[error("the run diverged at step {step} (t = {time:.6e}); use a smaller step or more stabilization")]
    Diverged {
        /// The step that failed, counted from 1.
        step: u64,
        /// The time that it started from.
        time: f64,
    },
    /// No step, however small, was finite and accurate, lowered the energy and made headway.
    #[error(
        "the run diverged at step {step} (t = {time:.6e}): steps shrank to {size:.1e} without getting on; \
         check that the potential, mobility, source and walls are finite and smooth, and that the energy is bounded below"
    )]
    Stalled {
        /// The step that failed, counted from 1.
        step: u64,
        /// The time that it started from.
        time: f64,
        /// The last size tried.
        size: f64,
    },
    /// The equations of one step could not be solved. An integrator tries a shorter step, or reports a divergence.
    #[error("the equations of a step could not be solved")]
    NoConvergence,
    /// The solution left the range in which its potential is defined.
    #[error("u reached {value:.4} in the step from t = {time:.6e}, outside its bounds {bounds:?}: {cause}")]
    OutOfBounds {
        /// The time that the step started from.
        time: f64,
        /// The u farthest outside.
        value: f64,
        /// Those of the potential.
        bounds: [f64; 2],
        /// The likely cause, and its remedy.
        cause: &'static str,
    },
    /// The text of a formula cannot be read.
    #[error("{0}")]
    Formula(String),
    /// A term of a system cannot be used as it is.
    #[error("{key}: {reason}")]
    #[non_exhaustive]
    Term {
        /// The term, named as in a case file.
        key: String,
        /// The cause and the remedy.
        reason: String,
    },
    /// Stored bytes cannot be read.
    #[error("the stored data cannot be read: {0}")]
    Unreadable(String),
    /// The network's parameters are invalid.
    #[error(transparent)]
    Basis(#[from] BasisError),
    /// The domain gave no points.
    #[error(transparent)]
    Geometry(#[from] GeometryError),
    /// A factorisation failed, or its memory was refused.
    #[error("{0}")]
    Factorisation(String),
}

impl From<LinalgError> for SolverError {
    fn from(error: LinalgError) -> Self {
        Self::Factorisation(error.to_string())
    }
}

/// Refuses a term of a system.
pub fn term_fault<T>(key: impl Into<String>, reason: impl Into<String>) -> Result<T, SolverError> {
    Err(SolverError::Term { key: key.into(), reason: reason.into() })
}

/// Refuses a parameter that is not positive and finite.
pub fn require_positive(name: &'static str, value: f64) -> Result<(), SolverError> {
    require(value > 0.0 && value.is_finite(), name, "positive and finite", value)
}

/// Refuses a parameter unless its requirement `holds`.
pub fn require(
    holds: bool,
    name: &'static str,
    requirement: &'static str,
    value: f64,
) -> Result<(), SolverError> {
    if holds { Ok(()) } else { Err(SolverError::Parameter { name, requirement, value }) }
}
