//! Columns of numbers from a CSV file, whatever its dialect, headings and extra columns.
//!
//! Every cell of a row of data is understood, or the file is refused with the line.

use std::path::Path;

use anyhow::Result;
use gtransnet_scan::metres_in;
use ndarray::Array2;

use super::dialect::{self, Row};
use super::heading::{is_among, labels_rings};
use super::layout::Layout;
use super::number::{self, Numbers, is_grouped, is_number};
use super::text;
use crate::console::{excerpt, warn};
use crate::failure::bad_input;
use crate::limits;

pub const AXES: [&str; 3] = ["x", "y", "z"];

/// How many rows of titles, comments and headings may come before the numbers.
const MAX_PREAMBLE: usize = 150;

/// What a spreadsheet's last row is called when it sums up the others.
const SUMMARIES: &str = "total totals sum summe gesamt somme mean average";

const SPLIT_NUMBER: &str = "ambiguous: a number here could be split at a thousands separator; \
                            remove the separators, or name every column in a header";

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

#[derive(Clone, Copy, PartialEq)]
pub enum Contents {
    Points,
    /// Points with a last column that is NaN where the field has no value.
    Field,
    /// Vertices, with a row of NaN at the end of a ring, as MATLAB writes it.
    Outline,
}

/// Reads the columns with these names, or the first ones if the file does not name them.
pub fn read(path: &Path, names: &[&str]) -> Result<Table> {
    read_as(path, names, Contents::Points)
}

pub fn read_as(path: &Path, names: &[&str], contents: Contents) -> Result<Table> {
    let located = |(line, remark): &Remark| format!("{}:{line}: {remark}", path.display());
    let table = parse(&text::read(path, limits::CSV_BYTES)?, names, contents)
        .map_err(|fault| bad_input(located(&fault)))?;
    table.warnings.iter().map(located).for_each(warn);
    Ok(table)
}

pub fn parse(text: &str, names: &[&str], contents: Contents) -> Result<Table, Remark> {
    let delimiter = dialect::delimiter(text, names.len());
    let mut rows = dialect::rows(text, delimiter);
    let start: Vec<Row> = rows.by_ref().take(MAX_PREAMBLE).collect();
    let layout = Layout::find(&start, names, delimiter)?;
    let header = layout.header.as_ref();
    let header_as_written = start.iter().find(|row| header.is_some_and(|header| header.line == row.line));
    let headings = header.map_or(&[][..], |header| &header.cells);
    let label_columns = Vec::from_iter((0..headings.len()).filter(|&column| labels_rings(&headings[column])));
    // ParaView's column that is 0 at points where it has no value.
    let mask_column = headings.iter().position(|name| name == "vtkValidPointMask");

    let (mut numbers, mut lines, mut new_labels) = (Numbers::default(), Vec::new(), Vec::new());
    let (mut previous, mut row_warning, mut could_all_be_split) = (None::<Row>, None, header.is_none());
    for row in start[layout.first_row..].iter().cloned().chain(rows) {
        let fault = |reason: String| (row.line, reason);
        if row.has_swallowed_rows(delimiter) {
            return Err(fault("a quote is not closed on this line; close or remove it".into()));
        } else if row.is_comment() || header_as_written.is_some_and(|header| header.cells == row.cells) {
            continue;
        } else if contents == Contents::Outline && lines.len() == limits::VERTICES {
            return Err(fault(format!("more than the limit of {} vertices; simplify it", limits::VERTICES)));
        }
        let is_nan = |cell: &str| cell.parse().is_ok_and(f64::is_nan);
        let ends_ring = contents == Contents::Outline && layout.chosen(&row).all(is_nan);
        let is_masked = mask_column.is_some_and(|column| row.cell(column) == "0");
        for (index, (&column, name)) in layout.columns.iter().zip(names).enumerate() {
            let is_field = contents == Contents::Field && index + 1 == names.len();
            let has_no_value = ends_ring || is_field && (is_masked || is_nan(row.cell(column)));
            numbers.push(
                row.line,
                index,
                if has_no_value { "NaN" } else { finite(&row, column, name).map_err(fault)? },
            );
        }
        if !ends_ring {
            check_meaning(&row, &layout).map_err(fault)?;
            row_warning = row_warning.or(check_width(&row, &layout, delimiter).map_err(fault)?.map(fault));
            could_all_be_split = could_all_be_split
                && (names.len() + 1..=names.len() + splits(&row, delimiter))
                    .contains(&run_of_numbers(&row, &layout));
        }
        if previous.is_some_and(|previous| {
            label_columns.iter().any(|&column| previous.cell(column) != row.cell(column))
        }) {
            new_labels.push(lines.len());
        }
        lines.push(row.line);
        previous = Some(row);
    }
    if could_all_be_split {
        return Err((layout.model.line, SPLIT_NUMBER.into()));
    }
    let values = numbers.settled(delimiter, header.is_none() && layout.model.cells.len() == 1)?;
    let values = Array2::from_shape_vec((lines.len(), names.len()), values).expect("a value for each name");
    Ok(Table {
        values,
        lines,
        new_labels,
        warnings: layout.warnings.into_iter().chain(row_warning).collect(),
    })
}

