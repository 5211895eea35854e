//! Runs of the case files in `experiments/cases`, with default settings.

use std::path::Path;

use anyhow::{Context, Result};
use gtransnet::Simulation;
use gtransnet::ndarray::{Axis, aview1};
use gtransnet_case::case::Case;
use gtransnet_output::{Field, Table};
use gtransnet_solver::{Ranks, with_first_stop};

use crate::{Options, Page, dynamics};

/// A case with other values for some of its keys, each of which must start a line of its text.
pub fn read(text: &str, changes: &[(&str, f64)], options: &Options) -> Result<Case> {
    let line = |own: &str| match changes.iter().find(|(key, _)| own.starts_with(&format!("{key} = "))) {
        Some((key, value)) => format!("{key} = {value}\n"),
        None => format!("{own}\n"),
    };
    Case::parse(
        &format!("seed = {}\n{}", options.seed, String::from_iter(text.lines().map(line))),
        Path::new("case.toml"),
    )
}

/// A case and its simulation.
pub struct Run {
    case: Case,
    simulation: Simulation,
}

impl Run {
    /// At its start.
    pub fn new(mut case: Case) -> Result<Self> {
        let plan = case.plan(None, &Ranks::default())?;
        let first = case.schedule(&[], 0.0)?[0];
        Ok(Self { simulation: Simulation::new(&with_first_stop(plan, first))?, case })
    }

    /// The present values in some columns of `series.csv` or `probes.csv`. The further column `relative_mass_error` has the worst of any field.
    pub fn values(&self, columns: &[impl AsRef<str>]) -> Result<Vec<f64>> {
        let row = self.case.columns.row(&self.simulation);
        let value = |column: &str| {
            if let Some(place) = self.case.columns.names.iter().position(|own| own == column) {
                return Ok(row[place]);
            } else if column == "relative_mass_error" {
                let fields = self.simulation.field_records().into_iter();
                return Ok(fields
                    .filter_map(|own| Some(own.mass_error? / own.mass.abs()))
                    .fold(0.0, f64::max));
            }
            let (name, number) = column.rsplit_once('_').with_context(|| format!("no column {column}"))?;
            let point = self.case.output.probes.row(number.parse::<usize>()? - 1);
            self.probe(name, [point[0], point[1]])
        };
        columns.iter().map(|column| value(column.as_ref())).collect()
    }

    /// One of those.
    pub fn value(&self, column: &str) -> Result<f64> {
        Ok(self.values(&[column])?[0])
    }

    /// Runs to a time. An empty table gets the start, and a row at every so many steps.
    pub fn trace(&mut self, until: f64, every: u64, table: &mut Table) -> Result<()> {
        while self.simulation.time() < until {
            if !table.rows().is_empty() {
                self.simulation.step(until)?;
            }
            if self.simulation.time() == until || self.simulation.record().steps.is_multiple_of(every) {
                table.push_row(self.values(table.columns())?)?;
            }
        }
        Ok(())
    }

    /// Runs to a time.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        Ok(self.simulation.advance_to(time)?)
    }

    /// A field as it now is.
    pub fn field(&self, name: &str) -> Result<gtransnet::Field> {
        self.simulation.field_named(name).context("no such field")
    }

    /// A field at a point.
    pub fn probe(&self, name: &str, point: [f64; 2]) -> Result<f64> {
        Ok(self.field(name)?.values(aview1(&point).insert_axis(Axis(0)))?[0])
    }

    /// A field on a grid with so many nodes along the longest side.
    pub fn picture(&self, name: &str, nodes: usize) -> Result<Field> {
        Ok(dynamics::on_a_grid(&[self.field(name)?], &self.case.domain, nodes)?.remove(0))
    }
}

/// A stored picture of a case.
pub fn stored_picture(page: &Page, path: &str, case: &Case) -> Result<Field> {
    Ok(Field::read_npy(page.folder().join(path), case.domain.min(), case.domain.max())?)
}

/// Claims that our value is within a share of another's.
pub fn claim_close(page: &mut Page, what: &str, ours: f64, (value, source): (f64, &str), share: f64) {
    let (error, digits) = (ours / value - 1.0, (4.0 - ours.abs().log10().floor()).max(0.0) as usize);
    let claim = format!("{what} is within {}% of {source}", 100.0 * share);
    page.claim(
        claim,
        value.to_string(),
        format!("{ours:.digits$} ({:+.2}%)", 100.0 * error),
        error.abs() <= share,
    );
}
