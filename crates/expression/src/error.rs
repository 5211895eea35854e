//! What can be wrong with an expression, and where.

use crate::{MAX_DEPTH, MAX_LENGTH};

/// A fault in an expression.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{kind}")]
#[non_exhaustive]
pub struct ParseError {
    /// How many characters come before the fault.
    pub position: usize,
    /// The fault.
    pub kind: ParseErrorKind,
}

/// The kinds of [`ParseError`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseErrorKind {
    /// More than [`MAX_LENGTH`] characters.
    #[error("the expression is longer than the limit of {MAX_LENGTH} characters")]
    TooLong,
    /// More than [`MAX_DEPTH`] levels.
    #[error("the expression is nested deeper than the limit of {MAX_DEPTH} levels")]
    TooDeep,
    /// A character that has no meaning here.
    #[error("unexpected character {0:?}{hint}", hint = hint_for(*.0))]
    Character(char),
    /// Digits that make no finite number.
    #[error("`{0}` is not a finite number")]
    Number(String),
    /// An operator, or the end, where a value belongs.
    #[error("expected a number, a name or `(` here")]
    MissingValue,
    /// Two values side by side.
    #[error("expected an operator here; write products with `*`")]
    MissingOperator,
    /// A `(` without its `)`.
    #[error("this `(` is never closed; add a `)`")]
    Unclosed,
    /// A `)` without its `(`.
    #[error("this `)` closes nothing; remove it or add a `(`")]
    Unopened,
    /// A name that is neither a variable nor a constant.
    #[error("unknown name `{name}`; {}", remedy(name, known))]
    UnknownName {
        /// The name as written.
        name: String,
        /// The names that may be used.
        known: Vec<String>,
    },
    /// A call of something that is not a function.
    #[error("unknown function `{name}`; {}", remedy(name, known))]
    UnknownFunction {
        /// The name as written.
        name: String,
        /// The functions.
        known: Vec<String>,
    },
    /// A function without brackets.
    #[error("`{0}` is a function; put its argument in brackets, as in `{0}(…)`")]
    MissingArguments(String),
    /// A call with too few or too many arguments.
    #[error("`{name}` takes {expected}, not {found}")]
    Arguments {
        /// The function.
        name: String,
        /// How many it takes, in words.
        expected: &'static str,
        /// How many it was given.
        found: usize,
    },
}

impl ParseErrorKind {
    pub(crate) fn at(self, position: usize) -> ParseError {
        ParseError { position, kind: self }
    }
}

fn hint_for(character: char) -> &'static str {
    match character {
        ',' => "; write decimals with a point",
        '=' => "; give the right-hand side alone, or compare with `==`",
        '|' => "; write `abs(…)` for a magnitude and `or` between conditions",
        '&' => "; write `and` between conditions",
        '%' => "; write `mod(a, b)` for a remainder",
        '[' | ']' | '{' | '}' => "; use round brackets",
        _ => "",
    }
}

/// What other programs call their random numbers.
fn is_random(name: &str) -> bool {
    let name = name.to_lowercase();
    let last_part = name.rsplit('.').next().unwrap_or_default();
    name.contains("random")
        || ["rand", "randn", "randi", "randint", "rnd", "runif", "rnorm", "uniform", "normal", "noise"]
            .contains(&last_part)
}

fn remedy(name: &str, known: &[String]) -> String {
    if is_random(name) {
        return "formulas have no random numbers; for a noisy start, set `initial.noise` to the amplitude"
            .into();
    }
    match nearest(name, known.iter().map(String::as_str)) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("the known ones here are {}", known.join(", ")),
    }
}

/// The candidate that `word` most likely misspells, if any is close.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let length = word.chars().count();
    candidates
        .into_iter()
        .filter_map(|candidate| {
            let lower = candidate.to_lowercase();
            let other = lower.chars().count();
            let abbreviates =
                length.min(other) >= 3 && (lower.starts_with(&word) || word.starts_with(&lower));
            let edits = strsim::osa_distance(&word, &lower);
            let rank = (edits, length.abs_diff(other));
            // Between single letters any guess would be arbitrary.
            (abbreviates || 5 * edits <= 2 * length.max(other)).then_some((rank, candidate))
        })
        .min_by_key(|&(rank, _)| rank)
        .map(|(_, candidate)| candidate)
}
