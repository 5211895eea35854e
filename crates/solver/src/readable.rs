//! Numbers as people read them.

/// A number to so many significant digits, so that it reads well and does not depend on rounding errors.
pub(crate) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// Three significant digits, with an exponent where the number is very large or small.
pub(crate) fn readable(value: f64) -> String {
    match rounded(value, 3) {
        value if value == 0.0 || (1e-4..1e6).contains(&value.abs()) => format!("{value}"),
        value => format!("{value:e}"),
    }
}
