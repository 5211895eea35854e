//! The curves of a run over time.

use std::ops::Range;

use gtransnet_case::case::Case;
use gtransnet_case::console::point;
use gtransnet_case::store::checkpoint::Checkpoint;
use gtransnet_case::store::names::CURVES;
use gtransnet_output::{Axis, CurveFigure, Plot, Series};

use super::Style;

/// A legend has room for no more.
const NAMED_CURVES: usize = 7;
/// Nor has a page for more panels.
const MOST_PANELS: usize = 8;

/// The mass axis reaches at least this share of the mass's scale to each side, so that rounding looks flat.
const LEAST_MASS_RANGE: f64 = 0.01;

/// The phases have separated once u spans this share of the distance between them.
const SEPARATED: f64 = 0.8;

/// The guide to the law of coarsening runs at least this many times higher than the curve.
const GUIDE_HEIGHT: f64 = 1.15;

/// Each figure of curves, with the stem of its file name.
pub fn figures(case: &Case, checkpoint: &Checkpoint, style: &Style) -> Vec<(&'static str, CurveFigure)> {
    let (times, labels) = (checkpoint.column("time"), &case.output.labels);
    let axes = |label: &str, unit: &str| {
        Plot::new(Axis::linear("t").unit(&labels.time_unit), Axis::linear(label).unit(unit))
    };
    let curve = |column: &str, label: &str, unit: &str| {
        axes(label, unit).series(Series::new(times.clone(), checkpoint.column(column)))
    };
    // A creeping flow has no energy, and one that carries nothing no free energy.
    let has_energy = |column: &&str| {
        checkpoint.column(column).iter().any(|&own| own != 0.0)
            || *column == "free_energy" && case.names.mechanical().start > 0
    };
    let energies = ["free_energy", "kinetic_energy", "elastic_energy"].into_iter().filter(has_energy);
    let forces = case.columns.names.iter().filter(|name| {
        name.starts_with("wall_") && name.contains("_force_") && !case.columns.of_the_user().contains(name)
    });
    let voltages = Vec::from_iter(
        case.columns.names[case.columns.of_walls.clone()].iter().filter(|name| name.ends_with("_V")),
    );
    let voltage = |name: &str, is_alone: bool| {
        let label = if is_alone {
            "V".into()
        } else {
            format!("V of {}", name.trim_end_matches("_V").replace('_', " "))
        };
        axes(&label, "").series(Series::new(times.clone(), checkpoint.column(name)))
    };
    // A family has too many members for a panel each, and shows its first at the probes.
    let tables = if case.has_named_fields() { case.tables() } else { vec!["u".into()] };
    let families = Vec::from_iter(tables.iter().filter_map(|name| case.names.fields_named(name).ok()));
    let at_probes = |field: usize| {
        let first = case.columns.names.len() + field * case.output.probes.nrows();
        let name =
            if case.has_named_fields() || field > 0 { &case.names.fields[field].0 } else { &labels.variable };
        let probes = case.output.probes.outer_iter().take(NAMED_CURVES).enumerate().map(|(probe, place)| {
            Series::new(times.clone(), checkpoint.rows.iter().map(|row| row[first + probe]))
                .label(point(&place.to_vec()))
        });
        probes.fold(axes(name, &labels.variable_unit), Plot::series)
    };
    let plots: [Vec<Plot>; CURVES.len()] = [
        energies.map(|column| curve(column, &column.replace('_', " "), &labels.energy_unit)).collect(),
        tables
            .iter()
            .zip(&families)
            .map(|(name, fields)| mass_plot(case, checkpoint, name, fields.clone()))
            .collect(),
        Vec::from_iter((!case.has_named_fields()).then(|| length_plot(case, checkpoint))),
        (families.iter().map(|fields| fields.start).chain(case.names.mechanical()))
            .filter(|_| !case.output.probes.is_empty())
            .map(at_probes)
            .collect(),
        case.columns.of_the_user().iter().map(|name| curve(name, name, "")).collect(),
        voltages.iter().map(|name| voltage(name, voltages.len() == 1)).collect(),
        forces.map(|name| curve(name, &name.replace('_', " "), "")).collect(),
    ];
    let figure = |plots: Vec<Plot>| {
        let empty = style.width.into_iter().fold(CurveFigure::new(plots.len().min(2)), CurveFigure::width);
        plots.into_iter().take(MOST_PANELS).fold(empty, CurveFigure::panel)
    };
    CURVES
        .into_iter()
        .zip(plots)
        .filter(|(_, plots)| !plots.is_empty())
        .map(|(name, plots)| (name, figure(plots)))
        .collect()
}

