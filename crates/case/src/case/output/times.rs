//! `output.times`, as a list or as a range.

use toml::{Table, Value};

use crate::case::document::Document;
use crate::case::values::{Checked, as_word};
use crate::failure::suggest;
use crate::limits;

const KEYS: [&str; 4] = ["from", "to", "count", "spacing"];

pub(super) fn as_times(document: &Document, value: &Value) -> Checked<Vec<f64>> {
    value.as_table().map_or_else(|| document.as_numbers(value), |range| in_range(document, range))
}

fn in_range(document: &Document, range: &Table) -> Checked<Vec<f64>> {
    if let Some(key) = range.keys().find(|key| !KEYS.contains(&key.to_lowercase().as_str())) {
        return Err(format!("has the unknown key `{key}`; {}", suggest(key, &KEYS)));
    }
    let given =
        |name: &str| range.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value);
    let needed = |name: &str| {
        given(name).ok_or(format!("has no `{name}`; write a range as {{ from = 1, to = 100, count = 5 }}"))
    };
    let number =
        |name: &str| document.as_number(needed(name)?).map_err(|reason| format!("`{name}` {reason}"));
    let (from, to) = (number("from")?, number("to")?);
    let count = document
        .as_whole(needed("count")?, 2..=limits::SNAPSHOTS as i64)
        .map_err(|reason| format!("`count` {reason}"))?;
    let is_logarithmic =
        given("spacing").map(|word| as_word(word, &["linear", "log"])).transpose()? == Some("log");
    if to <= from || is_logarithmic && from <= 0.0 {
        return Err("`to` must be later than `from`, and on a log scale `from` must be later than 0".into());
    }
    let time = |step: i64| {
        let share = step as f64 / (count - 1) as f64;
        let exact = if is_logarithmic { from * (to / from).powf(share) } else { from + share * (to - from) };
        // So that 0.3 and 1000 come out as they would be typed.
        if step == count - 1 { to } else { format!("{exact:.13e}").parse().unwrap_or(exact) }
    };
    Ok((0..count).map(time).collect())
}
