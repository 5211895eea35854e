//! NIST's PFHub benchmark 1, spinodal decomposition in three domains, with nothing tuned.

use std::f64::consts::{PI, TAU};

use anyhow::{Context, Result};
use experiments::reference::pfhub_waves;
use experiments::{Options, Page, Progress, Store, dynamics, largest};
use gtransnet::{Domain, Method, Mobility, Model, Plan, Potential, Problem, Simulation};
use gtransnet_output::{Axis, CurveFigure, Field, Plot, Series, Snapshot, Table};

/// The two phases.
const WELLS: [f64; 2] = [0.3, 0.7];
/// The energy of a unit length of flat interface, √(2κρ) (c_β − c_α)³ / 6.
const TENSION: f64 = 0.047_702_783_5;

/// One of the benchmark's domains, and what others found on it.
struct Variant {
    name: &'static str,
    description: &'static str,
    domain: Domain,
    method: Method,
    /// The start of the paths of its series and snapshots.
    folder: &'static str,
    /// The times of the snapshots. The last is the end.
    stops: Vec<f64>,
    /// Times and energies from a converged solver, before the path forks.
    converged: &'static [[f64; 2]],
    /// Times, with the least and the greatest energy of the runs uploaded to PFHub.
    published: &'static [[f64; 3]],
    /// The shape in which the run comes to rest, and the length of its interface.
    at_rest: Option<(&'static str, f64)>,
}

fn variants() -> Result<[Variant; 3]> {
    let stops = vec![20.0, 100.0, 1e3, 1e4, 1e5, 1e6];
    // A drop of the scarcer phase in the periodic square. Its share follows from the mean, 0.502523, by the lever rule.
    let drop_radius = 200.0 * ((WELLS[1] - 0.502_523) / (WELLS[1] - WELLS[0]) / PI).sqrt();
    let outline = [[0, 0], [20, 0], [20, 100], [60, 100], [60, 120], [-40, 120], [-40, 100], [0, 100]];
    Ok([
        Variant {
            name: "1a",
            description: "the periodic square, on tiles",
            domain: Domain::periodic_cuboid(&[0.0; 2], &[200.0; 2], &[true; 2])?,
            method: Method::Tiles,
            folder: "1a/",
            stops: stops.clone(),
            converged: &[[20.0, 212.9], [100.0, 137.0]],
            published: &[],
            at_rest: Some(("one round drop", TAU * drop_radius)),
        },
        Variant {
            name: "1b",
            description: "the square with no-flux walls, on tiles",
            domain: Domain::cuboid(&[0.0; 2], &[200.0; 2])?,
            method: Method::Tiles,
            folder: "1b/",
            stops,
            converged: &[
                [0.0, 319.04],
                [20.0, 209.43],
                [100.0, 129.88],
                [500.0, 92.20],
                [1e3, 73.98],
                [2e3, 60.63],
                [5e3, 47.33],
            ],
            published: &[[1e3, 72.8, 75.0], [1e4, 38.6, 42.8]],
            at_rest: Some(("one flat interface", 200.0)),
        },
        Variant {
            name: "1c",
            description: "the T, in the Galerkin form",
            domain: Domain::polygon(&outline.map(|vertex| vertex.map(f64::from)), &[])?,
            method: Method::Galerkin,
            folder: "",
            stops: vec![5.0, 20.0, 100.0, 500.0, 1e3, 1e4],
            converged: &[[0.0, 31.8836], [20.0, 21.28], [100.0, 14.24]],
            published: &[[500.0, 9.3, 10.0], [1e3, 7.7, 9.1]],
            at_rest: None,
        },
    ])
}

fn model() -> Model {
    let potential = Potential::new(
        |u| 5.0 * ((u - 0.3) * (0.7 - u)).powi(2),
        |u| 10.0 * (u - 0.3) * (0.7 - u) * (1.0 - 2.0 * u),
        |u| 10.0 * ((1.0 - 2.0 * u).powi(2) - 2.0 * (u - 0.3) * (0.7 - u)),
    );
    Model::new(2f64.sqrt()).with_potential(potential).with_mobility(Mobility::constant(5.0))
}

/// The late snapshots are at powers of ten.
fn title(time: f64) -> String {
    if time < 1e4 { format!("t = {time}") } else { format!("t = 10^{{{}}}", time.log10().round()) }
}

impl Variant {
    fn end(&self) -> f64 {
        self.stops[self.stops.len() - 1]
    }

    fn compute(&self, options: &Options, store: &mut Store) -> Result<()> {
        let Self { name, domain, folder, stops, .. } = self;
        let mut problem = Problem::new(domain.clone(), model(), |x| 0.5 + 0.01 * pfhub_waves(x), self.end());
        (problem.seed, problem.settings.method) = (options.seed, Some(self.method));

        let mut progress = Progress::new(*name);
        let mut simulation = Simulation::new(&Plan::new(problem)?)?;
        let (mut records, mut fields) = (vec![simulation.record()], Vec::new());
        for (done, &stop) in (1..).zip(stops) {
            while simulation.time() < stop {
                simulation.step(stop)?;
                records.push(simulation.record());
            }
            fields.push(simulation.field());
            progress.update(done, stops.len() as u64);
        }

        for (stop, snapshot) in stops.iter().zip(dynamics::on_a_grid(&fields, domain, 161)?) {
            store.field(format!("{folder}u-{stop}.npy"), snapshot);
        }
        let mut energy = Table::new(["time", "free_energy"]);
        let mut series = Table::new([&dynamics::SERIES_COLUMNS[..], &["step_size", "tiles"]].concat());
        for row in records {
            energy.push_row([row.time, row.free_energy])?;
            series.push_row([
                row.time,
                row.free_energy,
                row.mass,
                row.mass_error,
                row.min,
                row.max,
                row.step_size,
                row.tiles as f64,
            ])?;
        }
        store.table(format!("free_energy_{name}.csv"), energy);
        store.table(format!("{folder}series.csv"), series);
        Ok(())
    }