/// The cell, if it is a finite number.
fn finite<'a>(row: &'a Row, column: usize, name: &str) -> Result<&'a str, String> {
    let cell = row.cell(column);
    let problem = match number::value(cell) {
        Some(value) if value.is_finite() => return Ok(cell),
        _ if cell.is_empty() => "is missing; fill it in".to_string(),
        Some(_) => format!("is `{}`, which is not finite; correct it", excerpt(cell)),
        None => format!("is `{}`; write a plain number, with no unit,", excerpt(cell)),
    };
    Err(format!("{name} in column {} {problem} or remove the row", column + 1))
}

/// Refuses a row whose other cells show that it is no point like the rest.
fn check_meaning(row: &Row, Layout { model, columns, spare_axes, .. }: &Layout) -> Result<(), String> {
    let label = row.cell(0).trim_end_matches(':');
    if is_among(label.to_lowercase().trim_start_matches("grand "), SUMMARIES) {
        return Err(format!("`{label}` looks like a summary, not a point; remove the row, or rename it"));
    }
    // Drawing programs export flat outlines with a constant z.
    let value = |row: &Row, column| number::value(row.cell(column)).filter(|value| !value.is_nan());
    if let Some(column) = spare_axes.iter().find(|&&column| value(row, column) != value(model, column)) {
        return Err(format!(
            "mixed dimensions: column {} is a coordinate that the domain lacks; remove it",
            column + 1
        ));
    }
    let beside = [model, row].into_iter().flat_map(|row| columns.iter().map(|column| row.cell(column + 1)));
    let mut units = beside.filter(|cell| cell.starts_with(char::is_lowercase) && metres_in(cell).is_some());
    match units.next().and_then(|first| Some((first, units.find(|&unit| unit != first)?))) {
        Some((first, other)) => Err(format!("mixed units: `{first}` and `{other}`; convert them to one")),
        None => Ok(()),
    }
}

/// A number too many may be a piece of another, and then the columns after it are out of place. Where it cannot
/// be, there is only a warning.
fn check_width(row: &Row, layout: &Layout, delimiter: u8) -> Result<Option<String>, String> {
    let Layout { header, columns, model, .. } = layout;
    let (found, usual) = (run_of_numbers(row, layout), run_of_numbers(model, layout));
    let is_wide = match header {
        Some(header) => is_number(row.cell(header.width)),
        None => found > usual || found >= 2 * columns.len(),
    };
    // `0,5,1,25` is four numbers, or two with decimal commas.
    if is_wide && delimiter == b',' && row.cells.iter().all(|cell| cell.parse::<i64>().is_ok()) {
        return Err(
            "ambiguous: these commas could separate columns or decimals; write decimals with a point, \
                    use semicolons, or name every column in a header"
                .into(),
        );
    }
    let mismatch = || format!("this row has {found} numbers, but line {} has {usual}", model.line);
    match header {
        Some(_) if !is_wide => Ok(None),
        Some(_) if splits(row, delimiter) > 0 => Err(SPLIT_NUMBER.into()),
        _ if found != usual && row.width != model.width => match b", ".contains(&delimiter) {
            true => Err(mismatch() + "; give every row the same columns, with no thousands separators"),
            false => Ok(Some(mismatch() + "; the last ones are ignored")),
        },
        _ => Ok(header.as_ref().map(|header| {
            format!("column {} has no heading and is ignored; head or remove it", header.width + 1)
        })),
    }
}

/// How many numbers stand side by side, from the leftmost chosen column on. A note after them is not counted.
fn run_of_numbers(row: &Row, layout: &Layout) -> usize {
    let first = layout.columns.iter().copied().min().unwrap_or_default();
    row.cells.iter().skip(first).take_while(|cell| is_number(cell)).count()
}

/// How many delimiters of the row could be inside a number, as the comma of `1,234.5` is.
fn splits(row: &Row, delimiter: u8) -> usize {
    let is_one_number = |pair: &&[String]| {
        let joined = pair.join(&char::from(delimiter).to_string());
        // The middle group of `1,000,000` may start with a zero, which a first group may not.
        let continued = format!("1{}{joined}", char::from(delimiter));
        delimiter == b',' && number::readings(&joined)[0].is_some()
            || is_grouped(&joined)
            || is_grouped(&continued)
    };
    row.cells.windows(2).filter(is_one_number).count()
}
