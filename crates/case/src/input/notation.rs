//! Whether a file writes decimals with a point or a comma. One answer must fit all its numbers.

use super::cell::{Readings, is_grouped};
use super::table::Remark;
use crate::console::excerpt;

const REMEDY: &str = "write every decimal with a point, and no thousands separators";

#[derive(Clone, Copy, PartialEq)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    pub fn value(self, readings: Readings) -> Option<f64> {
        match self {
            Self::Point => readings.with_point,
            Self::Comma => readings.with_comma,
        }
    }
}

/// A cell, with its line.
type Example = Option<(usize, String)>;

/// What the cells that have been seen say about the decimal mark.
pub struct Evidence {
    /// The first cells that need a decimal point, as `0.5` does, and a decimal comma, as `1.000,5` does.
    needs_point: Example,
    needs_comma: Example,
    /// The first cells like `1.500` and like `1,500`, whose mark could separate thousands.
    doubtful_point: Example,
    doubtful_comma: Example,
    /// Whether a cell such as `1.000,5` shows that the file separates thousands.
    has_groups: bool,
    columns: Vec<Column>,
}

/// A column that has both `500` and `1.500` most likely holds whole numbers: with three decimals, the
/// first would be `500.000`.
#[derive(Clone, Default)]
struct Column {
    has_tens_or_hundreds: bool,
    has_doubtful: bool,
    has_doubtful_ending_in_zero: bool,
}

impl Evidence {
    pub fn new(columns: usize) -> Self {
        Self {
            needs_point: None,
            needs_comma: None,
            doubtful_point: None,
            doubtful_comma: None,
            has_groups: false,
            columns: vec![Column::default(); columns],
        }
    }

    pub fn note(&mut self, line: usize, column: usize, cell: &str, readings: Readings) {
        let column = &mut self.columns[column];
        if !cell.contains(['.', ',']) {
            let size = readings.either().unwrap_or_default().abs();
            column.has_tens_or_hundreds |= (10.0..1000.0).contains(&size);
            return;
        }
        self.has_groups |= is_grouped(cell) && cell.matches(['.', ',']).count() > 1;
        let example = match (readings.with_point, readings.with_comma) {
            (Some(_), Some(_)) => {
                column.has_doubtful = true;
                column.has_doubtful_ending_in_zero |= cell.ends_with('0');
                if cell.contains('.') { &mut self.doubtful_point } else { &mut self.doubtful_comma }
            }
            (Some(_), None) => &mut self.needs_point,
            _ => &mut self.needs_comma,
        };
        example.get_or_insert_with(|| (line, excerpt(cell)));
    }

    /// The decimal mark, with a warning if it is only the likelier one.
    pub fn decide(
        self,
        delimiter: u8,
        is_lone_column: bool,
    ) -> Result<(DecimalMark, Option<Remark>), Remark> {
        // Unless the file is known to separate thousands, any mark counts as a decimal mark.
        let doubtful = |example: &Example| example.clone().filter(|_| !self.has_groups);
        let point = self.needs_point.clone().or_else(|| doubtful(&self.doubtful_point));
        let comma = self.needs_comma.clone().or_else(|| doubtful(&self.doubtful_comma));
        let refusal = |line, cell, doubt: &str| Err((line, format!("ambiguous: `{cell}` {doubt}; {REMEDY}")));
        let (mark, (line, cell)) = match (point, comma) {
            (Some((other, point)), Some((line, cell))) => {
                let doubt = format!("has a decimal comma, but `{point}` on line {other} has a point");
                return refusal(line, cell, &doubt);
            }
            (_, Some((line, cell))) if is_lone_column => {
                return refusal(line, cell, "could be one number or two");
            }
            (Some(example), None) => (DecimalMark::Point, example),
            (None, Some(example)) => (DecimalMark::Comma, example),
            (None, None) => return Ok((DecimalMark::Point, None)),
        };
        let is_certain = self.needs_point.is_some() || self.needs_comma.is_some();
        // Where commas separate the cells, a point is a decimal point.
        if is_certain || mark == DecimalMark::Point && delimiter == b',' {
            return Ok((mark, None));
        }
        // Spreadsheets separate cells with semicolons where they write decimal commas.
        let is_usual = (mark == DecimalMark::Comma) == (delimiter == b';');
        let beside_whole_numbers = || self.columns.iter().filter(|column| column.has_tens_or_hundreds);
        if beside_whole_numbers().any(|column| column.has_doubtful_ending_in_zero)
            || mark == DecimalMark::Comma && !is_usual
        {
            return refusal(line, cell, "could have decimals or thousands");
        }
        let is_doubtful = !is_usual || beside_whole_numbers().any(|column| column.has_doubtful);
        let warning =
            format!("`{cell}` is read with three decimals; if it means thousands, remove the separators");
        Ok((mark, is_doubtful.then_some((line, warning))))
    }
}
