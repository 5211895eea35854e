//! Tables of text and numbers, and their CSV form.

use std::path::Path;

use crate::{Error, Result, file::read_with};

/// The shortest text that reads back as exactly `value`: `0.25`, `3`, `1e-15`, `NaN`, `inf`.
pub fn format_number(value: f64) -> String {
    if value == 0.0 || (1e-4..1e16).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// An entry of a [`Table`]. Text, numbers and options of them convert with `into`; `None` is an empty cell.
///
/// CSV keeps every digit of a number. Rounding applies to Markdown and LaTeX.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell {
    /// Nothing.
    Empty,
    /// Text, escaped for each format.
    Text(String),
    /// A number with all its digits.
    Number(f64),
    /// A number and how many decimals to show: `2.00`.
    Fixed(f64, u8),
    /// A number and how many decimals of its mantissa to show: `1.23 × 10⁻⁴`.
    Scientific(f64, u8),
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<usize> for Cell {
    fn from(value: usize) -> Self {
        Self::Number(value as f64)
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

impl Cell {
    fn text(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Text(text) => text.clone(),
            Self::Number(value) | Self::Fixed(value, _) | Self::Scientific(value, _) => format_number(*value),
        }
    }

    fn to_csv(&self) -> String {
        if let Self::Text(text) = self { csv_text(text) } else { self.text() }
    }

    fn from_csv(text: &str) -> Self {
        match text.trim().parse() {
            Ok(value) => Self::Number(value),
            Err(_) if text.is_empty() => Self::Empty,
            Err(_) => unguarded(text).into(),
        }
    }
}

/// Whether a spreadsheet would evaluate the text, looking past guards so that guarding can be undone.
fn is_formula(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

fn csv_text(text: &str) -> String {
    let guarded = if is_formula(text) { format!("'{text}") } else { text.into() };
    // Spreadsheets in many locales also split at semicolons and tabs.
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        format!("\"{}\"", guarded.replace('"', "\"\""))
    } else {
        guarded
    }
}

fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(text)
}

/// Named columns and rows of [`Cell`]s.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    columns: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    /// A table with these columns and no rows.
    pub fn new(columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: columns.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    /// Appends a row, which must have a cell for each column.
    pub fn push_row(&mut self, row: impl IntoIterator<Item = impl Into<Cell>>) -> Result<()> {
        let row: Vec<Cell> = row.into_iter().map(Into::into).collect();
        Error::check_length("cells in a row", self.columns.len(), row.len())?;
        self.rows.push(row);
        Ok(())
    }

    /// The names of the columns.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The rows below the header.
    pub fn rows(&self) -> &[Vec<Cell>] {
        &self.rows
    }

    /// A column as numbers, with NaN for empty cells.
    pub fn numbers(&self, column: &str) -> Result<Vec<f64>> {
        let number = |(index, cell): (usize, &Cell)| match cell {
            Cell::Empty => Ok(f64::NAN),
            Cell::Number(value) | Cell::Fixed(value, _) | Cell::Scientific(value, _) => Ok(*value),
            Cell::Text(text) => {
                Err(Error::NotANumber { column: column.into(), row: index + 1, text: text.clone() })
            }
        };
        self.cells(column)?.enumerate().map(number).collect()
    }

    /// A column as text.
    pub fn texts(&self, column: &str) -> Result<Vec<String>> {
        Ok(self.cells(column)?.map(Cell::text).collect())
    }

    fn cells(&self, name: &str) -> Result<impl Iterator<Item = &Cell>> {
        let index = self.columns.iter().position(|column| column == name);
        let index =
            index.ok_or_else(|| Error::UnknownColumn { name: name.into(), known: self.columns.clone() })?;
        Ok(self.rows.iter().map(move |row| &row[index]))
    }

    /// CSV with a header, and numbers that read back exactly.
    ///
    /// Text that a spreadsheet would run as a formula gets a leading `'`, which [`Table::read_csv`] removes.
    pub fn to_csv(&self) -> String {
        // Readers skip blank lines, so a lone empty cell is quoted.
        let line = |cells: Vec<String>| if cells == [""] { "\"\"\n".into() } else { cells.join(",") + "\n" };
        let mut csv = line(self.columns.iter().map(|name| csv_text(name)).collect());
        csv.extend(self.rows.iter().map(|row| line(row.iter().map(Cell::to_csv).collect())));
        csv
    }

    /// Reads comma-separated UTF-8 with a header, as [`Table::to_csv`] writes it.
    pub fn read_csv(path: impl AsRef<Path>) -> Result<Self> {
        read_with(path.as_ref(), |bytes| {
            let mut reader = csv::Reader::from_reader(bytes);
            let mut table = Self::new(reader.headers()?.iter().map(unguarded));
            if table.columns.is_empty() {
                return Err("the file is empty".into());
            }
            for record in reader.records() {
                table.push_row(record?.iter().map(Cell::from_csv))?;
            }
            Ok(table)
        })
    }
}
