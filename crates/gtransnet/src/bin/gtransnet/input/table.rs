//! Columns of numbers from a CSV file, whatever its dialect, headings and extra columns.

use std::path::Path;

use anyhow::Result;
use ndarray::Array2;

use super::dialect::{self, COMMENT_MARKS, Row};
use super::text;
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
    /// A guess that the user should know of.
    pub warning: Option<String>,
}

/// What is wrong, and on which line.
pub type Fault = (usize, String);

/// Reads the columns with these names, or the first ones if the file does not name them.
pub fn read(path: &Path, names: &[&str]) -> Result<Table> {
    match parse(&text::read(path, limits::CSV_BYTES)?, names) {
        Ok(table) => {
            if let Some(warning) = &table.warning {
                warn(format_args!("{}: {warning}", path.display()));
            }
            Ok(table)
        }
        Err((line, reason)) => refuse!("{}:{line}: {reason}", path.display()),
    }
}

pub fn parse(text: &str, names: &[&str]) -> Result<Table, Fault> {
    let delimiter = dialect::delimiter(text, names.len());
    let mut rows = dialect::rows(text, delimiter);
    let start: Vec<Row> = rows.by_ref().take(MAX_PREAMBLE).collect();
    let layout = Layout::find(&start, names)?;
    let mut marks = Marks::default();
    let (mut values, mut lines) = (Vec::new(), Vec::new());
    for row in start[layout.first_row..].iter().cloned().chain(rows) {
        check_quotes(&row, delimiter)?;
        if row.is_comment() || layout.header.as_ref().is_some_and(|header| header.cells == row.cells) {
            continue;
        }
        for (&column, name) in layout.columns.iter().zip(names) {
            values.push(cell_value(&row, column, name)?);
            marks.note(row.line, row.cell(column));
        }
        layout.check_flat(&row, &start[layout.first_row])?;
        if delimiter == b',' {
            layout.check_commas(&row)?;
        }
        lines.push(row.line);
    }
    let is_lone_column = layout.header.is_none() && start[layout.first_row].cells.len() == 1;
    marks.check(delimiter, is_lone_column)?;
    let values = Array2::from_shape_fn((lines.len(), names.len()), |(i, j)| values[i * names.len() + j]);
    Ok(Table { values, lines, warning: layout.warning })
}

fn cell_value(row: &Row, column: usize, name: &str) -> Result<f64, Fault> {
    let cell = row.cell(column);
    let problem = match dialect::number(cell) {
        Some(value) if value.is_finite() => return Ok(value),
        _ if cell.is_empty() => "is missing; fill it in".to_string(),
        Some(_) => format!("is `{}`, which is not finite; correct it", excerpt(cell)),
        None => format!("is `{}`; write a plain number, with no unit or thousands separator,", excerpt(cell)),
    };
    Err((row.line, format!("{name} in column {} {problem} or remove the row", column + 1)))
}

/// A stray quote would silently swallow the rows after it.
fn check_quotes(row: &Row, delimiter: u8) -> Result<(), Fault> {
    let is_data =
        |line: &str| line.split(delimiter as char).filter_map(|c| dialect::number(c.trim())).count() > 1;
    if row.cells.iter().any(|cell| cell.lines().skip(1).any(is_data)) {
        return Err((row.line, "a quote is not closed on this line; close or remove it".into()));
    }
    Ok(())
}

/// Where in a file the wanted numbers are.
struct Layout {
    /// The row that names the coordinates, if there is one.
    header: Option<Row>,
    first_row: usize,
    columns: Vec<usize>,
    /// Columns for coordinates that the domain does not have.
    spare_axes: Vec<usize>,
    warning: Option<String>,
}

impl Layout {
    fn find(rows: &[Row], names: &[&str]) -> Result<Self, Fault> {
        let named = rows.iter().position(|row| {
            let axes = names.iter().filter(|name| AXES.contains(name));
            row.numeric_columns().len() < names.len()
                && axes.clone().all(|name| !columns_named(row, name).is_empty())
        });
        let has_numbers = |row: &Row, count| !row.is_comment() && row.numeric_columns().len() >= count;
        let first_full = rows.iter().position(|row| has_numbers(row, names.len()));
        let named = named.filter(|&header| first_full.is_none_or(|first| header < first));
        let Some(first_full) = first_full else {
            let line = rows.iter().find(|row| has_numbers(row, 1)).map_or(1, |row| row.line);
            return Err((line, format!("found no row with a number for each of {}", names.join(", "))));
        };
        // A first row with a slip in it must be reported, not taken for a heading.
        let numeric = rows[first_full].numeric_columns();
        let is_damaged = |row: &Row| {
            has_numbers(row, 1)
                && (named.is_some() || dialect::number(row.cell(numeric[0])).is_some() || {
                    row.cells.len() == rows[first_full].cells.len()
                })
        };
        let after_header = named.map_or(0, |header| header + 1);
        let first_row = (after_header..first_full).find(|&row| is_damaged(&rows[row])).unwrap_or(first_full);
        let mut layout =
            Self { header: None, first_row, columns: Vec::new(), spare_axes: Vec::new(), warning: None };
        match named.and_then(|header| aligned(&rows[header], &rows[first_full])) {
            Some(header) => layout.by_name(header, &numeric, names)?,
            None => layout.by_position(&rows[first_full..], numeric, names)?,
        }
        Ok(layout)
    }

