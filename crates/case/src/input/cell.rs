//! What a single cell holds: a number, something close to one, or a word.

/// What separates thousands whatever the decimal mark: spaces of several widths, and Swiss apostrophes.
const NEUTRAL_SEPARATORS: [char; 5] = [' ', '\u{2009}', '\u{202F}', '\'', '’'];

pub const LENGTH_UNITS: [&str; 10] = ["nm", "um", "µm", "μm", "mm", "cm", "m", "km", "in", "ft"];

/// What people and programs write where a number is missing.
const PLACEHOLDERS: [&str; 9] = ["na", "n/a", "n.a.", "null", "none", "nil", "missing", "tbd", "?"];

/// The values of a cell under the two conventions. `1.500` has two values, `1.5` has one, and a word has none.
#[derive(Clone, Copy)]
pub struct Readings {
    pub with_point: Option<f64>,
    pub with_comma: Option<f64>,
}

impl Readings {
    pub fn of(cell: &str) -> Self {
        Self { with_point: read(cell, '.', ','), with_comma: read(cell, ',', '.') }
    }

    pub fn either(self) -> Option<f64> {
        self.with_point.or(self.with_comma)
    }
}

fn read(cell: &str, decimal_mark: char, thousands_mark: char) -> Option<f64> {
    if !cell.contains(thousands_mark)
        && let Ok(value) = cell.parse()
    {
        return Some(value);
    }
    // Such a comma is a delimiter that was left on the cell.
    if cell.starts_with(',') || cell.ends_with(',') {
        return None;
    }
    // Fortran writes exponents with a D.
    let cell = cell.replace('−', "-").replace(['D', 'd'], "e");
    let unsigned = cell.trim_start_matches(['-', '+']);
    let sign = &cell[..cell.len() - unsigned.len()];
    let (whole, rest) = unsigned.split_at(unsigned.find(decimal_mark).unwrap_or(unsigned.len()));
    let is_separator = |c: char| c == thousands_mark || NEUTRAL_SEPARATORS.contains(&c);
    let groups: Vec<&str> = whole.split(is_separator).collect();
    if rest.contains(is_separator) || groups.len() > 1 && !are_thousands(&groups) {
        return None;
    }
    format!("{sign}{}{}", groups.concat(), rest.replace(decimal_mark, ".")).parse().ok()
}

/// Whether the groups are like the 12, 345 and 678 of `12,345,678`.
fn are_thousands(groups: &[&str]) -> bool {
    groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
}

pub fn is_number(cell: &str) -> bool {
    cell.parse::<f64>().is_ok() || Readings::of(cell).either().is_some()
}

/// Whether the cell is a number that has a thousands separator, however it is read.
pub fn is_grouped(cell: &str) -> bool {
    let separators = cell.chars().filter(|c| NEUTRAL_SEPARATORS.contains(c)).count();
    (separators > 0 || cell.matches(['.', ',']).count() > 1) && is_number(cell)
}

/// Whether the cell is a number with a unit or a symbol, such as `100um`, `$5` or `(3)`.
pub fn is_quantity(cell: &str) -> bool {
    let bare = cell
        .trim_start_matches(|c: char| !c.is_alphanumeric())
        .trim_end_matches(|c: char| !c.is_ascii_digit());
    is_number(bare) && !is_number(cell)
}

pub fn is_placeholder(cell: &str) -> bool {
    PLACEHOLDERS.iter().any(|placeholder| placeholder.eq_ignore_ascii_case(cell))
}

/// Whether the cell starts with two letters, which is more than a slip such as `O` for `0`.
pub fn is_word(cell: &str) -> bool {
    cell.chars().take_while(|c| c.is_alphabetic()).count() >= 2 && !is_number(cell)
}