/// That of the one field, or of those of a table.
fn mass_plot(case: &Case, checkpoint: &Checkpoint, table: &str, fields: Range<usize>) -> Plot {
    let names = Vec::from_iter(case.names.fields[fields].iter().map(|own| &own.0));
    let column = |column: &str, name: &str| {
        checkpoint.column(&if case.has_named_fields() { format!("{column}_{name}") } else { column.into() })
    };
    let of_all = |own: &str| extent(&Vec::from_iter(names.iter().flat_map(|name| column(own, name))));
    let (least, most) = of_all("mass");
    // The mass itself may be zero, so its scale is that of u times the domain's measure.
    let span = of_all("max").1 - of_all("min").0;
    let measure = case.domain.measure() * case.domain.revolution().girth();
    let (middle, reach) = ((least + most) / 2.0, LEAST_MASS_RANGE * span * measure);
    let reach = reach.max(1e-9 * middle.abs());
    let (labels, label) = (
        &case.output.labels,
        if case.has_named_fields() { format!("mass of {table}") } else { "mass".into() },
    );
    let mut axis = Axis::linear(label).unit(labels.mass_unit(case.domain.dimension_of_the_body()));
    if most - least < reach {
        axis = axis.range(middle - reach, middle + reach);
    }
    let curve = |name: &&String| {
        let series = Series::new(checkpoint.column("time"), column("mass", name));
        if (2..=NAMED_CURVES).contains(&names.len()) { series.label(*name) } else { series }
    };
    names.iter().map(curve).fold(Plot::new(Axis::linear("t").unit(&labels.time_unit), axis), Plot::series)
}

/// On logarithmic axes, where a law of coarsening is a straight line.
fn length_plot(case: &Case, checkpoint: &Checkpoint) -> Plot {
    let [times, lengths, min, max] = ["time", "length", "min", "max"].map(|name| checkpoint.column(name));
    let spans: Vec<f64> = max.iter().zip(min).map(|(max, min)| max - min).collect();
    let separated = first_separated(&spans, checkpoint.phases);
    let first = separated + first_rise(&lengths[separated..]);
    let rows = times.into_iter().zip(lengths).skip(first);
    let (times, lengths): (Vec<f64>, Vec<f64>) =
        rows.filter(|&(time, length)| time > 0.0 && length > 0.0).unzip();
    let labels = &case.output.labels;
    let axes = Plot::new(
        Axis::log("t").unit(&labels.time_unit),
        Axis::log("coarsening length").unit(&labels.length_unit),
    );
    let plot = axes.series(Series::new(&times, &lengths));
    // The law needs interfaces that are curved, and a pattern that has grown out of a mixture.
    match times[..] {
        [start, .., end] if separated > 0 && case.domain.dimension() > 1 => {
            let from = (start * end).sqrt();
            let beneath = times.iter().zip(&lengths).filter(|&(&time, _)| time >= from);
            let height = beneath.map(|(time, length)| length * (end / time).cbrt()).fold(0.0, f64::max);
            plot.series(Series::slope(1.0 / 3.0, [end, GUIDE_HEIGHT * height], from).label("t^{1/3}"))
        }
        _ => plot,
    }
}

/// The row from which the phases stay separated: before it there are no interfaces for the length to measure.
/// If they end unseparated, all rows are shown rather than none.
fn first_separated(spans: &[f64], [low, high]: [f64; 2]) -> usize {
    match spans.iter().rposition(|&span| span < SEPARATED * (high - low)) {
        Some(mixed) if mixed + 2 < spans.len() => mixed + 1,
        _ => 0,
    }
}

/// Where the lengths first grow, or 0 if they never do. They fall while interfaces are still forming.
fn first_rise(lengths: &[f64]) -> usize {
    lengths.windows(2).position(|pair| pair[1] > pair[0]).unwrap_or(0)
}

fn extent(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::MAX, f64::MIN), |(least, most), &value| (least.min(value), most.max(value)))
}

#[test]
fn the_length_is_drawn_once_the_phases_stay_separated() {
    let first = |spans: &[f64]| first_separated(spans, [-1.0, 1.0]);
    // Strong noise spans the phases too, until it is smoothed.
    assert_eq!(first(&[1.9, 0.2, 1.0, 1.8, 2.0]), 3);
    assert_eq!([first(&[2.0, 2.0, 2.0]), first(&[0.2, 0.1, 0.05])], [0, 0]);
    assert_eq!([first_rise(&[3.0, 2.0, 1.0, 2.0, 0.5]), first_rise(&[3.0, 2.0])], [2, 0]);
}
