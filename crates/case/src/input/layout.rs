//! Where in a file the wanted numbers are: below which titles, and in which columns.

use std::cmp::Reverse;

use gtransnet_scan::metres_in;

use super::dialect::Row;
use super::heading::{Match, columns_named, is_among, is_bookkeeping};
use super::number::is_number;
use super::table::{AXES, Remark};
use crate::console::excerpt;

#[derive(Default)]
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

impl Layout {
    /// Looks at the first `rows` of a file.
    pub fn find(rows: &[Row], names: &[&str], delimiter: u8) -> Result<Self, Remark> {
        let full = Vec::from_iter((0..rows.len()).filter(|&row| rows[row].has_numbers(names.len())));
        let Some(&middle) = full.get(full.len() / 2) else {
            let has_figure = |row: &&Row| {
                row.cells.iter().any(|cell| cell.starts_with(char::is_numeric) || is_number(cell))
            };
            let line = rows.iter().find(has_figure).map_or(1, |row| row.line);
            return Err((
                line,
                format!(
                    "found no row with a number for each of {}; write them with no unit",
                    names.join(", ")
                ),
            ));
        };
        // A title such as `Size,512,512` has numbers too, but not where the data have them.
        let places = |row: usize| rows[row].numeric_columns()[..names.len()].to_vec();
        let typical = full.iter().copied().find(|&row| places(row) == places(middle)).unwrap_or(middle);
        let unlabelled = full.iter().copied().find(|&row| is_number(rows[row].cell(0))).unwrap_or(rows.len());
        // Of equal headers, the one nearest to the start of the data wins.
        let header = (0..unlabelled).filter(|index| !full.contains(index)).filter_map(|index| {
            let data = *full.iter().find(|&&row| row > index)?;
            let row =
                if delimiter == b' ' { regrouped(&rows[index], &rows[data..]) } else { rows[index].clone() };
            Some(((quality(&row, &rows[data..], names)?, data, Reverse(index)), row))
        });
        let header = header.min_by_key(|(rank, _)| *rank);

        let (after_header, model) =
            header.as_ref().map_or((0, typical), |((_, data, index), _)| (index.0 + 1, *data));
        let mut layout = Self { model: rows[model].clone(), ..Self::default() };
        match header {
            Some(((quality, ..), header)) => layout.by_name(header, quality, &rows[model..], names)?,
            None => layout.by_position(&rows[..model], &rows[model..], names)?,
        }
        // A first row with a slip in it must be reported, not taken for a title.
        layout.first_row = (after_header..model).find(|&row| layout.is_data(&rows[row])).unwrap_or(model);
        for title in rows[after_header..layout.first_row].iter().filter(|title| !title.is_comment()) {
            if title.cells.len() == layout.model.cells.len() && layout.chosen(title).any(is_figure) {
                let shown = excerpt(&title.cells.join(" "));
                let warning =
                    format!("`{shown}` is skipped as a title; start it with # if it is one, or correct it");
                layout.warnings.push((title.line, warning));
            }
        }
        Ok(layout)
    }

