//! What the heading of a column says that it holds.

use super::cell::LENGTH_UNITS;
use super::dialect::{COMMENT_MARKS, Row};
use super::table::AXES;

/// Words that make `Position X` a coordinate, where `Scale X` is not one.
const POSITION_WORDS: [&str; 14] = [
    "position",
    "pos",
    "coordinate",
    "coordinates",
    "coord",
    "coords",
    "point",
    "points",
    "p",
    "location",
    "loc",
    "vertex",
    "node",
    "axis",
];

/// What surveyors and maps call x and y.
const COMPASS_WORDS: [&[&str]; 2] =
    [&["east", "easting", "lon", "longitude"], &["north", "northing", "lat", "latitude"]];

/// Words in the headings of columns that tell which ring a vertex belongs to.
const RING_WORDS: [&str; 10] =
    ["ring", "loop", "contour", "part", "path", "polygon", "polyline", "hole", "layer", "id"];

/// ParaView's column that is 0 at points where it has no value.
pub const VALID_MASK: &str = "vtkValidPointMask";

/// How surely a heading names a column, the surest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Match {
    /// `x`
    Exact,
    /// `x (mm)` or `x_mm`
    WithUnit,
    /// `Position X`, `xcoord`, `Points:0` or `Easting`
    Position,
    /// `x_start`
    Stem,
    /// `Start X`
    Mention,
}

/// The columns whose headings best match `name`, and how well they do.
pub fn columns_named(header: &Row, name: &str) -> Option<(Match, Vec<usize>)> {
    let matches: Vec<Option<Match>> = header.cells.iter().map(|heading| matching(heading, name)).collect();
    let best = *matches.iter().flatten().min()?;
    Some((best, (0..matches.len()).filter(|&column| matches[column] == Some(best)).collect()))
}

pub fn matching(heading: &str, name: &str) -> Option<Match> {
    let heading = heading.trim_start_matches(COMMENT_MARKS).trim();
    if heading.eq_ignore_ascii_case(name) {
        return Some(Match::Exact);
    }
    let without_unit = heading.split(['(', '[']).next().unwrap_or_default();
    let words = words(without_unit);
    let stem = heading.split([' ', '(', '[', '/', '_', '-', '\n']).next().unwrap_or_default();
    let has_only_unit = words.iter().skip(1).all(|word| LENGTH_UNITS.contains(&word.as_str()));
    if stem.eq_ignore_ascii_case(name) && has_only_unit {
        Some(Match::WithUnit)
    } else if AXES.iter().position(|&axis| axis == name).is_some_and(|axis| is_position(&words, axis)) {
        Some(Match::Position)
    } else if stem.eq_ignore_ascii_case(name) {
        Some(Match::Stem)
    } else {
        // More words than this make a title.
        (words.len() <= 3 && words.iter().any(|word| word == name)).then_some(Match::Mention)
    }
}

fn is_position(words: &[String], axis: usize) -> bool {
    let is_position_word = |word: &str| POSITION_WORDS.contains(&word);
    match words {
        // ParaView numbers the components of its points from 0. `Point 1` is not one of them.
        [array, component] if *component == axis.to_string() => {
            ["points", "coordinates", "coords"].contains(&array.as_str())
        }
        [word] => {
            let rest = word.strip_prefix(AXES[axis]).or(word.strip_suffix(AXES[axis]));
            rest.is_some_and(is_position_word)
                || COMPASS_WORDS.get(axis).is_some_and(|compass| compass.contains(&word.as_str()))
        }
        _ => {
            words.len() <= 3
                && words.iter().any(|word| word == AXES[axis])
                && words.iter().any(|word| is_position_word(word))
        }
    }
}

/// The words of a heading in lower case, so that `PosX`, `pos_x` and `Pos. X` agree.
pub fn words(heading: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in heading.chars() {
        if previous.is_lowercase() && letter.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(letter);
        previous = letter;
    }
    spaced
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

/// Whether a column is one that exporters add of their own accord, and so not the field.
pub fn is_bookkeeping(heading: &str) -> bool {
    let words = words(heading).join(" ");
    ["", "id", "index", "count", "point id", "points magnitude", "arc length", "time", "time step"]
        .contains(&words.as_str())
        || words.starts_with("vtk ")
}

pub fn labels_rings(heading: &str) -> bool {
    let words = words(heading);
    let counts_vertices = words.len() == 2 && POSITION_WORDS.contains(&words[0].as_str()) && words[1] == "id";
    !counts_vertices && words.iter().any(|word| RING_WORDS.contains(&word.as_str()))
}
