//! The curves of a run over time.

use gtransnet_case::case::Case;
use gtransnet_case::console::point;
use gtransnet_case::store::checkpoint::{COLUMNS, Checkpoint};
use gtransnet_case::store::names::CURVES;
use gtransnet_output::{Axis, CurveFigure, Plot, Series};

use super::Style;

/// A legend has room for no more.
const DRAWN_PROBES: usize = 7;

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
    let energy = axes("free energy", &labels.energy_unit)
        .series(Series::new(times.clone(), checkpoint.column("free_energy")));
    let mut plots = vec![energy, mass_plot(case, checkpoint), length_plot(case, checkpoint)];
    let probes = case.output.probes.outer_iter().take(DRAWN_PROBES).enumerate().map(|(probe, place)| {
        let values = checkpoint.rows.iter().map(|row| row[COLUMNS.len() + probe]);
        Series::new(times.clone(), values).label(point(&place.to_vec()))
    });
    if !case.output.probes.is_empty() {
        plots.push(probes.fold(axes(&labels.variable, &labels.variable_unit), Plot::series));
    }
    let empty = style.width.into_iter().fold(CurveFigure::new(1), CurveFigure::width);
    CURVES.into_iter().zip(plots).map(|(name, plot)| (name, empty.clone().panel(plot))).collect()
}

fn mass_plot(case: &Case, checkpoint: &Checkpoint) -> Plot {
    let masses = checkpoint.column("mass");
    let (least, most) = extent(&masses);
    // The mass itself may be zero, so its scale is that of u times the domain's measure.
    let span = extent(&checkpoint.column("max")).1 - extent(&checkpoint.column("min")).0;
    let (middle, reach) = ((least + most) / 2.0, LEAST_MASS_RANGE * span * case.domain.measure());
    let reach = reach.max(1e-9 * middle.abs());
    let labels = &case.output.labels;
    let mut axis = Axis::linear("mass").unit(labels.mass_unit(case.domain.dimension()));
    if most - least < reach {
        axis = axis.range(middle - reach, middle + reach);
    }
    Plot::new(Axis::linear("t").unit(&labels.time_unit), axis)
        .series(Series::new(checkpoint.column("time"), masses))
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
