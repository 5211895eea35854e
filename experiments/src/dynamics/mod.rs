//! Runs of BDF2 with no source, recorded as a series and as snapshots.

mod morphology;
mod present;

use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, Result};
use gtransnet::method::*;
use gtransnet::ndarray::{Array1, Array2, ArrayView1, Axis, concatenate};
use gtransnet::{Domain, Field, Model};
use gtransnet_output::{self as output, Grid, Table};

pub use self::morphology::{claim_coarsening, claim_patterns, interface_points};
pub use self::present::{Run, energy_plot, largest_rise, mass_and_energy, mass_plot, report, snapshots};
use crate::{Options, Page, Progress, Store};

/// A run of up to this many steps has a row for each.
const SHORT_RUN: u64 = 3000;
/// A longer one has this many evenly spaced rows, and more at its start.
const LATE_ROWS: u64 = 600;
/// With uniform points, mass and energy are sums over this many points a feature.
const QUADRATURE_PER_FEATURE: usize = 10;

/// The columns of `series.csv`.
pub const SERIES_COLUMNS: [&str; 6] = ["time", "free_energy", "mass", "mass_error", "min", "max"];

/// Where the equations are collocated.
#[derive(Clone, Copy)]
pub struct Points {
    /// The paper's interior points are the centres of this many cells an axis of the unit square or cube.
    pub cells: usize,
    /// The number of points on the walls.
    pub boundary: usize,
    /// The number of weighted points that stand in for the interior ones, unless `--paper-points` is given.
    pub weighted: Option<usize>,
}

/// The field at t = 0.
#[derive(Clone, Copy)]
pub enum Initial {
    /// The fit of a function.
    Smooth(fn(&[f64]) -> f64),
    /// The fit of a function with jumps. Weighted points would miss its mean by a per cent
    /// or so, so on them a constant is added that restores it.
    Sharp {
        /// The function.
        function: fn(&[f64]) -> f64,
        /// Its mean.
        mean: f64,
    },
    /// The fit of uniform noise at the paper's points.
    Noise {
        /// ū.
        mean: f64,
        /// The largest deviation from it.
        amplitude: f64,
    },
}

/// One run, with everything that the paper states about it.
#[derive(Clone)]
pub struct Case {
    /// The name of its folder.
    pub name: String,
    /// Its name in figures and claims.
    pub label: String,
    /// A domain within the unit square or cube.
    pub domain: Domain,
    /// The equation.
    pub model: Model,
    /// κ and Γ.
    pub scheme: Scheme,
    /// The network. Its seed is replaced by that of the options.
    pub network: Architecture,
    /// The collocation points.
    pub points: Points,
    /// The field at t = 0.
    pub initial: Initial,
    /// Δt.
    pub step: f64,
    /// The times of the snapshots. Each is a multiple of Δt, and the last is the end.
    pub times: Vec<f64>,
    /// The number of nodes of a snapshot along its longest side.
    pub nodes: usize,
    /// Whether to run it without the projection too, into the folder `NAME-unprojected`.
    pub unprojected_twin: bool,
}

/// The whole program of the experiment `name`, which runs its cases one after another.
pub fn main(
    name: &str,
    cases: fn(&Options) -> Result<Vec<Case>>,
    present: fn(&Options, &mut Page) -> Result<()>,
) -> ExitCode {
    let compute = |options: &Options, store: &mut Store| {
        let run = |case: &Case| case.run(options, store).with_context(|| format!("{name}/{}", case.name));
        cases(options)?.iter().try_for_each(run)
    };
    crate::main(name, compute, present)
}

impl Case {
    /// The name of the folder of the run without the projection.
    pub fn twin_name(&self) -> String {
        format!("{}-unprojected", self.name)
    }

    fn weighted_points(&self, options: &Options) -> Option<usize> {
        self.points.weighted.filter(|_| !options.paper_points)
    }

    fn paper_points(&self) -> Result<CollocationPoints> {
        let Self { domain, points, .. } = self;
        let [min, max] = [0.0, 1.0].map(|side| vec![side; domain.dimension()]);
        let interior = domain.cell_centres(&min, &max, points.cells)?;
        let quadrature = domain.quadrature(QUADRATURE_PER_FEATURE * self.network.features())?;
        Ok(CollocationPoints::uniform(domain, interior, points.boundary, quadrature)?)
    }

    fn points(&self, options: &Options) -> Result<CollocationPoints> {
        let paper = self.paper_points()?;
        let Some(count) = self.weighted_points(options) else { return Ok(paper) };
        let (interior, equivalent) = (self.domain.quadrature(count)?, paper.interior().nrows());
        Ok(CollocationPoints::weighted(&self.domain, interior, equivalent, self.points.boundary)?)
    }

    /// The paper's least-squares problem, on the points that the options ask for.
    pub fn form(&self, options: &Options) -> Result<Arc<Collocation>> {
        let network = Network::new(self.network.clone().with_seed(options.seed))?;
        Ok(Arc::new(Collocation::new(network, self.points(options)?, self.model.clone(), self.scheme)?))
    }

