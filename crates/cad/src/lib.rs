//! Reads STL files as closed shells of triangles, and DXF and SVG files as closed rings.
//!
//! The readers mend what exporters commonly get wrong, such as ends that nearly meet. Which shell is a cavity and
//! which ring a hole is left to the geometry. Every position is in the units of the file.

mod clusters;
mod drawing;
pub mod dxf;
pub mod stl;
pub mod svg;
mod text;

pub use drawing::{Drawing, MOST_NESTING, MOST_SEGMENTS, Ring};

/// Why a file cannot be read, with the remedy.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{reason}")]
pub struct CadError {
    /// The line at fault, counted from 1, if there is one.
    pub line: Option<usize>,
    /// What is wrong.
    pub reason: String,
}

impl CadError {
    fn new(reason: impl Into<String>) -> Self {
        Self { line: None, reason: reason.into() }
    }

    fn at(line: usize, reason: impl Into<String>) -> Self {
        Self { line: Some(line), reason: reason.into() }
    }
}

type Result<T> = std::result::Result<T, CadError>;
