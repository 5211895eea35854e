//! Comparing a rerun with stored results.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use experiments::CLAIMS_FILE;
use experiments::registry::{Experiment, Tolerance};
use gtransnet_output::{Cell, Table};

use super::files;

/// For numbers that no tolerance names, such as times and parameters.
const ROUNDING: Tolerance = Tolerance::of("", &[]).relative(1e-9);
/// These columns quote numbers as text. The numbers are compared in the files that they come from.
const QUOTED: Tolerance = Tolerance::of(CLAIMS_FILE, &["expected", "ours"]).unchecked();

/// A line for each file of the rerun that the stored results lack or differ from.
///
/// Figures and text are made from the data, so they need only be there.
pub fn folders(stored: &Path, rerun: &Path, experiment: &Experiment) -> Result<Vec<String>> {
    let compare = |file: &String| {
        let (stored, rerun) = (stored.join(file), rerun.join(file));
        ensure!(stored.is_file(), "it is not stored");
        let applies = |tolerance: &&Tolerance| tolerance.files.split('|').any(|part| file.contains(part));
        let tolerances: Vec<_> =
            [&QUOTED].into_iter().chain(experiment.tolerances).chain([&ROUNDING]).filter(applies).collect();
        let first = tolerances[0];
        match file.rsplit('.').next() {
            _ if first.absolute.is_infinite() && first.columns.is_empty() && first.up_to.is_none() => Ok(()),
            Some("csv") => {
                let (mut stored, rerun) = (Table::read_csv(stored)?, Table::read_csv(rerun)?);
                if experiment.is_adaptive && rerun.columns()[0] == "time" {
                    stored = interpolated(&stored, &rerun.numbers("time")?)?;
                }
                tables(&stored, &rerun, &tolerances)
            }
            Some("npy") => fields(&stored, &rerun, first.absolute),
            _ => Ok(()),
        }
    };
    let differences = files::under(rerun)?.into_iter();
    Ok(differences.filter_map(|file| compare(&file).err().map(|error| format!("{file}: {error}"))).collect())
}

/// A series at other times, which must span the same interval.
fn interpolated(series: &Table, times: &[f64]) -> Result<Table> {
    let own = series.numbers("time")?;
    ensure!(
        own.len() > 1 && [own.first(), own.last()] == [times.first(), times.last()],
        "it spans other times"
    );
    let columns: Vec<Vec<f64>> =
        series.columns().iter().map(|name| series.numbers(name)).collect::<Result<_, _>>()?;
    let mut table = Table::new(series.columns());
    for &time in times {
        let row = own.partition_point(|&earlier| earlier < time).clamp(1, own.len() - 1);
        let share = (time - own[row - 1]) / (own[row] - own[row - 1]);
        table.push_row(columns.iter().map(|values| (1.0 - share) * values[row - 1] + share * values[row]))?;
    }
    Ok(table)
}

fn tables(stored: &Table, rerun: &Table, tolerances: &[&Tolerance]) -> Result<()> {
    let (columns, rows) = (stored.columns(), stored.rows().len());
    ensure!(columns == rerun.columns(), "the columns were {columns:?} and are {:?}", rerun.columns());
    ensure!(rows == rerun.rows().len(), "there were {rows} rows and are {}", rerun.rows().len());
    for (row, (old, new)) in stored.rows().iter().zip(rerun.rows()).enumerate() {
        let reaches = |(key, limit): (&str, f64)| {
            columns
                .iter()
                .zip(new)
                .any(|(name, cell)| name == key && matches!(*cell, Cell::Number(x) if x <= limit))
        };
        for ((column, old), new) in columns.iter().zip(old).zip(new) {
            let applies = |tolerance: &Tolerance| {
                (tolerance.columns.is_empty() || tolerance.columns.contains(&column.as_str()))
                    && tolerance.up_to.is_none_or(reaches)
            };
            if !tolerances
                .iter()
                .find(|tolerance| applies(tolerance))
                .is_some_and(|found| agree(old, new, found))
            {
                let (was, is) = (&stored.texts(column)?[row], &rerun.texts(column)?[row]);
                bail!("{column} on line {} was {was} and is {is}", row + 2);
            }
        }
    }
    Ok(())
}

fn agree(old: &Cell, new: &Cell, tolerance: &Tolerance) -> bool {
    match (old, new) {
        _ if tolerance.absolute.is_infinite() || old == new => true,
        (Cell::Number(old), Cell::Number(new)) if old.is_finite() && new.is_finite() => {
            (old - new).abs() <= tolerance.absolute + tolerance.relative * old.abs().max(new.abs())
        }
        _ => false,
    }
}

fn fields(stored: &Path, rerun: &Path, tolerance: f64) -> Result<()> {
    // The box plays no part here, but a field is read with one of its own dimension.
    let read = |path| {
        let within =
            |dimension| gtransnet_output::Field::read_npy(path, &vec![0.0; dimension], &vec![1.0; dimension]);
        within(3).or_else(|_| within(1)).or_else(|_| within(2))
    };
    let (old, new) = (read(stored)?, read(rerun)?);
    ensure!(old.inside() == new.inside(), "the grid or the domain has changed");
    let difference = &old.values() - &new.values();
    let squares: Vec<f64> =
        difference.iter().zip(old.inside()).filter(|(_, inside)| **inside).map(|(x, _)| x * x).collect();
    let distance = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    ensure!(distance <= tolerance, "the fields are {distance:.1e} apart in the root mean square");
    Ok(())
}
