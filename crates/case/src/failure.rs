//! The ways in which the command stops early, and their exit statuses.

use std::fmt::Display;

/// A fault in what the user gave, as opposed to a run that failed.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct BadInput(String);

/// A run stopped by a signal.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Interrupted(pub String);

pub const INTERRUPTED: u8 = 130;

pub fn bad_input(message: impl Display) -> anyhow::Error {
    BadInput(message.to_string()).into()
}

/// Returns early with a formatted [`bad_input`].
#[macro_export]
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::failure::bad_input(format_args!($($message)*)))
    };
}
pub use refuse;

pub fn exit_status(error: &anyhow::Error) -> u8 {
    if error.is::<BadInput>() {
        2
    } else if error.is::<Interrupted>() {
        INTERRUPTED
    } else {
        1
    }
}

/// The remedy for a word that is not one of `known`.
pub fn suggest(word: &str, known: &[&str]) -> String {
    match gtransnet_expression::nearest(word, known.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("use one of {}", known.join(", ")),
    }
}
