//! Signs that a row does not mean what its chosen cells say, from the cells around them.

use super::cell::{LENGTH_UNITS, Readings, is_grouped, is_number};
use super::dialect::Row;
use super::layout::Layout;
use super::table::Remark;

/// What a spreadsheet's last row is called when it sums up the others.
const SUMMARIES: [&str; 9] =
    ["total", "totals", "grand total", "sum", "summe", "gesamt", "somme", "mean", "average"];

const SPLIT_NUMBER: &str = "ambiguous: a number here could be split at a thousands separator; \
                            remove the separators, or name every column in a header";

/// A stray quote would silently swallow the rows after it.
pub fn check_quotes(row: &Row, delimiter: u8) -> Result<(), Remark> {
    let is_data =
        |line: &str| line.split(delimiter as char).filter(|cell| is_number(cell.trim())).count() > 1;
    if row.cells.iter().any(|cell| cell.lines().skip(1).any(is_data)) {
        return Err((row.line, "a quote is not closed on this line; close or remove it".into()));
    }
    Ok(())
}

/// A row of totals has numbers in the right columns, but is no point.
fn check_label(row: &Row) -> Result<(), Remark> {
    let label = row.cell(0).trim_end_matches(':');
    if SUMMARIES.iter().any(|summary| summary.eq_ignore_ascii_case(label)) {
        return Err((
            row.line,
            format!("`{label}` looks like a summary, not a point; remove the row, or rename it"),
        ));
    }
    Ok(())
}

/// Checks the rows of data one by one.
pub struct RowChecks<'a> {
    layout: &'a Layout,
    delimiter: u8,
    /// The first unit that stood in a cell of its own, with its line.
    unit: Option<(usize, String)>,
    /// Whether each row so far would have just the wanted numbers if thousands had been split off.
    could_all_be_split: bool,
    warning: Option<Remark>,
}

impl<'a> RowChecks<'a> {
    pub fn new(layout: &'a Layout, delimiter: u8) -> Self {
        Self { layout, delimiter, unit: None, could_all_be_split: layout.header.is_none(), warning: None }
    }

    pub fn check(&mut self, row: &Row) -> Result<(), Remark> {
        check_label(row)?;
        self.check_flat(row)?;
        self.check_units(row)?;
        if self.delimiter == b',' {
            self.check_decimal_commas(row)?;
        }
        self.check_width(row)
    }

    /// What only all the rows together show: a fault, or perhaps a warning.
    pub fn finish(self) -> Result<Option<Remark>, Remark> {
        if self.could_all_be_split {
            return Err((self.layout.model.line, SPLIT_NUMBER.into()));
        }
        Ok(self.warning)
    }

    /// Drawing programs export flat outlines with a constant z. One that varies is a different dimension.
    fn check_flat(&self, row: &Row) -> Result<(), Remark> {
        let value =
            |row: &Row, column| Readings::of(row.cell(column)).either().filter(|value| !value.is_nan());
        let varies = |&&column: &&usize| value(row, column) != value(&self.layout.model, column);
        let Some(column) = self.layout.spare_axes.iter().find(varies) else { return Ok(()) };
        let reason = format!(
            "mixed dimensions: column {} is a coordinate that the domain lacks; remove it",
            column + 1
        );
        Err((row.line, reason))
    }

    /// Units are not converted, so `5 mm 2 cm` cannot be read.
    fn check_units(&mut self, row: &Row) -> Result<(), Remark> {
        let neighbours = self.layout.columns.iter().map(|&column| row.cell(column + 1));
        for unit in neighbours.filter(|cell| LENGTH_UNITS.contains(cell)) {
            let (line, first) = self.unit.get_or_insert_with(|| (row.line, unit.into()));
            if first != unit {
                let reason =
                    format!("mixed units: `{unit}` here and `{first}` on line {line}; convert them to one");
                return Err((row.line, reason));
            }
        }
        Ok(())
    }

    /// `0,5,1,25` is four numbers, or two with decimal commas.
    fn check_decimal_commas(&self, row: &Row) -> Result<(), Remark> {
        let Layout { header, columns, model, .. } = self.layout;
        let is_wide = match header {
            Some(header) => row.cells.len() > header.cells.len(),
            None if model.numeric_columns().len() == columns.len() => row.cells.len() > columns.len(),
            None => row.cells.len() >= 2 * columns.len(),
        };
        if is_wide && row.cells.iter().all(|cell| cell.parse::<i64>().is_ok()) {
            let reason = "ambiguous: these commas could separate columns or decimals; \
                          write decimals with a point, use semicolons, or name every column in a header";
            return Err((row.line, reason.into()));
        }
        Ok(())
    }

    /// A number too many may be a piece of another, and then the columns after it are out of place.
    fn check_width(&mut self, row: &Row) -> Result<(), Remark> {
        let Layout { header, columns, model, .. } = self.layout;
        if self.could_all_be_split {
            let spare = self.run_of_numbers(row).saturating_sub(columns.len());
            self.could_all_be_split = spare > 0 && self.splits(row) >= spare;
        }
        if let Some(header) = header {
            if !row.cells.get(header.width).is_some_and(|cell| is_number(cell)) {
                return Ok(());
            }
            if self.splits(row) > 0 {
                return Err((row.line, SPLIT_NUMBER.into()));
            }
        }
        let can_shift = b", ".contains(&self.delimiter);
        if row.width != model.width {
            let (found, usual) = (self.run_of_numbers(row), self.run_of_numbers(model));
            if found != usual {
                let mismatch = format!("this row has {found} numbers, but line {} has {usual}", model.line);
                // Under a full header, a row may leave its last cells out.
                let is_headed = header.as_ref().is_some_and(|header| found.max(usual) <= header.width);
                if can_shift && !is_headed {
                    let remedy = "give every row the same columns, with no thousands separators";
                    return Err((row.line, format!("{mismatch}; {remedy}")));
                }
                self.warning.get_or_insert((row.line, format!("{mismatch}; the last ones are ignored")));
            }
        }
        if let Some(header) = header {
            let warning =
                || format!("column {} has no heading and is ignored; head or remove it", header.width + 1);
            self.warning.get_or_insert_with(|| (row.line, warning()));
        }
        Ok(())
    }

    /// How many numbers stand side by side, from the leftmost chosen column on. A note after them is not counted.
    fn run_of_numbers(&self, row: &Row) -> usize {
        let first = self.layout.columns.iter().copied().min().unwrap_or_default();
        row.cells.iter().skip(first).take_while(|cell| is_number(cell)).count()
    }

    /// How many delimiters of the row could be inside a number, as the comma of `1,234.5` is.
    fn splits(&self, row: &Row) -> usize {
        if !b", ".contains(&self.delimiter) {
            return 0;
        }
        let is_one_number = |pair: &&[String]| {
            let joined = format!("{}{}{}", pair[0], self.delimiter as char, pair[1]);
            // The middle group of `1,000,000` may start with a zero, which a first group may not.
            let continued = format!("1{}{joined}", self.delimiter as char);
            let is_whole_pair = self.delimiter == b',' && Readings::of(&joined).with_point.is_some();
            is_whole_pair || is_grouped(&joined) || is_grouped(&continued)
        };
        row.cells.windows(2).filter(is_one_number).count()
    }
}
