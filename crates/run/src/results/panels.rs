//! What the pictures of a run show, and on which scales.

use gtransnet_case::case::Case;
use gtransnet_case::store::checkpoint::Checkpoint;

/// A picture has room for no more.
const MOST_PANELS: usize = 12;

/// One field, or several with a colour for each.
pub struct Panel {
    pub label: String,
    pub shown: Shown,
    pub range: [f64; 2],
}

pub enum Shown {
    Field(usize),
    Family(std::ops::Range<usize>),
    /// The formulas of `output.components`.
    Components,
}

/// Those of a case whose fields have these ranges.
pub fn with_ranges(case: &Case, ranges: &[[f64; 2]]) -> Vec<Panel> {
    let (names, mut panels) = (&case.names, Vec::new());
    if !case.has_named_fields() {
        return vec![Panel {
            label: case.output.labels.variable.clone(),
            shown: Shown::Field(0),
            range: ranges[0],
        }];
    } else if !case.output.components.is_empty() {
        panels.push(Panel { label: String::new(), shown: Shown::Components, range: [0.0, 1.0] });
    }
    for (label, fields) in
        case.tables().into_iter().filter_map(|name| Some((name.clone(), names.fields_named(&name).ok()?)))
    {
        let range = ranges[fields.clone()]
            .iter()
            .fold(ranges[fields.start], |all, own| [all[0].min(own[0]), all[1].max(own[1])]);
        panels.push(Panel {
            label,
            shown: if fields.len() == 1 { Shown::Field(fields.start) } else { Shown::Family(fields) },
            range,
        });
    }
    panels.truncate(MOST_PANELS);
    panels
}

/// Those of a run, each on one scale for the whole of it.
pub fn of_a_run(case: &Case, checkpoint: &Checkpoint) -> Vec<Panel> {
    let of_field = |(name, _): &(String, _)| {
        let [min, max] = spanned(checkpoint, &format!("_{name}"));
        // The fit of a jump overshoots it for some steps.
        let later = |column: &str, pick: fn(f64, f64) -> f64| {
            let values = checkpoint.column(&format!("{column}_{name}"));
            values[values.len() / 20..].iter().copied().reduce(pick)
        };
        let [low, high] = [later("min", f64::min).unwrap_or(min), later("max", f64::max).unwrap_or(max)];
        if high - low > 0.7 * (max - min) { rounded([low, high]) } else { [min, max] }
    };
    let ranges = if case.has_named_fields() {
        case.names.fields.iter().map(of_field).collect()
    } else {
        vec![range_of_u(case, checkpoint)]
    };
    with_ranges(case, &ranges)
}

/// The least of the column `min` with this suffix, and the greatest of `max`.
fn spanned(checkpoint: &Checkpoint, suffix: &str) -> [f64; 2] {
    let min = checkpoint.column(&format!("min{suffix}")).into_iter().fold(f64::MAX, f64::min);
    [min, checkpoint.column(&format!("max{suffix}")).into_iter().fold(f64::MIN, f64::max)]
}

/// Phases found as ±0.9997 would cost the colour bar its last ticks.
fn rounded([low, high]: [f64; 2]) -> [f64; 2] {
    let unit = 10f64.powf((high - low).log10().floor() - 2.0) * 5.0;
    [low, high].map(|phase| if unit > 0.0 { (phase / unit).round() * unit } else { phase })
}

/// The two phases once u has come near them, else what u has spanned.
fn range_of_u(case: &Case, checkpoint: &Checkpoint) -> [f64; 2] {
    let [low, high] = rounded(checkpoint.phases);
    let is_near = |value: f64, phase: f64| (value - phase).abs() < 0.25 * (high - low);
    // Any one row will do: an overshoot later, at the tip of some needle, is not to set the scale.
    let mut extremes = checkpoint.column("min").into_iter().zip(checkpoint.column("max"));
    let has_separated =
        extremes.any(|(min, max)| is_near(min, low) && is_near(max, high)) || !checkpoint.failure.is_empty();
    if has_separated && case.domain.dimension() > 1 { [low, high] } else { spanned(checkpoint, "") }
}
