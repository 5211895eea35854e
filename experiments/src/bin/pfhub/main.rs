//! NIST's PFHub benchmarks 1 to 8, from the case files in `experiments/cases`, with default settings.

mod benchmarks;
mod orders;
mod present;

use std::cmp::Reverse;
use std::time::Instant;

use anyhow::Result;
use experiments::cases::Run;
use experiments::{Options, Progress, Store};
use gtransnet_output::{Cell, Field, Grid, Table};
use rayon::ThreadPoolBuilder;

use self::benchmarks::{Benchmark, Variant};

/// Runs a variant into a store of its own, and returns that with the seconds that it took.
fn run(benchmark: &Benchmark, variant: &Variant, options: &Options) -> Result<(Store, f64)> {
    let (start, name, mut store) = (Instant::now(), &variant.name, Store::default());
    let (mut case, mut progress) = (variant.case(options)?, Progress::new(name));
    let stops = benchmark.stops(&mut case, options)?;
    let mut columns = vec!["time"];
    columns.extend(benchmark.measures.iter().map(|own| own.0));
    columns.extend(benchmark.energy.filter(|own| !columns.contains(own)));
    columns.extend(["relative_mass_error", "steps", "tiles"]);
    let (mut run, mut series, picture) = (Run::new(case)?, Table::new(columns), &benchmark.picture);
    for (done, &stop) in (1..).zip(&stops) {
        run.trace(stop, benchmark.row_every, &mut series)?;
        if benchmark.shown(&stops).contains(&stop) {
            let field = match variant.quarter {
                None => run.picture(picture.field, picture.nodes)?,
                Some(reach) => {
                    let grid = Grid::covering(&[-reach; 2], &[reach; 2], picture.nodes)?;
                    let values = run.field(picture.field)?.values(grid.points().abs().view())?;
                    Field::new(grid, values)?
                }
            };
            store.field(format!("{name}/{}-{stop}.npy", picture.field), field);
        }
        progress.update(done, stops.len() as u64);
    }
    if let Some(column) = benchmark.energy {
        let mut energy = Table::new(["time", "free_energy"]);
        for row in series.numbers("time")?.into_iter().zip(variant.whole(&series, column)?) {
            energy.push_row(<[f64; 2]>::from(row))?;
        }
        store.table(format!("free_energy_{name}.csv"), energy);
    }
    store.table(format!("{name}/series.csv"), series);
    Ok((store, start.elapsed().as_secs_f64()))
}

/// Such small runs share threads poorly, so each has one, and they go side by side.
fn compute(options: &Options, store: &mut Store) -> Result<()> {
    let benchmarks = benchmarks::all(options);
    let mut runs = Vec::from_iter(
        benchmarks.iter().flat_map(|own| own.variants.iter().map(move |variant| (own, variant))),
    );
    runs.sort_by_key(|own| Reverse(own.1.cost));
    let waiting = std::sync::Mutex::new(runs.into_iter());
    let next = || waiting.lock().ok()?.next();
    let of_threads = rayon::broadcast(|_| {
        let alone = ThreadPoolBuilder::new().num_threads(1).build()?;
        std::iter::from_fn(next)
            .map(|(benchmark, variant)| {
                Ok((&variant.name, alone.install(|| run(benchmark, variant, options))?))
            })
            .collect::<Result<Vec<_>>>()
    });
    let mut done = Vec::from_iter(of_threads.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten());
    done.sort_by_key(|own| own.0);
    let mut times = Table::new(["case", "seconds"]);
    for (name, (own, seconds)) in done {
        store.extend(own);
        times.push_row([Cell::from(&name[..]), seconds.into()])?;
    }
    store.table("times.csv", times);
    // From within the pool, a step never has to wait for a thread to wake.
    rayon::scope(|_| orders::compute(options, store))
}

fn main() -> std::process::ExitCode {
    experiments::main(env!("CARGO_BIN_NAME"), compute, present::present)
}
