//! How a CSV file separates its cells and writes its numbers.

use std::cmp::Reverse;

/// Cells beyond this many are not looked at.
const MAX_COLUMNS: usize = 10_000;

/// In order of preference. A space stands for any run of blanks.
const DELIMITERS: [u8; 5] = *b";\t|, ";

pub const COMMENT_MARKS: [char; 2] = ['#', '%'];

#[derive(Clone)]
pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn is_comment(&self) -> bool {
        // A spreadsheet writes a failed formula as `#N/A` or `#DIV/0!`, in its own language.
        let first = self.cell(0);
        let is_code =
            first.contains(char::is_uppercase) && !first.contains(|c: char| c.is_lowercase() || c == ' ');
        let is_failed_formula =
            is_code && (first.ends_with(['!', '?']) || first == "#N/A" || !self.numeric_columns().is_empty());
        first.starts_with(COMMENT_MARKS) && (!is_failed_formula || number(&first[1..]).is_some())
    }

    pub fn numeric_columns(&self) -> Vec<usize> {
        (0..self.cells.len()).filter(|&column| number(&self.cells[column]).is_some()).collect()
    }
}

/// The value of a cell with a decimal point or a decimal comma.
pub fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| {
        let is_cut_off = cell.starts_with(',') || cell.ends_with(',');
        if is_cut_off { None } else { cell.replace('−', "-").replace(',', ".").parse().ok() }
    })
}

/// Whether a number such as `1,234` could as well be a whole number with a thousands separator.
pub fn could_be_thousands(cell: &str) -> bool {
    cell.trim_start_matches(['-', '−', '+']).split_once(',').is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && rest.bytes().all(|digit| digit.is_ascii_digit())
    })
}

/// The delimiter that turns most of the first rows into at least `columns` numbers.
pub fn delimiter(text: &str, columns: usize) -> u8 {
    let sample = &text[..text.floor_char_boundary(1 << 16)];
    let score = |&delimiter: &u8| {
        let (mut full_rows, mut words) = (0, 0);
        for row in rows(sample, delimiter).take(200).filter(|row| !row.is_comment()) {
            let numbers = row.numeric_columns().len();
            if numbers >= columns {
                full_rows += 1;
                words += row.cells.len() - numbers;
            }
        }
        // Commas and spaces also turn up inside cells, so between them the cleaner split wins.
        (full_rows, Reverse(b", ".contains(&delimiter).then_some(words)))
    };
    DELIMITERS.into_iter().rev().max_by_key(score).unwrap_or(b',')
}

/// The rows of `text` that are not blank, with cells trimmed and empty ones dropped from the end.
pub fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    // A flexible reader of valid UTF-8 in memory has no way to fail.
    reader.into_records().flatten().filter_map(move |record| {
        let start = record.position()?;
        let blank_lines =
            text.as_bytes()[start.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count();
        let cells = record.iter().take(MAX_COLUMNS);
        let clean = |cell: &str| cell.trim().trim_matches(['"', '\'']).trim().to_string();
        let mut cells: Vec<String> = match delimiter {
            b' ' => {
                cells.flat_map(|cell| cell.split('\t')).map(clean).filter(|cell| !cell.is_empty()).collect()
            }
            _ => cells.map(clean).collect(),
        };
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Row { line: start.line() as usize + blank_lines, cells })
    })
}
