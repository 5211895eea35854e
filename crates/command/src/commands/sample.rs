//! `gtransnet sample`.

use std::io::{ErrorKind, Write, stdout};
use std::path::PathBuf;

use anyhow::{Context, Result};
use gtransnet_case::console::{exact, warn};
use gtransnet_case::failure::bad_input;
use gtransnet_case::input::table::{self, AXES};
use gtransnet_case::store::checkpoint::Checkpoint;
use gtransnet_output::Table;
use ndarray::Axis;

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder of a run
    dir: PathBuf,
    /// The time of a snapshot
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    time: f64,
    /// A CSV file with a point in each row
    #[arg(long, value_name = "FILE")]
    points: PathBuf,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    let (checkpoint, case) = Checkpoint::load(&arguments.dir)?;
    let no_snapshot = |reason| bad_input(format_args!("--time {}: {reason}", exact(arguments.time)));
    let still = checkpoint.still_at(arguments.time).map_err(no_snapshot)?;
    let axes = &AXES[..case.domain.dimension()];
    let table::Table { values: points, lines, .. } = table::read(&arguments.points, axes)?;
    let (inside, outside): (Vec<usize>, Vec<usize>) =
        (0..points.nrows()).partition(|&row| case.domain.contains(&points.row(row).to_vec()));
    if let Some(&first) = outside.first() {
        let (file, line, count) = (arguments.points.display(), lines[first], outside.len());
        let all = if case.has_named_fields() { "the fields" } else { "u and mu" };
        warn(format_args!(
            "{file}:{line}: outside the domain, so {all} are NaN ({count} of {} points)",
            lines.len()
        ));
    }
    let (names, quantities): (Vec<_>, Vec<_>) = case.quantities().into_iter().unzip();
    let mut values = vec![vec![f64::NAN; names.len()]; points.nrows()];
    let found = still.at_points(&arguments.dir, points.select(Axis(0), &inside).view(), &quantities)?;
    inside.iter().zip(found.columns()).for_each(|(&row, own)| values[row] = own.to_vec());

    let mut table = Table::new(axes.iter().map(|&axis| axis.into()).chain(names));
    for (point, values) in points.outer_iter().zip(values) {
        table.push_row(point.iter().copied().chain(values))?;
    }
    match stdout().write_all(table.to_csv().as_bytes()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write the samples"),
    }
}
