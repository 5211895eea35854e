//! How a CSV file separates its cells.

use std::cmp::Reverse;

use super::number::{is_grouped, is_number};

/// Cells beyond this many are not looked at.
const MAX_COLUMNS: usize = 10_000;

/// In order of preference. A space stands for any run of blanks.
const DELIMITERS: [u8; 5] = *b";\t|, ";

#[derive(Clone, Default)]
pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
    /// The number of cells, with any empty ones at the end.
    pub width: usize,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn is_comment(&self) -> bool {
        // A spreadsheet writes a failed formula as `#N/A` or `#DIV/0!`, in its own language.
        let first = self.cell(0);
        let is_failed_formula = || {
            first.chars().nth(1).is_some_and(char::is_uppercase)
                && !first.contains(|c: char| c.is_lowercase() || c == ' ')
                && (first.ends_with(['!', '?']) || first == "#N/A" || !self.numeric_columns().is_empty())
        };
        // A table copied from a web page may bring its Markdown fence.
        first.starts_with("```") || first.starts_with(['#', '%']) && !is_failed_formula()
    }

    /// Whether a stray quote has made the rows after it part of a cell.
    pub fn has_swallowed_rows(&self, delimiter: u8) -> bool {
        let is_data =
            |line: &str| line.split(char::from(delimiter)).filter(|cell| is_number(cell.trim())).count() > 1;
        self.cells.iter().any(|cell| cell.lines().skip(1).any(is_data))
    }

    pub fn numeric_columns(&self) -> Vec<usize> {
        (0..self.cells.len()).filter(|&column| is_number(&self.cells[column])).collect()
    }

    /// Whether the row could be data with `count` columns.
    pub fn has_numbers(&self, count: usize) -> bool {
        !self.is_comment() && self.numeric_columns().len() >= count
    }
}

/// The delimiter that turns most of the first rows into at least `columns` numbers.
pub fn delimiter(text: &str, columns: usize) -> u8 {
    let sample = &text[..text.floor_char_boundary(1 << 16)];
    let score = |&delimiter: &u8| {
        let (mut full_rows, mut words) = (0, 0);
        for row in rows(sample, delimiter).take(200).filter(|row| !row.is_comment()) {
            let numbers = row.numeric_columns().len();
            // `1,234.5` alone on a line is more likely two cells.
            let is_unsplit = row.cells.len() == 1 && is_grouped(row.cell(0));
            if numbers >= columns && !is_unsplit {
                full_rows += 1;
                // Split at commas, `0,5 100,5` has the cell `5 100`, which is a number only by chance.
                words += row.cells.iter().filter(|cell| !is_number(cell) || cell.contains(' ')).count();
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
        let width = cells.len();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Row { line: start.line() as usize + blank_lines, cells, width })
    })
}
