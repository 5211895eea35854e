//! Why a problem was refused or a run failed.

use gtransnet_model::SolverError;

use crate::readable::readable;

/// Why a problem was refused or a run failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem cannot be solved as stated.
    #[error("{reason}")]
    #[non_exhaustive]
    Invalid {
        /// The setting at fault, named as in a case file.
        setting: &'static str,
        /// For a setting of a wall, the index of its entry among those of the model.
        wall_entry: Option<usize>,
        /// The cause and the remedy.
        reason: String,
    },
    /// The run would need more memory than there is.
    #[error(
        "{} features would need {} GB of memory, and {:.1} GB is available; {remedy}",
        readable(*features),
        readable(needed / 1e9),
        available / 1e9
    )]
    #[non_exhaustive]
    TooLarge {
        /// The setting at fault, named as in a case file.
        setting: &'static str,
        /// The number of features.
        features: f64,
        /// The predicted peak, in bytes.
        needed: f64,
        /// What the machine has, in bytes.
        available: f64,
        /// What to change.
        remedy: &'static str,
    },
    /// The solver could not be built or could not go on.
    #[error(transparent)]
    Solver(#[from] SolverError),
}

impl Error {
    /// The setting at fault, such as `model.epsilon`; `None` if the input was sound and the run failed.
    pub fn setting(&self) -> Option<&'static str> {
        match self {
            Self::Invalid { setting, .. } | Self::TooLarge { setting, .. } => Some(setting),
            Self::Solver(SolverError::NotFinite { name: "the potential", .. }) => Some("model.bounds"),
            Self::Solver(SolverError::NotFinite { .. }) => Some("initial.u"),
            Self::Solver(SolverError::Term { .. }) => Some("field"),
            Self::Solver(_) => None,
        }
    }
}

pub(crate) fn invalid<T>(setting: &'static str, reason: impl Into<String>) -> Result<T, Error> {
    Err(Error::Invalid { setting, wall_entry: None, reason: reason.into() })
}

pub(crate) fn invalid_wall<T>(
    entry: usize,
    setting: &'static str,
    reason: impl Into<String>,
) -> Result<T, Error> {
    Err(Error::Invalid { setting, wall_entry: Some(entry), reason: reason.into() })
}
