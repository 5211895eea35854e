//! Reads files as people save them.
//!
//! A table goes from bytes to `text`, to rows of cells (`dialect`), to chosen columns (`layout`, by their
//! `heading`), to values (`cell`, `notation`). `table` joins these steps.

pub mod cad;
pub mod table;
pub mod text;

mod cell;
mod dialect;
mod heading;
mod layout;
mod notation;
mod row_checks;
#[cfg(test)]
mod tests;

/// Whether a spreadsheet, in any language, would take `text` for a number.
pub fn is_number(text: &str) -> bool {
    cell::is_number(text)
}
