//! What every dynamic experiment claims and draws.

use std::path::Path;

use anyhow::{Result, ensure};
use gtransnet_output::{Axis, Cell, CurveFigure, Field, FieldFigure, Plot, Series, Snapshot, Table};

use super::{Case, Initial, SHORT_RUN, row_spacing};
use crate::{Options, Page, largest, reference};

const MASS_TOLERANCE: f64 = 1e-10;
/// The allowed rise of the energy, as a share of its first value.
const RISE_TOLERANCE: f64 = 1e-6;

/// The stored data of a case.
pub struct Run<'a> {
    /// The case.
    pub case: &'a Case,
    /// Its `series.csv`.
    pub series: Table,
    /// Its field at each snapshot time.
    pub fields: Vec<Field>,
}

/// Reads the runs and lists their parameters. Claims for each that it conserves mass, dissipates energy, and
/// has the reference energies if there are any.
pub fn report<'a>(cases: &'a [Case], options: &Options, page: &mut Page) -> Result<Vec<Run<'a>>> {
    page.text(parameters(cases, options)?.to_markdown().trim_end());
    let mut runs = Vec::new();
    for case in cases {
        let run = Run::read(case, page.folder())?;
        run.claim_mass_and_energy(page)?;
        run.claim_reference_energies(page.name(), None, page)?;
        runs.push(run);
    }
    if cases.iter().any(|case| case.weighted_points(options).is_some()) {
        page.departure(
            "The sum over the interior points is taken with fewer, weighted points. Their weights add up to the \
             paper's count, so the boundary rows keep their share. `--paper-points` undoes this.",
        );
    }
    if cases.iter().any(|case| matches!(case.initial, Initial::Noise { .. })) {
        page.departure("The noise is drawn at the paper's points from our own seed, so the patterns differ.");
    }
    if let Some(steps @ 2..) = cases.iter().map(Case::first_order_steps).max() {
        page.departure(format!(
            "The first {steps} steps are BDF1, where the paper takes one. With the rough initial field in its history, \
             BDF2 overshoots and can raise the energy for a step, in a spectral solver too.",
        ));
    }
    Ok(runs)
}

fn parameters(cases: &[Case], options: &Options) -> Result<Table> {
    let mut table =
        Table::new(["Run", "ε", "Widths", "γ", "R", "Δt", "End", "Interior points", "Boundary points"]);
    for case in cases {
        let widths: Vec<_> = case.network.layers.iter().map(usize::to_string).collect();
        let (used, paper) = (case.points(options)?, case.paper_points()?.interior().nrows());
        let interior = match case.weighted_points(options) {
            Some(_) => format!("{} weighted, for {paper}", used.interior().nrows()),
            None => paper.to_string(),
        };
        table.push_row([
            Cell::from(case.name.as_str()),
            case.model.epsilon().into(),
            widths.join(", ").into(),
            case.network.gamma.into(),
            case.network.radius.into(),
            case.step.into(),
            case.end().into(),
            interior.into(),
            used.boundary().nrows().into(),
        ])?;
    }
    Ok(table)
}

/// How far the values ever climb above their lowest so far. A slow rise adds up.
pub fn largest_rise(values: &[f64]) -> f64 {
    let mut lowest = f64::INFINITY;
    largest(values.iter().map(|&value| {
        lowest = lowest.min(value);
        value - lowest
    }))
}

impl<'a> Run<'a> {
    /// Reads a run from the folder of its experiment.
    pub fn read(case: &'a Case, folder: &Path) -> Result<Self> {
        let Case { name, domain, times, .. } = case;
        let read = |&time| Field::read_npy(folder.join(case.snapshot_path(time)), domain.min(), domain.max());
        let fields = times.iter().map(read).collect::<Result<_, _>>()?;
        let series = Table::read_csv(folder.join(name).join("series.csv"))?;
        ensure!(
            series.numbers("time")?.last() == Some(&case.end()),
            "{name}/series.csv is cut short; run the experiment again"
        );
        Ok(Self { case, series, fields })
    }

    /// The energy at a time that has a row; otherwise NaN.
    pub fn energy_at(&self, time: f64) -> Result<f64> {
        let (times, energies) = (self.series.numbers("time")?, self.series.numbers("free_energy")?);
        Ok(times.iter().position(|&t| t == time).map_or(f64::NAN, |row| energies[row]))
    }

