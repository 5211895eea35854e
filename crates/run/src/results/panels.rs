//! What the pictures of a run show, and on which scales.

use anyhow::Result;
use gtransnet_case::case::Case;
use gtransnet_case::store::checkpoint::Checkpoint;
use gtransnet_output::Field;
use ndarray::ArrayD;

/// A picture has room for no more.
const MOST_PANELS: usize = 12;

/// One field, or several with a colour for each.
#[derive(Clone)]
pub struct Panel {
    pub label: String,
    pub shown: Shown,
    /// NaN if no column tells it.
    pub range: [f64; 2],
    /// The speed of the longest arrow, if it has any.
    pub arrows: Option<f64>,
}

#[derive(Clone)]
pub enum Shown {
    Field(usize),
    Family(std::ops::Range<usize>),
    /// The formulas of `output.components`.
    Components,
    /// The speed of a flow, or von Mises's stress in a solid.
    Intensity,
}

/// A range that the values themselves have to tell.
const UNKNOWN: [f64; 2] = [f64::NAN; 2];

/// The speed or von Mises's stress, on the grid of the fields.
pub fn intensity(case: &Case, fields: &[Field]) -> Result<Field> {
    let (own, dimension) = (&fields[case.names.mechanical()], case.domain.dimension());
    let square = |fields: &[Field]| {
        fields
            .iter()
            .fold(ArrayD::<f64>::zeros(own[0].values().shape()), |sum, own| sum + own.values().pow2())
    };
    let squares = match case.is_a_solid() {
        true => {
            let (normal, shear) = own[dimension..].split_at(3);
            let trace = &normal[0].values() + &normal[1].values() + normal[2].values();
            (square(normal) * 1.5 - trace.pow2() / 2.0 + square(shear) * 3.0).abs()
        }
        false => square(&own[..dimension]),
    };
    Ok(Field::new(own[0].grid().clone(), squares.sqrt())?.with_inside(own[0].inside().iter().copied())?)
}

/// Adds those of a flow or a solid. In 2D a flow that carries a field is arrows on that, and with its own panels it shows its pressure too.
fn with_mechanics(case: &Case, mut panels: Vec<Panel>, speed: f64) -> Vec<Panel> {
    let (fields, dimension) = (case.names.mechanical(), case.domain.dimension());
    let panel = |label: &str, shown: Shown, range: [f64; 2]| Panel {
        label: label.into(),
        shown,
        range,
        arrows: None,
    };
    if case.is_a_solid() {
        panels.push(panel("von Mises stress", Shown::Intensity, UNKNOWN));
    } else if !fields.is_empty() && panels.is_empty() {
        panels.push(panel("speed", Shown::Intensity, [0.0, speed]));
        panels.extend((fields.len() > dimension).then(|| panel("p", Shown::Field(fields.end - 1), UNKNOWN)));
    } else if !fields.is_empty() && dimension == 3 {
        panels.push(panel("speed", Shown::Intensity, [0.0, speed]));
    }
    panels[0].arrows = (dimension == 2 && speed > 0.0).then_some(speed);
    panels
}

/// Those of a case whose fields have these ranges.
pub fn with_ranges(case: &Case, ranges: &[[f64; 2]]) -> Vec<Panel> {
    let components = ranges[case.names.mechanical()].iter().take(case.domain.dimension());
    with_mechanics(
        case,
        of_the_fields(case, ranges),
        components.flatten().fold(0.0, |most, own| most.max(own.abs())),
    )
}

fn of_the_fields(case: &Case, ranges: &[[f64; 2]]) -> Vec<Panel> {
    let (names, mut panels) = (&case.names, Vec::new());
    if !case.has_named_fields() {
        return vec![Panel {
            label: case.output.labels.variable.clone(),
            shown: Shown::Field(0),
            range: ranges[0],
            arrows: None,
        }];
    } else if !case.output.components.is_empty() {
        panels.push(Panel {
            label: String::new(),
            shown: Shown::Components,
            range: [0.0, 1.0],
            arrows: None,
        });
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
            arrows: None,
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
    // A rough start may stir the fluid for a moment.
    let (times, speeds) = (checkpoint.column("time"), checkpoint.column("max_speed"));
    let later = speeds.iter().zip(&times).filter(|own| *own.1 >= checkpoint.time() / 50.0);
    with_mechanics(case, of_the_fields(case, &ranges), later.fold(0.0, |most, own| most.max(*own.0)))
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
