//! The paper's dynamic runs on tiles, at the paper's steps and with next to no error in space.

mod noise;
mod present;

use std::sync::Arc;

use anyhow::{Context, Result};
use gtransnet::{Field, Plan, Problem, Record, Simulation};
use gtransnet_output::{Cell, Table};

use self::noise::Cosines;
pub use self::present::present;
use crate::dynamics::{Case, Initial, SERIES_COLUMNS, row_spacing, step_past};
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
        let get = |name: &str, or: f64| std::env::var(name).map_or(or, |text| text.parse().unwrap());
        match case.domain.dimension() {
            2 => Self { coarser: get("C2", 2.0), finer: get("F2", 3.0) },
            _ => Self { coarser: get("C3", 1.6), finer: get("F3", 2.4) },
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
            let noise = Arc::new(Cosines::of_noise(case, seed)?);
            Problem::new(domain, model, move |x| mean + amplitude * noise.at(x), case.end())
        }
    };
    (problem.step, problem.seed) = (Some(case.step), seed);
    problem.settings.stabilization = Some(case.scheme.stabilization);
    problem.settings.mobility_bound = case.scheme.mobility_bound;
    Ok(problem)
}

/// The rows of a run's series, at the times of the paper's run, and its snapshots.
fn solve(case: &Case, mut problem: Problem, refinement: f64) -> Result<(Vec<Record>, Vec<Field>)> {
    let mut progress = Progress::new(format!("{}, refinement {refinement}", case.name));
    let t0 = std::time::Instant::now(); // DBG
    problem.settings.refinement = Some(refinement);
    let mut simulation = Simulation::new(&Plan::new(problem)?)?;
    let (mut rows, mut fields) = (vec![simulation.record()], Vec::new());
    for &time in &case.times {
        while simulation.time() < time {
            let steps = simulation.record().steps;
            progress.update(steps, case.step_count());
            let next_row = (steps + row_spacing(steps, case.step_count())) as f64;
            step_past(&mut simulation, (next_row - 0.5) * case.step, time)?;
            rows.push(simulation.record());
        }
        fields.push(simulation.field());
    }
    eprintln!("{:?} {:?}", t0.elapsed(), simulation.take_warnings()); // DBG
    Ok((rows, fields))
}

fn run(case: &Case, options: &Options, store: &mut Store) -> Result<()> {
    let (problem, Refinements { coarser, finer }) = (problem(case, options.seed)?, Refinements::of(case));
    let ((rows, fields), (checks, _)) =
        (solve(case, problem.clone(), finer)?, solve(case, problem, coarser)?);
    let (mut series, mut check) = (Table::new(SERIES_COLUMNS), Table::new(["time", "free_energy"]));
    for (Record { time, free_energy, mass, mass_error, min, max, .. }, coarse) in rows.into_iter().zip(checks)
    {
        series.push_row([time, free_energy, mass, mass_error, min, max])?;
        check.push_row([coarse.time, coarse.free_energy].map(Cell::from))?;
    }
    store.table(format!("{}/series.csv", case.name), series);
    store.table(format!("{}/coarser.csv", case.name), check);
    case.store_snapshots(&fields, store)
}

/// Stores a folder for each run.
pub fn compute(options: &Options, store: &mut Store) -> Result<()> {
    for experiment in &DYNAMICS {
        for case in (experiment.cases)(options)?.iter().map(|case| renamed(experiment, case)) {
            run(&case, options, store).with_context(|| format!("converged/{}", case.name))?;
        }
    }
    Ok(())
}
