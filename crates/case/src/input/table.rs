//! Columns of numbers from a CSV file, whatever its dialect, headings and extra columns.
//!
//! Every cell of a row of data is understood, or the file is refused with the line.

use std::path::Path;

use anyhow::Result;
use ndarray::Array2;

use super::cell::Readings;
use super::dialect::{self, Row};
use super::layout::Layout;
use super::notation::Evidence;
use super::row_checks::{RowChecks, check_quotes};
use super::{heading, text};
use crate::console::{excerpt, warn};
use crate::failure::refuse;
use crate::limits;

pub const AXES: [&str; 3] = ["x", "y", "z"];

/// How many rows of titles, comments and headings may come before the numbers.
const MAX_PREAMBLE: usize = 150;

#[derive(Debug)]
pub struct Table {
    /// A row for each row of data, and a column for each name asked for.
    pub values: Array2<f64>,
    /// The line that each row came from.
    pub lines: Vec<usize>,
    /// The rows at which a column such as `ring` or `part` changes its value.
    pub new_labels: Vec<usize>,
    /// Guesses that the user should know of.
    pub warnings: Vec<Remark>,
}

/// A line, and what is wrong or doubtful on it.
pub type Remark = (usize, String);

/// Where NaN has a meaning.
#[derive(Clone, Copy, PartialEq)]
pub enum Nan {
    Nowhere,
    /// A point at which a field has no value.
    InLastColumn,
    /// The end of a ring, as MATLAB writes it.
    InWholeRows,
}

/// Reads the columns with these names, or the first ones if the file does not name them.
pub fn read(path: &Path, names: &[&str]) -> Result<Table> {
    read_with(path, names, Nan::Nowhere)
}

/// As [`read`], for a file that may hold NaN.
pub fn read_with(path: &Path, names: &[&str], nan: Nan) -> Result<Table> {
    match parse(&text::read(path, limits::CSV_BYTES)?, names, nan) {
        Ok(table) => {
            for (line, warning) in &table.warnings {
                warn(format_args!("{}:{line}: {warning}", path.display()));
            }
            Ok(table)
        }
        Err((line, reason)) => refuse!("{}:{line}: {reason}", path.display()),
    }
}

pub fn parse(text: &str, names: &[&str], nan: Nan) -> Result<Table, Remark> {
    let delimiter = dialect::delimiter(text, names.len());
    let mut rows = dialect::rows(text, delimiter);
    let start: Vec<Row> = rows.by_ref().take(MAX_PREAMBLE).collect();
    let layout = Layout::find(&start, names, delimiter)?;
    let header = layout.header.as_ref();
    let header_as_written = start.iter().find(|row| header.is_some_and(|header| header.line == row.line));
    let headings = header.map_or(&[][..], |header| &header.cells);
    let label_columns: Vec<usize> =
        (0..headings.len()).filter(|&column| heading::labels_rings(&headings[column])).collect();
    let mask_column = headings.iter().position(|name| name == heading::VALID_MASK);

    let (mut evidence, mut checks) = (Evidence::new(names.len()), RowChecks::new(&layout, delimiter));
    let (mut cells, mut lines, mut new_labels) = (Vec::new(), Vec::new(), Vec::new());
    let mut previous: Option<Row> = None;
    for row in start[layout.first_row..].iter().cloned().chain(rows) {
        check_quotes(&row, delimiter)?;
        if row.is_comment() || header_as_written.is_some_and(|header| header.cells == row.cells) {
            continue;
        }
        let is_nan = |&column: &usize| row.cell(column).parse().is_ok_and(f64::is_nan);
        let ends_ring = nan == Nan::InWholeRows && layout.columns.iter().all(is_nan);
        let is_masked = mask_column.is_some_and(|column| row.cell(column) == "0");
        for (index, (column, name)) in layout.columns.iter().zip(names).enumerate() {
            let is_field = nan == Nan::InLastColumn && index + 1 == names.len();
            if ends_ring || is_field && (is_masked || is_nan(column)) {
                cells.push(Readings::of("NaN"));
                continue;
            }
            let readings = finite_readings(&row, *column, name)?;
            evidence.note(row.line, index, row.cell(*column), readings);
            cells.push(readings);
        }
        if !ends_ring {
            checks.check(&row)?;
        }
        let is_relabelled =
            |previous: &Row| label_columns.iter().any(|&column| previous.cell(column) != row.cell(column));
        if previous.as_ref().is_some_and(is_relabelled) {
            new_labels.push(lines.len());
        }
        lines.push(row.line);
        previous = Some(row);
    }

    let row_warning = checks.finish()?;
    let is_lone_column = header.is_none() && layout.model.cells.len() == 1;
    let (mark, mark_warning) = evidence.decide(delimiter, is_lone_column)?;
    // The mark was chosen so that it fits every cell.
    let value = |(row, column)| mark.value(cells[row * names.len() + column]).unwrap_or(f64::NAN);
    let values = Array2::from_shape_fn((lines.len(), names.len()), value);
    let warnings = layout.warnings.iter().cloned().chain(row_warning).chain(mark_warning).collect();
    Ok(Table { values, lines, new_labels, warnings })
}

fn finite_readings(row: &Row, column: usize, name: &str) -> Result<Readings, Remark> {
    let cell = row.cell(column);
    let readings = Readings::of(cell);
    let problem = match readings.either() {
        Some(value) if value.is_finite() => return Ok(readings),
        _ if cell.is_empty() => "is missing; fill it in".to_string(),
        Some(_) => format!("is `{}`, which is not finite; correct it", excerpt(cell)),
        None => format!("is `{}`; write a plain number, with no unit,", excerpt(cell)),
    };
    Err((row.line, format!("{name} in column {} {problem} or remove the row", column + 1)))
}