    /// The paper's interior points and then its boundary points, with a number between −1 and 1 for each.
    pub fn noise(&self, seed: u64) -> Result<(Array2<f64>, Array1<f64>)> {
        let paper = self.paper_points()?;
        let points = concatenate(Axis(0), &[paper.interior(), paper.boundary()])?;
        let mut stream = Stream::new(seed, Purpose::Noise);
        let noise = Array1::from_shape_simple_fn(points.nrows(), || stream.uniform(-1.0, 1.0));
        Ok((points, noise))
    }

    fn initial_state(&self, form: &Collocation, options: &Options) -> Result<State> {
        Ok(match self.initial {
            Initial::Smooth(function) | Initial::Sharp { function, .. } => form.fit(&function)?,
            // The fit keeps about √(N/K) of the noise, so fewer points would be another experiment.
            Initial::Noise { mean, amplitude } => {
                let (points, noise) = self.noise(options.seed)?;
                form.fit_values(points.view(), (mean + amplitude * noise).view())?
            }
        })
    }

    /// The steps of BDF1 before BDF2. With a rough u⁰ in its history BDF2 rings, and the energy rises.
    pub fn first_order_steps(&self) -> u64 {
        match (self.initial, self.model.mobility().as_constant()) {
            (Initial::Smooth(_), _) => 1,
            (_, Some(_)) => 2,
            (_, None) => 4,
        }
    }

    /// The time of the last snapshot.
    pub fn end(&self) -> f64 {
        self.times.last().copied().unwrap_or_default()
    }

    /// The steps of the whole run.
    pub fn step_count(&self) -> u64 {
        (self.end() / self.step).round() as u64
    }

    fn run(&self, options: &Options, store: &mut Store) -> Result<()> {
        let mut progress = Progress::new(&self.name);
        let form = self.form(options)?;
        let initial = self.initial_state(&form, options)?;
        let order = Order::SecondAfter(self.first_order_steps());
        let start = || {
            let run = Integrator::new(form.clone(), initial.clone(), order, Stepping::Fixed(self.step))?;
            match self.initial {
                Initial::Sharp { mean, .. } if self.weighted_points(options).is_some() => run.with_mean(mean),
                _ => Ok(run),
            }
        };
        let mut runs = vec![start()?];
        if self.unprojected_twin {
            runs.push(start()?.without_projection());
        }

        let mut series = vec![Table::new(SERIES_COLUMNS); runs.len()];
        record(&runs, &mut series)?;
        let (total, mut next_row, mut fields) = (self.step_count(), 1, Vec::new());
        for &time in &self.times {
            while runs[0].time() < time {
                Integrator::step_together(&mut runs.iter_mut().collect::<Vec<_>>(), time)?;
                let step = runs[0].steps();
                if step == next_row || runs[0].time() == time {
                    record(&runs, &mut series)?;
                    next_row = step + row_spacing(step, total);
                }
                // The first steps factorise BDF1 and BDF2, and say nothing of the time left.
                if step > self.first_order_steps() {
                    progress.update(step, total);
                }
            }
            fields.push(runs[0].field());
        }
        for (name, table) in [self.name.clone(), self.twin_name()].iter().zip(series) {
            store.table(format!("{name}/series.csv"), table);
        }
        self.store_snapshots(&fields, store)
    }

    fn snapshot_path(&self, time: f64) -> String {
        format!("{}/u-{time}.npy", self.name)
    }

    /// Adds the field of each snapshot time to the run's folder.
    pub fn store_snapshots(&self, fields: &[Field], store: &mut Store) -> Result<()> {
        for (&time, snapshot) in self.times.iter().zip(on_a_grid(fields, &self.domain, self.nodes)?) {
            store.field(self.snapshot_path(time), snapshot);
        }
        Ok(())
    }
}

/// Fields of one run on a grid with so many nodes along the domain's longest side.
pub fn on_a_grid(fields: &[Field], domain: &Domain, nodes: usize) -> Result<Vec<output::Field>> {
    let grid = Grid::covering(domain.min(), domain.max(), nodes)?;
    let nodes = grid.points();
    let inside: Vec<bool> = nodes.outer_iter().map(|x| domain.contains(&x.to_vec())).collect();
    let snapshot = |values: ArrayView1<f64>| {
        Ok(output::Field::new(grid.clone(), values.iter().copied())?.with_inside(inside.iter().copied())?)
    };
    Field::values_of(fields, nodes.view())?.outer_iter().map(snapshot).collect()
}

/// The number of steps from the row at `step` to the next. Measuring costs about as much as a step.
pub fn row_spacing(step: u64, total: u64) -> u64 {
    if total <= SHORT_RUN { 1 } else { (step / 50).clamp(1, total / LATE_ROWS) }
}

fn record(runs: &[Integrator], series: &mut [Table]) -> Result<()> {
    for (run, table) in runs.iter().zip(series) {
        let Diagnostics { free_energy, mass, min, max, .. } = run.measure()?;
        table.push_row([run.time(), free_energy, mass, run.mass_error(), min, max])?;
    }
    Ok(())
}
