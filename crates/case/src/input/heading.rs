//! What the heading of a column says that it holds.

use gtransnet_scan::metres_in;

use super::dialect::Row;
use super::table::AXES;

/// Words that make `Position X` a coordinate, where `Scale X` is not one.
const POSITION_WORDS: &str =
    "position pos coordinate coordinates coord coords point points p location loc vertex node axis";
/// What surveyors and maps call each axis.
const COMPASS_WORDS: [&str; 3] = ["east easting lon longitude", "north northing lat latitude", ""];
/// Words in the headings of columns that tell which ring a vertex belongs to.
const RING_WORDS: &str = "ring loop contour part path polygon polyline hole layer id";
/// Columns that exporters add of their own accord.
const BOOKKEEPING: &str = "id index count pointid pointsmagnitude arclength time timestep";

pub fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|known| known.eq_ignore_ascii_case(word))
}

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
    let matches = Vec::from_iter(header.cells.iter().map(|heading| matching(heading, name)));
    let best = *matches.iter().flatten().min()?;
    Some((best, (0..matches.len()).filter(|&column| matches[column] == Some(best)).collect()))
}

fn matching(heading: &str, name: &str) -> Option<Match> {
    let heading = heading.trim_start_matches(['#', '%', ' ']);
    let words = words(heading.split(['(', '[']).next()?);
    let has_stem = heading.split([' ', '(', '[', '/', '_', '-', '\n']).next()?.eq_ignore_ascii_case(name);
    // More words than this make a title.
    let is_mentioned = words.len() <= 3 && words.iter().any(|word| word == name);
    let is_position = |axis: usize| match &words[..] {
        // ParaView numbers the components of its points from 0. `Point 1` is not one of them.
        [array, component] if *component == axis.to_string() => is_among(array, "points coordinates coords"),
        [word] => {
            let rest = word.strip_prefix(name).or(word.strip_suffix(name)).unwrap_or_default();
            is_among(rest, POSITION_WORDS) || is_among(word, COMPASS_WORDS[axis])
        }
        _ => is_mentioned && words.iter().any(|word| is_among(word, POSITION_WORDS)),
    };
    let tests = [
        (heading.eq_ignore_ascii_case(name), Match::Exact),
        (has_stem && words.iter().skip(1).all(|word| metres_in(word).is_some()), Match::WithUnit),
        (AXES.iter().position(|&axis| axis == name).is_some_and(is_position), Match::Position),
        (has_stem, Match::Stem),
        (is_mentioned, Match::Mention),
    ];
    tests.into_iter().find_map(|(holds, found)| holds.then_some(found))
}

/// The words of a heading in lower case, so that `PosX`, `pos_x` and `Pos. X` agree.
fn words(heading: &str) -> Vec<String> {
    let letters = Vec::from_iter(heading.chars());
    let humps = letters.chunk_by(|a, b| !(a.is_lowercase() && b.is_uppercase()));
    let words = humps.flat_map(|hump| hump.split(|c| !c.is_alphanumeric())).filter(|word| !word.is_empty());
    words.map(|word| String::from_iter(word).to_lowercase()).collect()
}

pub fn is_bookkeeping(heading: &str) -> bool {
    heading.is_empty() || heading.starts_with("vtk") || is_among(&words(heading).concat(), BOOKKEEPING)
}

pub fn labels_rings(heading: &str) -> bool {
    let words = words(heading);
    let counts_vertices = words.len() == 2 && is_among(&words[0], POSITION_WORDS) && words[1] == "id";
    !counts_vertices && words.iter().any(|word| is_among(word, RING_WORDS))
}