    fn show_snapshots(&self, series: &Table, page: &mut Page) -> Result<()> {
        let Self { name, description, domain, folder, stops, .. } = self;
        let read = |stop| {
            Field::read_npy(page.folder().join(format!("{folder}u-{stop}.npy")), domain.min(), domain.max())
        };
        let fields: Vec<Field> = stops.iter().map(read).collect::<Result<_, _>>()?;
        let outlines = domain.outlines();
        let panels = (fields.iter().zip(stops))
            .map(|(field, stop)| Snapshot::new(field).title(title(*stop)).outline(&outlines));
        let caption = format!(
            "The composition in {name}: {description}, in {} adaptive steps. \
             [free_energy_{name}.csv](./free_energy_{name}.csv) is its energy in PFHub's format.",
            series.rows().len() - 1
        );
        page.fields(&format!("{folder}snapshots"), &caption, &dynamics::snapshots(3, WELLS, panels))
    }

    /// The energy and the size of the steps.
    fn plots(&self, series: &Table) -> Result<[Plot; 2]> {
        let times = series.numbers("time")?;
        let first = times.partition_point(|&time| time < 0.5);
        let curve = |column| anyhow::Ok(Series::new(&times[first..], &series.numbers(column)?[first..]));
        let later = self.converged.iter().filter(|[time, _]| *time > 0.0);
        let converged = Series::new(later.clone().map(|[time, _]| time), later.map(|[_, energy]| energy));
        let mut energy = Plot::new(Axis::log("t"), Axis::linear("free energy"))
            .series(curve("free_energy")?.label("gtransnet"))
            .series(converged.points_only().label("converged solver"));
        if !self.published.is_empty() {
            energy = energy.series(Series::ranges(self.published.iter().copied()).label("PFHub uploads"));
        }
        let steps = Plot::new(Axis::log("t"), Axis::log("step size Δt")).series(curve("step_size")?);
        Ok([energy.title(self.name), steps.title(self.name)])
    }

    fn claim(&self, series: &Table, page: &mut Page) -> Result<()> {
        let (name, times, energies) = (self.name, series.numbers("time")?, series.numbers("free_energy")?);
        let energy_at = |time: f64| {
            let row = times.iter().position(|&t| t >= time).context("the run ends early")?;
            let before = row.saturating_sub(1);
            let share = if row == 0 { 0.0 } else { (times[row] - time) / (times[row] - times[before]) };
            anyhow::Ok(energies[row] + share * (energies[before] - energies[row]))
        };
        for &[time, expected] in self.converged {
            let ours = energy_at(time)?;
            let claim = format!("{name}: the energy at t = {time} is within 1% of the converged one");
            page.claim(
                claim,
                format!("{expected}"),
                format!("{ours:.4}"),
                (ours / expected - 1.0).abs() <= 0.01,
            );
        }
        for &[time, low, high] in self.published {
            let ours = energy_at(time)?;
            let claim = format!("{name}: the energy at t = {time} lies in the published range");
            page.claim(
                claim,
                format!("{low:.1} to {high:.1}"),
                format!("{ours:.2}"),
                (low..=high).contains(&ours),
            );
        }
        if let Some((shape, length)) = self.at_rest {
            let (ours, exact) = (energy_at(self.end())?, TENSION * length);
            let claim = format!("{name}: the last energy is within 1% of that of {shape}");
            page.claim(
                claim,
                format!("{exact:.3}"),
                format!("{ours:.3}"),
                (ours / exact - 1.0).abs() <= 0.01,
            );
        }
        let mass_error = largest(series.numbers("mass_error")?) / series.numbers("mass")?[0];
        page.at_most(format!("{name}: relative mass error"), mass_error, 1e-12);
        let rise = dynamics::largest_rise(&energies) / energies[0];
        // Other tiles give the same field another energy, so they are held to the tolerance of the steps.
        let bound = if self.method == Method::Tiles { 5e-4 } else { 1e-6 };
        page.at_most(format!("{name}: largest rise of the energy, over its first value"), rise, bound);
        Ok(())
    }
}

fn compute(options: &Options, store: &mut Store) -> Result<()> {
    // From within the pool, a step never has to wait for a thread to wake.
    rayon::scope(|_| variants()?.iter().try_for_each(|variant| variant.compute(options, store)))
}

fn present(_: &Options, page: &mut Page) -> Result<()> {
    page.text("Benchmark 1 of NIST's PFHub, with default settings.");
    let mut figure = CurveFigure::new(2);
    for variant in variants()? {
        let series = page.read(&format!("{}series.csv", variant.folder))?;
        variant.show_snapshots(&series, page)?;
        variant.claim(&series, page)?;
        figure = variant.plots(&series)?.into_iter().fold(figure, CurveFigure::panel);
    }
    page.curves("energy", "The free energy, and the steps that the error control chose.", &figure)
}

fn main() -> std::process::ExitCode {
    experiments::main(env!("CARGO_BIN_NAME"), compute, present)
}
