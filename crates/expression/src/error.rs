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
    /// A call such as `mu(…)` of something that is no field of the right kind.
    #[error("`{name}(…)` takes the name of a field, one of {}", listed(known))]
    NotAField {
        /// What is called.
        name: String,
        /// The fields that it may be called on.
        known: Vec<String>,
    },
    /// The name of several fields where one is needed.
    #[error("`{name}` stands for {count} fields; name one, as in `{name}1`, or add over them with `sum(…)`")]
    Family {
        /// The name.
        name: String,
        /// How many it stands for.
        count: usize,
    },
    /// Families of different counts in one sum.
    #[error("these fields have different counts, so no one `i` runs over them; give each its own `sum(…)`")]
    UnevenSum,
    /// A sum that names no family.
    #[error("`sum(…)` adds over fields that have a `count`, and names none here")]
    NothingToSum,
    /// Named formulas that are defined by each other.
    #[error("the formulas go in a circle, {}; write one of them out", .0.join(" → "))]
    Circle(Vec<String>),
    /// A fault within a named formula.
    #[error("in the formula `{name}`: {fault}")]
    InFormula {
        /// Its name.
        name: String,
        /// The fault.
        fault: Box<ParseErrorKind>,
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

impl ParseError {
    /// The fault, and under it the part of the `text` around it with a mark.
    pub fn shown_in(&self, text: &str) -> String {
        const BEFORE: usize = 40;
        const SHOWN: usize = 60;
        let skipped = self.position.saturating_sub(BEFORE);
        let visible = |character: char| if character.is_control() { ' ' } else { character };
        let shown = String::from_iter(text.chars().skip(skipped).take(SHOWN).map(visible));
        let more = if text.chars().nth(skipped + SHOWN).is_some() { "…" } else { "" };
        format!("{self}\n    {shown}{more}\n    {}^", " ".repeat(self.position - skipped))
    }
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
        None => format!("the known ones here are {}", listed(known)),
    }
}

/// A hundred grains would fill the screen.
fn listed(names: &[String]) -> String {
    const MOST: usize = 40;
    names[..names.len().min(MOST)].join(", ") + if names.len() > MOST { ", …" } else { "" }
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
