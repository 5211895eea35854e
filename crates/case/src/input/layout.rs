//! Where in a file the wanted numbers are: below which titles, and in which columns.

use std::cmp::Reverse;

use super::cell::{is_number, is_placeholder, is_quantity, is_word};
use super::dialect::Row;
use super::heading::{self, Match, columns_named};
use super::table::{AXES, Remark};
use crate::console::excerpt;

pub struct Layout {
    /// The row that names the coordinates, if there is one, with its cells over those of the data.
    pub header: Option<Row>,
    /// The index of the first row of data, which may have a slip in it.
    pub first_row: usize,
    /// An early row of data that is sound, to compare the others with.
    pub model: Row,
    /// The column of each name.
    pub columns: Vec<usize>,
    /// Columns for coordinates that the domain does not have.
    pub spare_axes: Vec<usize>,
    pub warnings: Vec<Remark>,
}

/// A row that names every coordinate.
struct Header {
    index: usize,
    row: Row,
    /// The index of the first row below it with enough numbers.
    data: usize,
    /// The least sure of its matches.
    quality: Match,
}

impl Layout {
    /// Looks at the first `rows` of a file.
    pub fn find(rows: &[Row], names: &[&str], delimiter: u8) -> Result<Self, Remark> {
        let Some(typical) = typical_row(rows, names.len()) else {
            let is_figure = |cell: &String| is_number(cell) || cell.starts_with(|c: char| c.is_ascii_digit());
            let has_figures = |row: &&Row| row.cells.iter().any(is_figure);
            let line =
                rows.iter().filter(|row| !row.is_comment()).find(has_figures).map_or(1, |row| row.line);
            let names = names.join(", ");
            return Err((
                line,
                format!("found no row with a number for each of {names}; write them with no unit"),
            ));
        };
        // Of equal headers, the one nearest to the start of the data wins.
        let header = (0..rows.len())
            .filter_map(|index| Header::at(rows, index, names, delimiter))
            .min_by_key(|header| (header.quality, header.data, Reverse(header.index)));
        let model = header.as_ref().map_or(typical, |header| header.data);
        let mut layout = Self {
            header: None,
            first_row: model,
            model: rows[model].clone(),
            columns: Vec::new(),
            spare_axes: Vec::new(),
            warnings: Vec::new(),
        };
        let after_header = header.as_ref().map_or(0, |header| header.index + 1);
        match header {
            Some(header) => layout.by_name(header, rows, names)?,
            None => layout.by_position(&rows[model..], names)?,
        }
        // A first row with a slip in it must be reported, not taken for a heading.
        layout.first_row = (after_header..model).find(|&row| layout.is_data(&rows[row])).unwrap_or(model);
        let skipped = &rows[..layout.first_row];
        layout.doubt_titles(skipped);
        if layout.header.is_none() {
            if let Some(above) = skipped.last() {
                layout.check_headings(above, names)?;
            }
            layout.doubt_order(skipped, names);
        }
        Ok(layout)
    }

    fn by_name(&mut self, header: Header, rows: &[Row], names: &[&str]) -> Result<(), Remark> {
        let Header { row: headings, quality, data, .. } = header;
        if is_number(self.model.cell(headings.width)) && counts_rows(&rows[data..], 0) {
            let reason = "ambiguous: the header is shorter than the rows, whose first column could be a row \
                          number; give every column a heading";
            return Err((headings.line, reason.into()));
        }
        // Beside `x` and `y`, neither `Normal Z` nor `pz` is a coordinate.
        let is_sure = |&(found, _): &(Match, Vec<usize>)| {
            found == quality || !matches!(found, Match::Position | Match::Mention)
        };
        let spare = AXES.iter().filter(|axis| !names.contains(axis));
        self.spare_axes = spare
            .filter_map(|axis| columns_named(&headings, axis).filter(is_sure))
            .flat_map(|found| found.1)
            .collect();
        for name in names {
            let found = match columns_named(&headings, name) {
                Some((Match::Mention, columns)) if AXES.contains(name) => columns[..1].to_vec(),
                Some((_, columns)) => columns,
                None => self.free_columns(&headings),
            };
            let [column] = found[..] else {
                let reason =
                    format!("ambiguous: {} columns could be {name}; head exactly one `{name}`", found.len());
                return Err((headings.line, reason));
            };
            self.columns.push(column);
        }
        if quality == Match::Mention && !self.free_columns(&headings).is_empty() {
            let used: Vec<String> =
                self.columns.iter().map(|&column| excerpt(headings.cell(column))).collect();
            let (used, names) = (used.join("`, `"), names.join(", "));
            self.warnings
                .push((headings.line, format!("using `{used}`; to choose, head the columns {names}")));
        }
        self.header = Some(headings);
        Ok(())
    }