    /// Claims that the mass is conserved and the energy does not rise.
    pub fn claim_mass_and_energy(&self, page: &mut Page) -> Result<()> {
        let label = &self.case.label;
        let (times, energies) = (self.series.numbers("time")?, self.series.numbers("free_energy")?);
        let mass_error = largest(self.series.numbers("mass_error")?);
        page.at_most(format!("{label}: mass is conserved: largest error"), mass_error, MASS_TOLERANCE);
        let rows = match self.case.step_count() {
            ..=SHORT_RUN => "at every step".into(),
            total => format!("at {} times, 1 to {} steps apart", times.len(), row_spacing(total, total)),
        };
        let claim = format!("{label}: the energy does not rise, {rows}: largest rise over E(0)");
        page.at_most(claim, largest_rise(&energies) / energies[0], RISE_TOLERANCE);
        Ok(())
    }

    /// Claims the energies that another method gives for this run of an `experiment`, within `bound` or else
    /// within what the paper's network is allowed.
    pub fn claim_reference_energies(
        &self,
        experiment: &str,
        bound: Option<f64>,
        page: &mut Page,
    ) -> Result<()> {
        let Case { name, label, .. } = self.case;
        for reference::Energy { time, value, tolerance, source } in reference::energies(experiment, name)? {
            if time <= self.case.end() {
                let (ours, tolerance) = (self.energy_at(time)?, bound.unwrap_or(tolerance));
                let deviation = ours / value - 1.0;
                page.claim(
                    format!("{label}: the energy at t = {time} is that of another method ({source})"),
                    format!("{value} ± {}%", 100.0 * tolerance),
                    format!("{ours:.7} ({:+.2}%)", 100.0 * deviation),
                    deviation.abs() <= tolerance,
                );
            }
        }
        Ok(())
    }

    /// A panel for each snapshot.
    pub fn panels(&self) -> impl Iterator<Item = Snapshot<'_>> {
        let Case { label, times, domain, .. } = self.case;
        let outlines = domain.outlines();
        (self.fields.iter().zip(times)).map(move |(field, time)| {
            Snapshot::new(field).title(format!("{label}, t = {time}")).outline(&outlines)
        })
    }
}

/// A figure of snapshots, with colours that span the two wells.
pub fn snapshots<'a>(
    columns: usize,
    wells: [f64; 2],
    panels: impl Iterator<Item = Snapshot<'a>>,
) -> FieldFigure<'a> {
    panels.fold(FieldFigure::new(columns).range(wells[0], wells[1]), FieldFigure::panel)
}

fn plot(series: &Table, column: &str, axis: Axis, title: &str) -> Result<Plot> {
    let curve = Series::new(series.numbers("time")?, series.numbers(column)?);
    Ok(Plot::new(Axis::linear("t"), axis).title(title).series(curve))
}

/// The mass error of a series against time.
pub fn mass_plot(series: &Table, title: &str) -> Result<Plot> {
    // Rounding errors are shown against the bound of their claim, and a drift as it grows.
    let conserved = largest(series.numbers("mass_error")?) <= MASS_TOLERANCE;
    let axis = if conserved {
        Axis::log("mass error").range(1e-20, MASS_TOLERANCE)
    } else {
        Axis::linear("mass error")
    };
    plot(series, "mass_error", axis, title)
}

/// The free energy of a series against time.
pub fn energy_plot(series: &Table, title: &str) -> Result<Plot> {
    plot(series, "free_energy", Axis::linear("free energy"), title)
}

/// Adds the figure with a row for each run: its mass error, and its energy.
pub fn mass_and_energy(runs: &[Run], page: &mut Page) -> Result<()> {
    let mut figure = CurveFigure::new(2);
    for Run { case, series, .. } in runs {
        figure = figure.panel(mass_plot(series, &case.label)?).panel(energy_plot(series, &case.label)?);
    }
    page.curves("mass-and-energy", "Absolute mass error (left) and free energy (right).", &figure)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_rises_add_up() {
        assert_eq!(largest_rise(&[4.0, 3.0, 3.0, 1.0]), 0.0);
        assert_eq!(largest_rise(&[4.0, 1.0, 1.25, 1.5, 0.0]), 0.5);
        assert!(largest_rise(&[4.0, f64::NAN, 1.0]).is_nan());
    }
}
