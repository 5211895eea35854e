//! Reads files as people save them.
//!
//! A table goes from bytes to `text`, to rows of cells (`dialect`), to chosen columns (`layout`, by their
//! `heading`), to values (`number`). `table` joins these steps.

pub mod cad;
pub mod table;
pub mod text;

mod dialect;
mod heading;
mod layout;
mod number;
#[cfg(test)]
mod tests;

pub use number::is_number;