    pub fn chosen<'a>(&self, row: &'a Row) -> impl Iterator<Item = &'a str> + use<'a> {
        self.columns.clone().into_iter().map(|column| row.cell(column))
    }

    fn by_name(&mut self, header: Row, quality: Match, data: &[Row], names: &[&str]) -> Result<(), Remark> {
        if is_number(self.model.cell(header.width)) && counts_rows(data, 0) {
            let reason = "ambiguous: the first column could be a row number; give every column a heading";
            return Err((header.line, reason.into()));
        }
        // Beside `x` and `y`, neither `Normal Z` nor `pz` is a coordinate.
        let spare =
            AXES.iter().filter(|axis| !names.contains(axis)).filter_map(|axis| columns_named(&header, axis));
        let spare = spare
            .filter(|(found, _)| *found == quality || !matches!(found, Match::Position | Match::Mention));
        self.spare_axes = spare.flat_map(|(_, columns)| columns).collect();
        let mut free = self.model.numeric_columns();
        free.retain(|column| !self.spare_axes.contains(column));
        for name in names {
            let found = match columns_named(&header, name) {
                Some((Match::Mention, columns)) if AXES.contains(name) => vec![columns[0]],
                Some((_, columns)) => columns,
                None => free
                    .iter()
                    .copied()
                    .filter(|&column| free.len() == 1 || !is_bookkeeping(header.cell(column)))
                    .collect(),
            };
            let [column] = found[..] else {
                return Err((
                    header.line,
                    format!("ambiguous: {} columns could be {name}; head exactly one `{name}`", found.len()),
                ));
            };
            self.columns.push(column);
            free.retain(|&other| other != column);
        }
        if quality == Match::Mention && !free.is_empty() {
            let used = Vec::from_iter(self.chosen(&header).map(excerpt)).join("`, `");
            self.warnings.push((
                header.line,
                format!("using `{used}`; to choose, head the columns {}", names.join(", ")),
            ));
        }
        self.header = Some(header);
        Ok(())
    }

    fn by_position(&mut self, above: &[Row], data: &[Row], names: &[&str]) -> Result<(), Remark> {
        let (numeric, line) = (self.model.numeric_columns(), self.model.line);
        let remedy = format!("add a header that names the columns {}", names.join(", "));
        let ambiguous = |line, doubt: String| Err((line, format!("ambiguous: {doubt}; {remedy}")));
        self.columns = numeric[..names.len()].to_vec();
        // A label such as `1)` may be passed over, but not a coordinate such as `100um`.
        let mut passed_over =
            self.model.cells[..numeric[names.len() - 1]].iter().filter(|cell| !is_number(cell));
        if let Some(cell) = passed_over.find(|cell| is_quantity(cell) && !cell.ends_with([')', ':', ']'])) {
            return ambiguous(line, format!("`{}` could be a coordinate with a unit", excerpt(cell)));
        }
        let titles = above.last().filter(|row| row.cells.len() == self.model.cells.len());
        if let Some((row, (_, headed))) = titles.and_then(|row| Some((row, columns_named(row, "u")?)))
            && names.last() == Some(&"u")
            && !headed.contains(&numeric[names.len() - 1])
        {
            return ambiguous(
                row.line,
                format!("column {} is headed u, but u would come last", headed[0] + 1),
            );
        }
        if numeric.len() > names.len() {
            if counts_rows(data, numeric[0]) {
                return ambiguous(line, format!("the first column could be {} or a row number", names[0]));
            }
            let (wanted, found) = (names.len(), numeric.len());
            self.warnings.push((
                line,
                format!("using the first {wanted} of {found} columns of numbers; to choose, {remedy}"),
            ));
        }
        Ok(())
    }

    /// Whether a row above the first sound one is meant as data. `5,abc`, `5 mm 7 mm` and `about 5,7` are, but not
    /// `NACA 0012`, `2024 survey of the lake` or a row of units.
    fn is_data(&self, row: &Row) -> bool {
        let is_word = |cell: &str| {
            let starts_as_one = cell.chars().take_while(|c| c.is_alphabetic()).count() >= 2;
            starts_as_one && metres_in(cell).is_none() && !cell.split(' ').any(is_figure)
        };
        let starts_as_data =
            row.cells.len() == self.model.cells.len() && is_figure(row.cell(self.columns[0]));
        !row.is_comment()
            && self.chosen(row).any(is_figure)
            && (self.header.is_some() || starts_as_data || !self.chosen(row).any(is_word))
    }
}

/// Whether the cell is a number, perhaps with a unit or a symbol, such as `100um`, `$5` or `(3)`.
fn is_quantity(cell: &str) -> bool {
    is_number(
        cell.trim_start_matches(|c: char| !c.is_alphanumeric())
            .trim_end_matches(|c: char| !c.is_ascii_digit()),
    )
}

/// Whether the cell stands for a number, which may be one that is missing.
fn is_figure(cell: &str) -> bool {
    let is_failed_formula = cell.starts_with('#') && cell.len() > 1;
    is_number(cell)
        || is_quantity(cell)
        || is_failed_formula
        || is_among(cell, "na n/a n.a. null none nil missing tbd ?")
}

/// The least sure match of a row that names every coordinate, unless it is a title that happens to mention them.
fn quality(row: &Row, data: &[Row], names: &[&str]) -> Option<Match> {
    let axes = names.iter().filter(|name| AXES.contains(name)).map(|axis| columns_named(row, axis));
    let axes: Vec<(Match, Vec<usize>)> = axes.collect::<Option<_>>()?;
    let are_apart =
        (1..axes.len()).all(|axis| axes[..axis].iter().all(|other| other.1[0] != axes[axis].1[0]));
    let heads_figures = data.iter().any(|below| is_figure(below.cell(axes[0].1[0])));
    axes.iter().map(|(found, _)| *found).max().filter(|_| are_apart && heads_figures)
}

/// Split at spaces, `# x (mm) y (mm)`, `VARIABLES = X Y` and `Position X Position Y` have more cells than columns.
fn regrouped(header: &Row, data: &[Row]) -> Row {
    let width = data[0].cells.len();
    let first = header.cells.iter().position(|cell| cell.ends_with(['=', ':'])).map_or(0, |lead| lead + 1);
    let mut cells =
        Vec::from_iter(header.cells[first..].iter().map(|cell| cell.trim_end_matches(',').to_string()));
    cells.retain(|cell| !cell.starts_with(['(', '[']));
    if cells.len() != width || !counts_rows(data, 0) {
        cells.retain(|cell| cell != "#" && cell != "%");
    }
    let paired =
        Row { line: header.line, width, cells: cells.chunks(2).map(|pair| pair.join(" ")).collect() };
    let names_axis =
        |axis: &&str| columns_named(&paired, axis).is_some_and(|(found, _)| found < Match::Mention);
    match cells.len() == 2 * width && AXES.iter().take(width).all(names_axis) {
        true => paired,
        false => Row { line: header.line, width: cells.len(), cells },
    }
}

/// Whether a column runs 0, 1, 2, … or 1, 2, 3, …
fn counts_rows(rows: &[Row], column: usize) -> bool {
    let cells = Vec::from_iter(rows.iter().filter(|row| !row.is_comment()).map(|row| row.cell(column)));
    let counts_from = |first: usize| (first..).zip(&cells).all(|(index, cell)| *cell == index.to_string());
    cells.len() > 2 && (counts_from(0) || counts_from(1))
}