    /// The columns of numbers that have no meaning yet, and so could be the field.
    fn free_columns(&self, headings: &Row) -> Vec<usize> {
        let mut free = self.model.numeric_columns();
        free.retain(|column| !self.columns.contains(column) && !self.spare_axes.contains(column));
        if free.len() > 1 {
            free.retain(|&column| !heading::is_bookkeeping(headings.cell(column)));
        }
        free
    }

    fn by_position(&mut self, rows: &[Row], names: &[&str]) -> Result<(), Remark> {
        let (numeric, line) = (self.model.numeric_columns(), self.model.line);
        let remedy = format!("add a header that names the columns {}", names.join(", "));
        self.columns = numeric[..names.len()].to_vec();
        // A label such as `1)` may be passed over, but not a coordinate such as `100um`.
        let has_unit = |cell: &&String| is_quantity(cell) && !cell.ends_with([')', ':', ']']);
        if let Some(cell) = self.model.cells[..numeric[names.len() - 1]].iter().find(has_unit) {
            let cell = excerpt(cell);
            return Err((
                line,
                format!("`{cell}` could be a coordinate; write it with no unit, or {remedy}"),
            ));
        }
        if numeric.len() > names.len() {
            if counts_rows(rows, numeric[0]) {
                let reason =
                    format!("ambiguous: the first column could be {} or a row number; {remedy}", names[0]);
                return Err((line, reason));
            }
            let (wanted, found) = (names.len(), numeric.len());
            self.warnings.push((
                line,
                format!("using the first {wanted} of {found} columns of numbers; to choose, {remedy}"),
            ));
        }
        Ok(())
    }

    /// Whether a row above the first sound one is meant as data, and is not a title or a row of units.
    fn is_data(&self, row: &Row) -> bool {
        let cells = || self.columns.iter().map(|&column| row.cell(column));
        let is_as_wide = row.cells.len() == self.model.cells.len();
        if row.is_comment() {
            false
        } else if cells().all(|cell| is_placeholder(cell) || cell.starts_with('#')) {
            true
        } else if self.header.is_some() {
            row.has_numbers(1)
                || cells().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()) && is_quantity(cell))
                || cells().all(|cell| cell.contains(|c: char| c.is_ascii_digit()) && !is_word(cell))
        } else if cells().any(|cell| is_word(cell) && !is_placeholder(cell)) {
            // `5,abc`, `5 mm 7 mm` and `about 5,7` are data. `NACA 0012` and `2024 survey of the lake` are titles.
            let starts_as_data = is_number(row.cell(self.columns[0]));
            let has_all_numbers =
                cells().all(|cell| cell.split(' ').any(is_number)) && cells().any(is_number);
            starts_as_data && row.has_numbers(self.columns.len())
                || is_as_wide && (starts_as_data || has_all_numbers)
        } else {
            cells().any(is_number) || is_as_wide && cells().all(is_quantity)
        }
    }

    /// No row that has the look of data is skipped in silence.
    fn doubt_titles(&mut self, skipped: &[Row]) {
        let has_figure = |row: &Row, column| {
            row.cell(column).trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit())
        };
        let resembles_data = |row: &&Row| {
            let figures = self.columns.iter().filter(|&&column| has_figure(row, column)).count();
            // A header is a clear sign that what stands above it is not data.
            let least = if self.header.is_some() { self.columns.len() } else { 1 };
            !row.is_comment() && row.cells.len() == self.model.cells.len() && figures >= least
        };
        if let Some(row) = skipped.iter().find(resembles_data) {
            let title = excerpt(&row.cells.join(" "));
            let warning =
                format!("`{title}` is skipped as a title; start it with # if it is one, or correct it");
            self.warnings.push((row.line, warning));
        }
    }

    /// Columns are taken by position only if the row above them says nothing to the contrary.
    fn check_headings(&mut self, above: &Row, names: &[&str]) -> Result<(), Remark> {
        let remedy = format!("head the columns {}", names.join(", "));
        if above.cells.len() == self.model.cells.len() && !above.is_comment() {
            for (name, &column) in names.iter().zip(&self.columns) {
                let Some((found, headed)) = columns_named(above, name) else { continue };
                if found == Match::Mention || headed.contains(&column) {
                    continue;
                }
                let conflict = format!(
                    "column {} is headed {name}, but by position {name} is column {}",
                    headed[0] + 1,
                    column + 1
                );
                // An outline headed `y,z` is merely drawn in another plane.
                if !AXES.contains(name) {
                    return Err((above.line, format!("ambiguous: {conflict}; {remedy}")));
                }
                self.warnings.push((above.line, format!("{conflict}, which is used; to choose, {remedy}")));
                return Ok(());
            }
        }
        Ok(())
    }

    /// A line such as `VARIABLES = Y X` is no header, but may still tell the order of the columns.
    fn doubt_order(&mut self, skipped: &[Row], names: &[&str]) {
        let has_other_order = |row: &&Row| {
            let words = heading::words(&row.cells.join(" "));
            let places: Option<Vec<usize>> =
                names.iter().map(|name| words.iter().position(|word| word == name)).collect();
            places.is_some_and(|places| !places.is_sorted())
        };
        if let Some(row) = skipped.iter().find(has_other_order) {
            let order = names.join(", ");
            let warning =
                format!("this line has another order, but the columns are read as {order}; add a header");
            self.warnings.push((row.line, warning));
        }
    }
}

