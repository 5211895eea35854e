//! `gtransnet sample`.

use std::io::{ErrorKind, Write, stdout};
use std::path::PathBuf;

use anyhow::{Context, Result};
use gtransnet_case::console::{exact, warn};
use gtransnet_case::failure::bad_input;
use gtransnet_case::input::table::{self, AXES};
use gtransnet_case::store::checkpoint::Checkpoint;
use gtransnet_output::Table;
use gtransnet_stepping::Quantity;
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
        warn(format_args!(
            "{file}:{line}: outside the domain, so u and mu are NaN ({count} of {} points)",
            lines.len()
        ));
    }
    let mut values = vec![[f64::NAN; 2]; points.nrows()];
    let places = points.select(Axis(0), &inside);
    let found = still.at_points(&arguments.dir, places.view(), &[Quantity::U, Quantity::Mu])?;
    inside.iter().enumerate().for_each(|(place, &row)| values[row] = [found[[0, place]], found[[1, place]]]);

    let mut table = Table::new([axes, &["u", "mu"]].concat());
    for (point, values) in points.outer_iter().zip(values) {
        table.push_row(point.iter().copied().chain(values))?;
    }
    match stdout().write_all(table.to_csv().as_bytes()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write the samples"),
    }
}
