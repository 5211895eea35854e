//! Numbers out of a file's text, and words into messages.

use crate::{CadError, Result};

/// Sums and products of numbers up to this size cannot overflow.
pub const LARGEST_NUMBER: f64 = 1e75;

/// A number that stands alone. Exporters that follow the computer's language write a decimal comma.
pub fn number(word: &str, line: usize) -> Result<f64> {
    let parsed = word.parse().or_else(|_| word.replacen(',', ".", 1).parse::<f64>());
    match parsed {
        Ok(value) if value.abs() <= LARGEST_NUMBER => Ok(value),
        _ => {
            Err(CadError::at(line, format!("{} is not a usable number; export the file again", quoted(word))))
        }
    }
}

/// The start of text from a file, in quotes and without control characters.
pub fn quoted(text: &str) -> String {
    let start: String = text.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{start}`")
}

/// A point to seven digits, which is what single precision holds.
pub fn position(point: &[f64]) -> String {
    let rounded = |x: &f64| match format!("{x:.6e}").parse::<f64>().unwrap_or(*x) + 0.0 {
        x if x == 0.0 || (1e-4..1e9).contains(&x.abs()) => format!("{x}"),
        x => format!("{x:e}"),
    };
    format!("({})", point.iter().map(rounded).collect::<Vec<_>>().join(", "))
}