impl Header {
    /// The row at `index`, unless it is data, or a title that happens to mention the axes.
    fn at(rows: &[Row], index: usize, names: &[&str], delimiter: u8) -> Option<Self> {
        if rows[index].numeric_columns().len() >= names.len() {
            return None;
        }
        let data = (index + 1..rows.len()).find(|&row| rows[row].has_numbers(names.len()))?;
        let row =
            if delimiter == b' ' { regrouped(&rows[index], &rows[data..]) } else { rows[index].clone() };
        let (mut quality, mut columns) = (Match::Exact, Vec::new());
        for axis in names.iter().filter(|name| AXES.contains(name)) {
            let (found, headed) = columns_named(&row, axis)?;
            if columns.contains(&headed[0]) {
                return None;
            }
            quality = quality.max(found);
            columns.push(headed[0]);
        }
        let heads_figures =
            |below: &Row| is_number(below.cell(columns[0])) || is_quantity(below.cell(columns[0]));
        let is_data = |above: &Row| {
            let is_alike = above.has_numbers(1) && above.numeric_columns() == rows[data].numeric_columns();
            is_alike && (is_number(above.cell(0)) || rows[index].is_comment())
        };
        (rows[data..].iter().any(heads_figures) && !rows[..index].iter().any(is_data)).then_some(Self {
            index,
            row,
            data,
            quality,
        })
    }
}

/// Split at spaces, `# x (mm) y (mm)` and `Position X Position Y` have more cells than they head columns.
fn regrouped(header: &Row, data: &[Row]) -> Row {
    let width = data[0].cells.len();
    let mut cells: Vec<String> = header.cells.iter().map(|cell| cell.trim_end_matches(',').into()).collect();
    cells.retain(|cell| !cell.starts_with(['(', '[']));
    let heads_row_numbers = cells.len() == width && counts_rows(data, 0);
    if !heads_row_numbers {
        cells.retain(|cell| cell != "#" && cell != "%");
    }
    if cells.len() == 2 * width {
        let pairs: Vec<String> = cells.chunks(2).map(|pair| pair.join(" ")).collect();
        let is_named = |pair: &String| {
            AXES.iter().any(|axis| heading::matching(pair, axis).is_some_and(|found| found < Match::Mention))
        };
        if pairs.iter().all(is_named) {
            cells = pairs;
        }
    }
    Row { line: header.line, width: cells.len(), cells }
}

/// The index of the first row that has its `count` first numbers where most rows have them.
fn typical_row(rows: &[Row], count: usize) -> Option<usize> {
    let full: Vec<(usize, Vec<usize>)> = (0..rows.len())
        .filter(|&index| rows[index].has_numbers(count))
        .map(|index| (index, rows[index].numeric_columns()[..count].to_vec()))
        .collect();
    let votes = |columns: &[usize]| full.iter().filter(|(_, other)| other == columns).count();
    full.iter().min_by_key(|(_, columns)| (Reverse(votes(columns)), columns)).map(|&(index, _)| index)
}

/// Whether a column runs 0, 1, 2, … or 1, 2, 3, …
fn counts_rows(rows: &[Row], column: usize) -> bool {
    let cells: Vec<&str> = rows.iter().filter(|row| !row.is_comment()).map(|row| row.cell(column)).collect();
    let counts_from = |first: usize| (first..).zip(&cells).all(|(index, cell)| *cell == index.to_string());
    cells.len() > 2 && (counts_from(0) || counts_from(1))
}
