use std::{io, path::PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be read, written or drawn. Each message is complete on one line.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
    },
    /// A file could not be read, or does not hold what it should.
    #[error("cannot read {}: {cause}", path.display())]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system or the parser reported.
        cause: io::Error,
    },
    /// Two things that go together differ in length.
    #[error("expected {expected} {what}, found {found}")]
    Length {
        /// What was counted.
        what: &'static str,
        /// The number needed.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// A table lacks a column.
    #[error("there is no column {name:?}; the columns are {known:?}")]
    UnknownColumn {
        /// The name asked for.
        name: String,
        /// The names in the table.
        known: Vec<String>,
    },
    /// A cell holds text where a number is needed.
    #[error("row {row} of column {column:?} holds {text:?}, which is not a number")]
    NotANumber {
        /// The column's name.
        column: String,
        /// The row, counted from 1 below the header.
        row: usize,
        /// The cell's content.
        text: String,
    },
    /// The arguments describe no lattice.
    #[error(
        "a grid needs 1 to 3 axes, each with finite min < max and at least 2 nodes, and at most 2^31 nodes \
         in all; got min {min:?}, max {max:?} and {shape:?} nodes"
    )]
    Grid {
        /// The lower corner.
        min: Vec<f64>,
        /// The upper corner.
        max: Vec<f64>,
        /// The number of nodes along each axis.
        shape: Vec<usize>,
    },
    /// Fields that are used together lie on different grids.
    #[error("the field {name:?} lies on a different grid from the one it goes with")]
    GridMismatch {
        /// The field that differs.
        name: String,
    },
    /// There is nothing to write.
    #[error("{0}")]
    Empty(&'static str),
    /// A figure could not be drawn or encoded.
    #[error("cannot draw the figure: {0}")]
    Figure(String),
}

impl Error {
    pub(crate) fn figure(cause: impl ToString) -> Self {
        Self::Figure(cause.to_string())
    }

    pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<()> {
        if expected == found { Ok(()) } else { Err(Self::Length { what, expected, found }) }
    }
}
