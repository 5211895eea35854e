//! Splits text into tokens.

use crate::MAX_LENGTH;
use crate::error::{ParseError, ParseErrorKind};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Token {
    Number(f64),
    Name(String),
    /// An operator or bracket, in its one canonical spelling.
    Symbol(&'static str),
    End,
}

/// Spellings and what they stand for; longer ones first.
const SYMBOLS: &[(&str, &str)] = &[
    ("**", "^"),
    ("<=", "<="),
    (">=", ">="),
    ("==", "=="),
    ("!=", "!="),
    ("&&", "and"),
    ("||", "or"),
    ("≤", "<="),
    ("≥", ">="),
    ("−", "-"),
    ("–", "-"),
    ("×", "*"),
    ("·", "*"),
    ("+", "+"),
    ("-", "-"),
    ("*", "*"),
    ("/", "/"),
    ("^", "^"),
    ("<", "<"),
    (">", ">"),
    ("(", "("),
    (")", ")"),
    (",", ","),
];

/// The tokens of `text`, closed by [`Token::End`], each with the count of characters before it.
pub(crate) fn tokens(text: &str) -> Result<Vec<(Token, usize)>, ParseError> {
    if text.chars().count() > MAX_LENGTH {
        return Err(ParseErrorKind::TooLong.at(MAX_LENGTH));
    }
    let mut tokens = Vec::new();
    let (mut rest, mut position) = (text, 0);
    while let Some(first) = rest.chars().next() {
        let mut length = first.len_utf8();
        if first.is_ascii_digit() || first == '.' {
            length = number_length(rest);
            let digits = &rest[..length];
            let number = digits.parse().ok().filter(|number: &f64| number.is_finite());
            let number = number.ok_or_else(|| ParseErrorKind::Number(digits.into()).at(position))?;
            tokens.push((Token::Number(number), position));
        } else if first.is_alphabetic() || first == '_' {
            let continues = |c: char| c.is_alphabetic() || c.is_ascii_digit() || c == '_';
            // A name such as `np.random.rand` stays whole, to be reported as an unknown name.
            let is_qualifier = |at: usize| {
                rest[at..].strip_prefix('.').is_some_and(|after| after.starts_with(char::is_alphabetic))
            };
            let end = rest.char_indices().find(|&(at, c)| !continues(c) && !is_qualifier(at));
            length = end.map_or(rest.len(), |(at, _)| at);
            let token = match &rest[..length] {
                "and" => Token::Symbol("and"),
                "or" => Token::Symbol("or"),
                "π" => Token::Name("pi".into()),
                name => Token::Name(name.into()),
            };
            tokens.push((token, position));
        } else if let Some(exponent) = ['²', '³', '⁴'].iter().position(|&c| c == first) {
            if rest[length..].starts_with(['²', '³', '⁴']) {
                return Err(ParseErrorKind::Character(first).at(position));
            }
            tokens.push((Token::Symbol("^"), position));
            tokens.push((Token::Number(exponent as f64 + 2.0), position));
        } else if let Some((spelling, symbol)) = SYMBOLS.iter().find(|(s, _)| rest.starts_with(s)) {
            length = spelling.len();
            tokens.push((Token::Symbol(symbol), position));
        } else if !first.is_whitespace() {
            return Err(ParseErrorKind::Character(first).at(position));
        }
        position += rest[..length].chars().count();
        rest = &rest[length..];
    }
    tokens.push((Token::End, position));
    Ok(tokens)
}

/// The length of the digits, point and exponent that `text` starts with.
fn number_length(text: &str) -> usize {
    let mantissa = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) else { return mantissa };
    let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    let rest = unsigned.trim_start_matches(|c: char| c.is_ascii_digit());
    if rest.len() < unsigned.len() { text.len() - rest.len() } else { mantissa }
}
