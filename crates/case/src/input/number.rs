//! Numbers as spreadsheets write them, in any language. One decimal mark must fit a whole file.

use super::table::Remark;
use crate::console::excerpt;

/// What separates thousands whatever the decimal mark: spaces of several widths, and Swiss apostrophes.
const NEUTRAL_SEPARATORS: [char; 5] = [' ', '\u{2009}', '\u{202F}', '\'', '’'];

/// The value of a cell if the decimal mark is a point, and if it is a comma. `1.500` has both, and a word neither.
pub fn readings(cell: &str) -> [Option<f64>; 2] {
    [read(cell, '.', ','), read(cell, ',', '.')]
}

fn read(cell: &str, decimal_mark: char, thousands_mark: char) -> Option<f64> {
    if let Some(value) = cell.parse().ok().filter(|_| !cell.contains(thousands_mark)) {
        return Some(value);
    }
    // Fortran writes exponents with a D.
    let cell = cell.replace('−', "-").replace(['D', 'd'], "e");
    let (whole, rest) = cell.split_at(cell.find(decimal_mark).unwrap_or(cell.len()));
    let groups = Vec::from_iter(whole.split(|c| c == thousands_mark || NEUTRAL_SEPARATORS.contains(&c)));
    let first = groups[0].trim_start_matches(['-', '+']);
    let are_thousands = matches!(first.as_bytes(), [b'1'..=b'9'] | [b'1'..=b'9', _] | [b'1'..=b'9', _, _])
        && groups[1..].iter().all(|group| group.len() == 3)
        && groups[1..].iter().chain([&first]).all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
    // A comma at either end is a delimiter that was left on the cell.
    let is_sound = (groups.len() == 1 || are_thousands)
        && !rest.contains(thousands_mark)
        && cell.trim_matches(',') == cell;
    (groups.concat() + &rest.replace(decimal_mark, ".")).parse().ok().filter(|_| is_sound)
}

pub fn value(cell: &str) -> Option<f64> {
    read(cell, '.', ',').or_else(|| read(cell, ',', '.'))
}

/// Whether a spreadsheet, in any language, would take `cell` for a number.
pub fn is_number(cell: &str) -> bool {
    value(cell).is_some()
}

/// Whether the cell is a number that has a thousands separator, however it is read.
pub fn is_grouped(cell: &str) -> bool {
    (cell.contains(NEUTRAL_SEPARATORS) || cell.matches(['.', ',']).count() > 1) && is_number(cell)
}

/// The numbers of a file, row after row, while its decimal mark is still open.
#[derive(Default)]
pub struct Numbers {
    /// Each read with a decimal point, if it can be.
    values: Vec<f64>,
    /// The places of those that have another value with a decimal comma, and that value.
    with_comma: Vec<(usize, f64)>,
    /// The first cells that need a decimal point, as `0.5` does, and a decimal comma, as `1.000,5` does.
    certain: [Option<Remark>; 2],
    /// The first cells like `1.500` and like `1,500`, whose mark could separate thousands.
    doubtful: [Option<Remark>; 2],
    /// Whether a cell such as `1.000,5` shows that the file separates thousands.
    has_groups: bool,
    /// For each column, whether it has a cell like `500`, and one like `1.500`.
    columns: [[bool; 2]; 4],
}

impl Numbers {
    /// Adds a cell that is a number.
    pub fn push(&mut self, line: usize, column: usize, cell: &str) {
        let (example, value) = match readings(cell) {
            [Some(with_point), Some(with_comma)] if cell.contains(['.', ',']) => {
                self.columns[column][1] = true;
                self.with_comma.push((self.values.len(), with_comma));
                (&mut self.doubtful[usize::from(cell.contains(','))], with_point)
            }
            [Some(value), None] => (&mut self.certain[0], value),
            [None, Some(value)] => (&mut self.certain[1], value),
            [plain, _] => {
                self.columns[column][0] |= plain.is_some_and(|value| (10.0..1000.0).contains(&value.abs()));
                return self.values.push(plain.unwrap_or(f64::NAN));
            }
        };
        example.get_or_insert_with(|| (line, excerpt(cell)));
        self.has_groups |= cell.matches(['.', ',']).count() > 1;
        self.values.push(value);
    }

    /// The values under the one decimal mark that fits them all.
    pub fn settled(mut self, delimiter: u8, is_lone_column: bool) -> Result<Vec<f64>, Remark> {
        let is_certain = self.certain.iter().any(Option::is_some);
        // Unless the file is known to separate thousands, any mark counts as a decimal mark.
        let marks = [0, 1].map(|mark| {
            self.certain[mark].take().or(self.doubtful[mark].take().filter(|_| !self.has_groups))
        });
        let has_commas = marks[1].is_some();
        // Spreadsheets separate cells with semicolons just where they write decimal commas. And with three
        // decimals, the `500` beside `1.500` would be `500.000`.
        let may_be_thousands =
            has_commas != (delimiter == b';') || delimiter != b',' && self.columns.contains(&[true; 2]);
        let ((line, cell), doubt) = match marks {
            [Some((other, point)), Some(comma)] => {
                (comma, format!("has a decimal comma, but `{point}` on line {other} has a point"))
            }
            [_, Some(comma)] if is_lone_column => (comma, "could be one number or two".into()),
            [Some(cell), _] | [_, Some(cell)] if may_be_thousands && !is_certain => {
                (cell, "could have decimals or thousands".into())
            }
            _ => {
                self.with_comma
                    .iter()
                    .filter(|_| has_commas)
                    .for_each(|&(place, value)| self.values[place] = value);
                return Ok(self.values);
            }
        };
        let remedy = "remove any thousands separators, write decimals with a point, and separate the cells with commas";
        Err((line, format!("ambiguous: `{cell}` {doubt}; {remedy}")))
    }
}
