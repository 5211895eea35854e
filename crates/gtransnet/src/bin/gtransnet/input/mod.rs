//! Reads files as people save them.

pub mod table;
pub mod text;

mod dialect;
#[cfg(test)]
mod tests;

/// Whether a spreadsheet, in any language, would take `text` for a number.
pub fn is_number(text: &str) -> bool {
    dialect::number(text).is_some()
}
