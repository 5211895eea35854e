//! The three long experiments on the paper's points: their cost, and their energy against the stored results'.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use experiments::{Verdicts, largest, workspace};
use gtransnet_output::Table;

use super::seconds;

const RUNS: [(&str, &[&str]); 3] = [
    ("coarsening-2d", &["mean-0", "mean-0.5"]),
    ("coarsening-3d", &["mean-0"]),
    ("degenerate-mobility", &["mean-0", "mean-0.5"]),
];

/// The curves are also compared up to this time, as coarsening amplifies the least difference later.
const EARLY: f64 = 1.0;

/// How far an energy curve lies from a reference, relative to that: at most early, at most ever, and at the end.
fn distances(series: &Table, reference: &Table) -> Result<[f64; 3]> {
    let times = series.numbers("time")?;
    ensure!(times == reference.numbers("time")?, "the two series have different times");
    let pairs = series.numbers("free_energy")?.into_iter().zip(reference.numbers("free_energy")?);
    let gaps: Vec<f64> = pairs.map(|(energy, reference)| (energy / reference - 1.0).abs()).collect();
    let early = &gaps[..times.partition_point(|&time| time <= EARLY)];
    let last = *gaps.last().context("the series has no rows")?;
    Ok([largest(early.iter().copied()), largest(gaps), last])
}

pub fn measure(out: &Path) -> Result<Table> {
    let mut table = Table::new([
        "Experiment",
        "Time",
        "Claims",
        "Run",
        "Default's energy off by, to t = 1",
        "At any time",
        "At the end",
    ]);
    for (name, runs) in RUNS {
        let start = Instant::now();
        // A claim that fails belongs in the table, and a run that fails leaves no verdicts.
        let mut reproduce = Command::new(std::env::current_exe()?);
        reproduce.args(["reproduce", name, "--paper-points", "--out"]).arg(out).status()?;
        let (time, verdicts) = (start.elapsed().as_secs_f64(), Verdicts::stored_in(&out.join(name))?);
        let mut experiment = [name.into(), seconds(time), verdicts.to_string()];
        for run in runs {
            let series = |root: &Path| Table::read_csv(root.join(name).join(run).join("series.csv"));
            let gaps = distances(&series(&workspace().join("results"))?, &series(out)?)
                .with_context(|| format!("cannot compare {name}/{run} with the stored results"))?;
            let gaps = gaps.map(|gap| format!("{:.3}%", 100.0 * gap));
            table
                .push_row(std::mem::take(&mut experiment).into_iter().chain([run.to_string()]).chain(gaps))?;
        }
    }
    Ok(table)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn series(rows: &[[f64; 2]]) -> Table {
        let mut table = Table::new(["time", "free_energy"]);
        rows.iter().for_each(|row| table.push_row(*row).unwrap());
        table
    }

    #[test]
    fn curves_are_compared_early_ever_and_at_the_end() {
        let reference = series(&[[0.0, 8.0], [1.0, 8.0], [2.0, 4.0], [3.0, 4.0]]);
        let other = series(&[[0.0, 8.0], [1.0, 7.0], [2.0, 6.0], [3.0, 3.0]]);
        assert_eq!(distances(&other, &reference).unwrap(), [0.125, 0.5, 0.25]);
        assert!(distances(&series(&[[0.0, 8.0]]), &reference).is_err());
    }
}
