//! One run on several MPI ranks, and two runs side by side.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use experiments::workspace;
use gtransnet_output::Table;

use super::scaling::spinodal;
use super::{Comparison, median, seconds};
use crate::process::{Measured, Solver, final_energy, measure, number_after};

/// The ranks, and the threads of each. Four ranks on two cores show their memory and traffic, but no useful time.
const SHAPES: [(usize, usize); 3] = [(1, 2), (2, 1), (4, 1)];

/// A whole run without a movie, and its final energy.
fn run(solver: &Solver, case: &Path, (ranks, threads): (usize, usize)) -> Result<(Measured, f64)> {
    let (out, mut command) = (tempfile::tempdir()?, Command::new(solver.path()));
    if ranks > 1 {
        command = Command::new("mpirun");
        command
            .env("OMPI_MCA_rmaps_base_oversubscribe", "1")
            .args(["-n", &ranks.to_string()])
            .arg(solver.path());
    }
    command.arg("run").arg(case).arg("--out").arg(out.path());
    let measured = measure(command.args(["--set", "output.frames=0", "--threads", &threads.to_string()]))?;
    Ok((measured, final_energy(out.path())?))
}

fn median_of(repeats: usize, run: impl Fn() -> Result<(Measured, f64)>) -> Result<(Measured, f64)> {
    let runs = (0..repeats).map(|_| run()).collect::<Result<_>>()?;
    Ok(median(runs, |(measured, _)| measured.seconds))
}

pub fn compare(comparisons: &mut Vec<Comparison>) -> Result<Table> {
    let (solver, scratch) = (Solver::with_features("gtransnet/mpi")?, tempfile::tempdir()?);
    let fixture = |name: &str| workspace().join("crates/gtransnet/tests/command/fixtures").join(name);
    let large = scratch.path().join("large.toml");
    std::fs::write(&large, spinodal("box", 3, 200))?;
    let cases = [
        ("Sieve", fixture("sieve.toml"), 5),
        ("Cube of 96 ε", fixture("cube.toml"), 3),
        ("Cube of 200 ε", large, 1),
    ];
    let mut table = Table::new([
        "Run",
        "Ranks",
        "Time",
        "Energy off by",
        "First rank",
        "Largest other",
        "Steps",
        "Global sums",
        "Exchanges",
        "kB sent",
    ]);
    for (name, case, repeats) in &cases {
        let mut alone = None;
        for shape @ (ranks, _) in SHAPES {
            let (measured, energy) = median_of(*repeats, || run(&solver, case, shape))?;
            let (seconds_alone, energy_alone) = *alone.get_or_insert((measured.seconds, energy));
            let peaks =
                if ranks == 1 { Vec::from_iter(measured.memory) } else { measured.memory_of_children };
            let megabytes =
                |bytes: Option<f64>| bytes.map_or(String::new(), |bytes| format!("{:.0} MB", bytes / 1e6));
            let printed = |label: &str| {
                number_after(&measured.output, label).map_or(String::new(), |count| count.to_string())
            };
            let last_words = measured.output.split_once("Reached").context("the run did not end")?.1;
            table.push_row([
                (*name).into(),
                ranks.to_string(),
                seconds(measured.seconds),
                format!("{:.0e}", (energy / energy_alone - 1.0).abs()),
                megabytes(peaks.first().copied()),
                megabytes(peaks.iter().skip(1).copied().reduce(f64::max)),
                number_after(last_words, " in ")?.to_string(),
                printed("step took"),
                printed("global sums and"),
                printed("rank sent"),
            ])?;
            if ranks == 2 {
                let (work, against) = (format!("{name} on two ranks"), ("two threads", seconds_alone));
                comparisons.push(Comparison::of_times(&work, measured.seconds, against, Some(0.8)));
            }
        }
    }
    for (name, case, repeats) in &cases[..2] {
        let one = || run(&solver, case, (1, 1));
        let slower_of_two = || {
            let (first, second) = rayon::join(one, one);
            Ok(std::cmp::max_by(first?, second?, |a, b| a.0.seconds.total_cmp(&b.0.seconds)))
        };
        let (alone, beside) =
            (median_of(*repeats, one)?.0.seconds, median_of(*repeats, slower_of_two)?.0.seconds);
        let work = format!("{name} on one thread, beside another");
        comparisons.push(Comparison::of_times(&work, beside, ("alone", alone), Some(0.83)));
    }
    Ok(table)
}
