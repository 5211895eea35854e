//! NIST's PFHub benchmark 1c, spinodal decomposition in a T, with nothing tuned.

use anyhow::{Context, Result};
use experiments::{Options, Page, Progress, Store, dynamics, largest};
use gtransnet::{Domain, Method, Mobility, Model, Plan, Potential, Problem, Simulation};
use gtransnet_output::{Axis, CurveFigure, Field, Grid, Plot, Series, Snapshot, Table};

/// Energies from converged finite volumes, before the path forks.
const CONVERGED: [[f64; 2]; 3] = [[0.0, 31.8836], [20.0, 21.28], [100.0, 14.24]];
/// The time, and the range of the FEniCS, MMSP and MOOSE runs uploaded to PFHub.
const PUBLISHED: [[f64; 3]; 2] = [[500.0, 9.3, 10.0], [1000.0, 7.7, 9.1]];

fn domain() -> Result<Domain> {
    let outline = [[0, 0], [20, 0], [20, 100], [60, 100], [60, 120], [-40, 120], [-40, 100], [0, 100]];
    Ok(Domain::polygon(&outline.map(|vertex| vertex.map(f64::from)), &[])?)
}

fn initial(point: &[f64]) -> f64 {
    let (x, y) = (point[0], point[1]);
    let waves = (0.105 * x).cos() * (0.11 * y).cos()
        + ((0.13 * x).cos() * (0.087 * y).cos()).powi(2)
        + (0.025 * x - 0.15 * y).cos() * (0.07 * x - 0.02 * y).cos();
    0.5 + 0.01 * waves
}

const STOPS: [f64; 6] = [5.0, 20.0, 100.0, 500.0, 1000.0, 1e4];

fn compute(options: &Options, store: &mut Store) -> Result<()> {
    let potential = Potential::new(
        |u| 5.0 * ((u - 0.3) * (0.7 - u)).powi(2),
        |u| 10.0 * (u - 0.3) * (0.7 - u) * (1.0 - 2.0 * u),
        |u| 10.0 * ((1.0 - 2.0 * u).powi(2) - 2.0 * (u - 0.3) * (0.7 - u)),
    );
    let model = Model::new(2f64.sqrt()).with_potential(potential).with_mobility(Mobility::constant(5.0));
    let domain = domain()?;
    let mut problem = Problem::new(domain.clone(), model, initial, 1e4);
    (problem.seed, problem.settings.method) = (options.seed, Some(Method::Galerkin));

    let mut progress = Progress::new("1c");
    let mut simulation = Simulation::new(&Plan::new(problem)?)?;
    let (mut records, grid) = (vec![simulation.record()], Grid::covering(domain.min(), domain.max(), 161)?);
    let nodes = grid.points();
    for (done, stop) in (1..).zip(STOPS) {
        while simulation.time() < stop {
            simulation.step(stop)?;
            records.push(simulation.record());
        }
        let snapshot = Field::new(grid.clone(), simulation.field().values(nodes.view())?)?;
        store.field(
            format!("u-{stop}.npy"),
            snapshot.with_inside(nodes.outer_iter().map(|x| domain.contains(&x.to_vec())))?,
        );
        progress.update(done, STOPS.len() as u64);
    }

    let mut energy = Table::new(["time", "free_energy"]);
    let mut series = Table::new(["time", "free_energy", "mass", "mass_error", "min", "max", "step_size"]);
    for record in records {
        energy.push_row([record.time, record.free_energy])?;
        series.push_row([
            record.time,
            record.free_energy,
            record.mass,
            record.mass_error,
            record.min,
            record.max,
            record.step_size,
        ])?;
    }
    store.table("free_energy_1c.csv", energy);
    store.table("series.csv", series);
    Ok(())
}

fn present(_: &Options, page: &mut Page) -> Result<()> {
    let series = page.read("series.csv")?;
    let (times, energies) = (series.numbers("time")?, series.numbers("free_energy")?);
    page.text(format!(
        "Benchmark 1c of NIST's PFHub to t = 10⁴ in the Galerkin form with its default settings: {} adaptive steps. \
         [free_energy_1c.csv](./free_energy_1c.csv) is the energy in PFHub's format.",
        times.len() - 1
    ));

    let domain = domain()?;
    let fields = STOPS
        .map(|stop| Field::read_npy(page.folder().join(format!("u-{stop}.npy")), domain.min(), domain.max()));
    let fields: Vec<Field> = fields.into_iter().collect::<Result<_, _>>()?;
    let panels = fields
        .iter()
        .zip(STOPS)
        .map(|(field, stop)| Snapshot::new(field).title(format!("t = {stop}")).outline(&domain.outlines()));
    page.fields("snapshots", "The composition.", &dynamics::snapshots(3, [0.3, 0.7], panels))?;

    let first = times.partition_point(|&time| time < 0.5);
    let curve = |values: &[f64]| Series::new(times[first..].to_vec(), values[first..].to_vec());
    let [converged_times, converged] = [0, 1].map(|column| CONVERGED[1..].iter().map(move |row| row[column]));
    let energy = Plot::new(Axis::log("t"), Axis::linear("free energy"))
        .series(curve(&energies).label("gtransnet"))
        .series(Series::new(converged_times, converged).points_only().label("converged finite volumes"))
        .series(Series::ranges(PUBLISHED).label("PFHub uploads"));
    let steps =
        Plot::new(Axis::log("t"), Axis::log("step size Δt")).series(curve(&series.numbers("step_size")?));
    page.curves(
        "energy",
        "The free energy, and the steps that the error control chose.",
        &CurveFigure::new(2).panel(energy).panel(steps),
    )?;

    let energy_at = |time: f64| {
        times.iter().position(|&t| t == time).map(|row| energies[row]).context("a row is missing")
    };
    for [time, expected] in CONVERGED {
        let ours = energy_at(time)?;
        let claim = format!("The energy at t = {time} is within 1% of the converged one");
        page.claim(claim, format!("{expected}"), format!("{ours:.4}"), (ours / expected - 1.0).abs() <= 0.01);
    }
    for [time, low, high] in PUBLISHED {
        let ours = energy_at(time)?;
        let claim = format!("The energy at t = {time} lies in the published range");
        page.claim(
            claim,
            format!("{low:.1} to {high:.1}"),
            format!("{ours:.2}"),
            (low..=high).contains(&ours),
        );
    }
    page.at_most(
        "Relative mass error",
        largest(series.numbers("mass_error")?) / series.numbers("mass")?[0],
        1e-12,
    );
    let rise = largest(energies.windows(2).map(|pair| (pair[1] - pair[0]).max(0.0))) / energies[0];
    page.at_most("Largest rise of the energy in a step, over its first value", rise, 1e-6);
    Ok(())
}

fn main() -> std::process::ExitCode {
    experiments::main(env!("CARGO_BIN_NAME"), compute, present)
}