    fn by_name(&mut self, header: Row, numeric: &[usize], names: &[&str]) -> Result<(), Fault> {
        let spare = AXES.iter().filter(|axis| !names.contains(axis));
        self.spare_axes = spare.flat_map(|axis| columns_named(&header, axis)).collect();
        for name in names {
            let mut found = columns_named(&header, name);
            if found.is_empty() {
                let is_free =
                    |column: &usize| !self.columns.contains(column) && !self.spare_axes.contains(column);
                found = numeric.iter().copied().filter(is_free).collect();
            }
            let [column] = found[..] else {
                let reason =
                    format!("ambiguous: {} columns could be {name}; head exactly one `{name}`", found.len());
                return Err((header.line, reason));
            };
            self.columns.push(column);
        }
        self.header = Some(header);
        Ok(())
    }

    fn by_position(&mut self, rows: &[Row], mut numeric: Vec<usize>, names: &[&str]) -> Result<(), Fault> {
        if numeric.len() > names.len() {
            let remedy = format!("add a header that names the columns {}", names.join(", "));
            let counts_from = |first: usize| {
                let mut rows = (first..).zip(rows.iter().filter(|row| !row.is_comment()));
                rows.all(|(index, row)| row.cell(numeric[0]) == index.to_string())
            };
            if rows.len() > 2 && (counts_from(0) || counts_from(1)) {
                let reason =
                    format!("ambiguous: the first column could be {} or a row number; {remedy}", names[0]);
                return Err((rows[0].line, reason));
            }
            let (wanted, found) = (names.len(), numeric.len());
            self.warning =
                Some(format!("using the first {wanted} of {found} columns of numbers; to choose, {remedy}"));
        }
        numeric.truncate(names.len());
        self.columns = numeric;
        Ok(())
    }

    /// Drawing programs export flat outlines with a constant z. One that varies is a different dimension.
    fn check_flat(&self, row: &Row, first: &Row) -> Result<(), Fault> {
        let value = |row: &Row, column| dialect::number(row.cell(column));
        match self.spare_axes.iter().find(|&&column| value(row, column) != value(first, column)) {
            Some(column) => Err((
                row.line,
                format!(
                    "mixed dimensions: column {} is a coordinate that the domain lacks; remove it",
                    column + 1
                ),
            )),
            None => Ok(()),
        }
    }

    /// `0,5,1,25` is four numbers, or two with decimal commas.
    fn check_commas(&self, row: &Row) -> Result<(), Fault> {
        let is_wide = match &self.header {
            Some(header) => row.cells.len() > header.cells.len(),
            None => {
                row.cells.len() > self.columns.len() && self.warning.is_none() || {
                    row.cells.len() >= 2 * self.columns.len()
                }
            }
        };
        if is_wide && row.cells.iter().all(|cell| cell.parse::<i64>().is_ok()) {
            let reason = "ambiguous: these commas could separate columns or decimals; \
                          write decimals with a point, use semicolons, or name every column in a header";
            return Err((row.line, reason.into()));
        }
        Ok(())
    }
}

/// The header with its cells over those of `data`, unless it is a title that happens to mention the axes.
fn aligned(header: &Row, data: &Row) -> Option<Row> {
    let mut header = header.clone();
    if header.cells.len() > data.cells.len() {
        // Split at spaces, `# x (mm) y (mm)` has cells that head no column.
        let is_aside = |cell: &str| cell.starts_with(['(', '[']) || cell == "#" || cell == "%";
        header.cells.retain(|cell| !is_aside(cell));
    }
    let heads_numbers = |column: usize| dialect::number(data.cell(column)).is_some();
    columns_named(&header, "x").into_iter().any(heads_numbers).then_some(header)
}

/// The columns headed `name`, in any case, or failing that `name` with a unit such as `x (mm)`.
fn columns_named(header: &Row, name: &str) -> Vec<usize> {
    let matching = |is_match: &dyn Fn(&str) -> bool| -> Vec<usize> {
        let heading = |column: usize| header.cells[column].trim_start_matches(COMMENT_MARKS).trim();
        (0..header.cells.len()).filter(|&column| is_match(heading(column))).collect()
    };
    let exact = matching(&|heading| heading.eq_ignore_ascii_case(name));
    if !exact.is_empty() {
        return exact;
    }
    matching(&|heading| {
        heading
            .split_once([' ', '(', '[', '/', '_', '-', '\n'])
            .is_some_and(|(stem, _)| stem.eq_ignore_ascii_case(name))
    })
}

/// The decimal marks seen so far, each with the first line and cell that had it.
#[derive(Default)]
struct Marks {
    point: Option<(usize, String)>,
    comma: Option<(usize, String)>,
    comma_is_decimal: bool,
}

impl Marks {
    fn note(&mut self, line: usize, cell: &str) {
        if cell.contains('.') {
            self.point.get_or_insert_with(|| (line, excerpt(cell)));
        } else if cell.contains(',') {
            self.comma.get_or_insert_with(|| (line, excerpt(cell)));
            self.comma_is_decimal |= !dialect::could_be_thousands(cell);
        }
    }

    fn check(self, delimiter: u8, is_lone_column: bool) -> Result<(), Fault> {
        let Some((line, cell)) = self.comma else { return Ok(()) };
        let doubt = match self.point {
            Some((other, point)) => format!("has a decimal comma, but `{point}` on line {other} has a point"),
            None if is_lone_column => "could be one number or two".into(),
            None if !self.comma_is_decimal && delimiter != b';' => "could have decimals or thousands".into(),
            None => return Ok(()),
        };
        Err((
            line,
            format!("ambiguous: `{cell}` {doubt}; write every decimal with a point, and no separators"),
        ))
    }
}
