//! The paper's dynamic runs on tiles, at the paper's steps and with next to no error in space.

mod noise;
mod present;

use std::cmp::Reverse;
use std::sync::{Mutex, PoisonError, mpsc};

use anyhow::{Context, Result};
use gtransnet::{Field, Plan, Problem, Record, Simulation};
use gtransnet_output::Table;
use gtransnet_solver::with_first_order_steps;

use self::noise::Cosines;
pub use self::present::present;
use crate::dynamics::{Case, Initial, SERIES_COLUMNS, row_spacing};
use crate::paper::{DYNAMICS, Dynamic};
use crate::{Options, Progress, Store};

/// Each run is made twice. The results are those of the finer, and the coarser shows how far they can be trusted.
#[derive(Clone, Copy)]
struct Refinements {
    coarser: f64,
    finer: f64,
}

impl Refinements {
    fn of(case: &Case) -> Self {
        match case.initial {
            // These runs are short, and a jump needs fine tiles until it has relaxed.
            Initial::Smooth(_) | Initial::Sharp { .. } => Self { coarser: 4.0, finer: 6.0 },
            Initial::Noise { .. } if case.domain.dimension() == 2 => Self { coarser: 2.5, finer: 3.5 },
            Initial::Noise { .. } => Self { coarser: 2.4, finer: 3.2 },
        }
    }
}

/// A run of the paper, under the names that it has here. Runs from noise take their experiment's name first.
fn renamed(experiment: &Dynamic, case: &Case) -> Case {
    match case.initial {
        Initial::Noise { .. } => Case {
            name: format!("{}-{}", experiment.name, case.name),
            label: format!("{}, {}", experiment.name, case.label),
            ..case.clone()
        },
        _ => case.clone(),
    }
}

fn problem(case: &Case, seed: u64) -> Result<Problem> {
    let (domain, model) = (case.domain.clone(), case.model.clone());
    let mut problem = match case.initial {
        Initial::Smooth(function) | Initial::Sharp { function, .. } => {
            Problem::new(domain, model, function, case.end())
        }
        Initial::Noise { mean, amplitude } => {
            let noise = Cosines::of_noise(case, seed)?;
            Problem::new(domain, model, move |x| mean + amplitude * noise.at(x), case.end())
        }
    };
    (problem.step, problem.seed) = (Some(case.step), seed);
    problem.settings.stabilization = Some(case.scheme.stabilization);
    problem.settings.mobility_bound = case.scheme.mobility_bound;
    Ok(problem)
}

/// The rows of a run's series, at the times of the paper's run, and its snapshots.
type Solution = (Vec<Record>, Vec<Field>);

fn solve(case: &Case, mut problem: Problem, refinement: f64) -> Result<Solution> {
    problem.settings.refinement = Some(refinement);
    let mut simulation =
        Simulation::new(&with_first_order_steps(Plan::new(problem)?, case.first_order_steps()))?;
    let (mut rows, mut fields, mut next_row) = (vec![simulation.record()], Vec::new(), 1);
    for &time in &case.times {
        while simulation.time() < time {
            simulation.step(time)?;
            let record = simulation.record();
            if record.steps == next_row || record.time == time {
                rows.push(record);
                next_row = record.steps + row_spacing(record.steps, case.step_count());
            }
        }
        fields.push(simulation.field());
    }
    Ok((rows, fields))
}

/// The finer solution and the coarser one. So few tiles keep only one thread busy, so each run gets just one.
fn solve_twice(case: &Case, seed: u64) -> Result<[Solution; 2]> {
    let (problem, Refinements { coarser, finer }) = (problem(case, seed)?, Refinements::of(case));
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    one_thread.install(|| Ok([solve(case, problem.clone(), finer)?, solve(case, problem, coarser)?]))
}

fn store_run(
    case: &Case,
    [(rows, fields), (coarser_rows, _)]: [Solution; 2],
    store: &mut Store,
) -> Result<()> {
    let (mut series, mut coarser) = (Table::new(SERIES_COLUMNS), Table::new(["time", "free_energy"]));
    for Record { time, free_energy, mass, mass_error, min, max, .. } in rows {
        series.push_row([time, free_energy, mass, mass_error, min, max])?;
    }
    coarser_rows.iter().try_for_each(|row| coarser.push_row([row.time, row.free_energy]))?;
    store.table(format!("{}/series.csv", case.name), series);
    store.table(format!("{}/coarser.csv", case.name), coarser);
    case.store_snapshots(&fields, store)
}

/// Stores a folder for each run.
pub fn compute(options: &Options, store: &mut Store) -> Result<()> {
    let mut cases = Vec::new();
    for experiment in &DYNAMICS {
        cases.extend((experiment.cases)(options)?.iter().map(|case| renamed(experiment, case)));
    }
    // The longest go first, so that no thread is left with one at the end.
    cases.sort_by_key(|case| Reverse((case.domain.dimension(), case.step_count())));

    let (waiting, (finished, results)) = (Mutex::new(cases.iter()), mpsc::channel());
    let next = || waiting.lock().unwrap_or_else(PoisonError::into_inner).next();
    std::thread::scope(|scope| {
        for finished in vec![finished; rayon::current_num_threads()] {
            let mut queue = std::iter::from_fn(next);
            scope.spawn(move || {
                queue.try_for_each(|case| finished.send((case, solve_twice(case, options.seed))).ok())
            });
        }
        let mut progress = Progress::new("runs");
        for (done, (case, solutions)) in (1..).zip(results) {
            store_run(case, solutions.with_context(|| format!("converged/{}", case.name))?, store)?;
            progress.update(done, cases.len() as u64);
        }
        Ok(())
    })
}
