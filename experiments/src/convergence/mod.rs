//! Convergence in time towards a manufactured solution.

pub mod cube;
mod present;

use std::sync::Arc;

use anyhow::{Context, Result};
use gtransnet::method::*;
use gtransnet::ndarray::{Array1, Array2, s};
use gtransnet::{Domain, Field, Mobility, Model};
use gtransnet_output::{Cell, Table};

use crate::{Options, Progress, Store, largest, reference};

const END: f64 = 1.0;
const SCHEMES: [(&str, Order); 2] = [("bdf1", Order::First), ("bdf2", Order::Second)];

/// The solution u = a(t) φ(x), where Δφ = −λφ.
#[derive(Clone, Copy)]
pub struct Solution {
    /// a and a′.
    pub amplitude: fn(f64) -> [f64; 2],
    /// φ and |∇φ|².
    pub mode: fn(&[f64]) -> [f64; 2],
    /// λ.
    pub eigenvalue: f64,
}

impl Solution {
    fn value(&self, x: &[f64], t: f64) -> f64 {
        (self.amplitude)(t)[0] * (self.mode)(x)[0]
    }

    /// ∂u/∂t − DΔμ for μ = u³ − u − ε²Δu.
    fn source(&self, epsilon: f64, mobility: f64, x: &[f64], t: f64) -> f64 {
        let ([a, rate], [mode, gradient_squared]) = ((self.amplitude)(t), (self.mode)(x));
        let (u, lambda) = (a * mode, self.eigenvalue);
        let laplacian_of_cube = 6.0 * u * a * a * gradient_squared - 3.0 * lambda * u.powi(3);
        rate * mode - mobility * (laplacian_of_cube + lambda * u - (epsilon * lambda).powi(2) * u)
    }
}

/// One column of an error table.
pub struct Column {
    /// ε.
    pub epsilon: f64,
    /// The widths of the hidden layers.
    pub layers: &'static [usize],
    /// γ.
    pub gamma: f64,
    /// The number of interior points along an axis: lattice nodes if the box is periodic, else cell centres.
    pub per_axis: usize,
}

/// How closely a study is to show the time scheme alone.
#[derive(Clone, Copy)]
pub struct Bounds {
    /// The largest 1/Δt at which the spatial error is still negligible.
    pub reach: usize,
    /// The relative difference of two errors that are to agree.
    pub error: f64,
    /// The difference of an observed order from the scheme's.
    pub order: f64,
}

impl Bounds {
    /// For networks that resolve the solution as the paper's do.
    pub const RESOLVED: Self = Self { reach: 80, error: 0.05, order: 0.15 };
}

/// The order of the rows of the least-squares problem. It changes the rounding of every sum, and nothing else.
#[derive(Clone, Copy, PartialEq)]
pub enum PointOrder {
    /// As in the tables.
    AsListed,
    /// The last point first.
    Reversed,
}

/// An error table: BDF1 and BDF2 to t = 1 with κ = 0, for several networks and step sizes.
pub struct Study {
    /// The problem in words, for the report.
    pub description: &'static str,
    /// A box.
    pub domain: Domain,
    /// The exact solution.
    pub solution: Solution,
    /// D.
    pub mobility: f64,
    /// R.
    pub radius: f64,
    /// The values of 1/Δt, each twice the last.
    pub steps: &'static [usize],
    /// For each ε, a network of two layers and then one of three.
    pub columns: [Column; 4],
    /// What its claims allow.
    pub bounds: Bounds,
}

impl Study {
    /// Stores `errors.csv`.
    pub fn compute(&self, options: &Options, store: &mut Store) -> Result<()> {
        let mut table = Table::new(["scheme", "epsilon", "layers", "steps", "error", "order", "paper_error"]);
        for column in &self.columns {
            let (epsilon, layers) = (column.epsilon, column.layers.len());
            let label = format!("ε = {epsilon}, {layers} layers");
            let mut progress = Progress::new(&label);
            let fields = self.final_fields(column, options.seed, &mut progress).context(label)?;
            let errors = self.errors(&fields, column, options.seed)?;
            for ((scheme, order), errors) in SCHEMES.into_iter().zip(errors.chunks(self.steps.len())) {
                for (row, (&steps, &error)) in self.steps.iter().zip(errors).enumerate() {
                    let observed = row.checked_sub(1).map(|coarser| (errors[coarser] / error).log2());
                    let paper = reference::paper_error(self.domain.dimension(), epsilon, layers, steps)?;
                    let paper = (order == Order::Second).then_some(paper);
                    let key: [Cell; 4] = [scheme.into(), epsilon.into(), layers.into(), steps.into()];
                    table.push_row(key.into_iter().chain([Some(error), observed, paper].map(Cell::from)))?;
                }
            }
        }
        store.table("errors.csv", table);
        Ok(())
    }

    fn form(&self, column: &Column, seed: u64, order: PointOrder) -> Result<Collocation> {
        let Self { ref domain, solution, mobility, .. } = *self;
        let Column { epsilon, layers, gamma, per_axis } = *column;
        let network =
            Architecture::new(layers, gamma, &domain.covering_ball().0, self.radius).with_seed(seed);
        let mut interior = if domain.periodic().contains(&true) {
            domain.vertex_grid(per_axis)?
        } else {
            domain.cell_centres(domain.min(), domain.max(), per_axis)?
        };
        if order == PointOrder::Reversed {
            interior = interior.slice(s![..;-1, ..]).as_standard_layout().into_owned();
        }
        // The outer nodes of the lattice whose cells have those centres.
        let dimension = domain.dimension() as u32;
        let boundary = (per_axis + 1).pow(dimension) - (per_axis - 1).pow(dimension);
        let quadrature =
            domain.quadrature(if dimension == 2 { 40 * 40 } else { interior.nrows().min(20 * 20 * 20) })?;
        let points = CollocationPoints::uniform(domain, interior, boundary, quadrature)?;
        let model = (Model::new(epsilon).with_mobility(Mobility::constant(mobility)))
            .with_source(move |x, t| solution.source(epsilon, mobility, x, t));
        let scheme = Scheme::new(0.0).with_precision(Precision::Double);
        Ok(Collocation::new(Network::new(network)?, points, model, scheme)?)
    }

    /// The solutions at the end, for each scheme and step size.
    fn final_fields(&self, column: &Column, seed: u64, progress: &mut Progress) -> Result<Vec<Field>> {
        let form = Arc::new(self.form(column, seed, PointOrder::AsListed)?);
        let initial = form.fit(&|x| self.solution.value(x, 0.0))?;
        let mut runs = Vec::new();
        for (_, order) in SCHEMES {
            for &steps in self.steps {
                let stepping = Stepping::Fixed(END / steps as f64);
                runs.push(Integrator::new(form.clone(), initial.clone(), order, stepping)?);
            }
        }
        // The runs keep abreast, so that those which reach a time together share the source there.
        let (coarsest, finest) = (self.steps[0], self.steps[self.steps.len() - 1]);
        for tick in 1..=finest {
            let is_due = |steps: &usize| tick.is_multiple_of(finest / steps);
            let due = runs.iter_mut().zip(self.steps.iter().cycle()).filter(|(_, steps)| is_due(steps));
            Integrator::step_together(&mut due.map(|(run, _)| run).collect::<Vec<_>>(), END)?;
            // The first two steps of a run factorise BDF1 and BDF2, and say nothing of the time left.
            if tick >= 2 * finest / coarsest {
                progress.update(tick as u64, finest as u64);
            }
        }
        Ok(runs.iter().map(Integrator::field).collect())
    }

    /// The error of BDF2 with the finest step, for the network of one seed, at the test points of another.
    pub fn finest_error(
        &self,
        column: &Column,
        [network, test_points]: [u64; 2],
        order: PointOrder,
    ) -> Result<f64> {
        let form = Arc::new(self.form(column, network, order)?);
        let (initial, step) =
            (form.fit(&|x| self.solution.value(x, 0.0))?, END / self.steps[self.steps.len() - 1] as f64);
        let mut run = Integrator::new(form, initial, Order::Second, Stepping::Fixed(step))?;
        run.advance_to(END)?;
        Ok(self.errors(&[run.field()], column, test_points)?[0])
    }

    fn test_point_count(&self, column: &Column) -> usize {
        (2 * column.per_axis).pow(self.domain.dimension() as u32)
    }

    /// The largest error of each field at random points.
    fn errors(&self, fields: &[Field], column: &Column, seed: u64) -> Result<Vec<f64>> {
        let (min, max) = (self.domain.min(), self.domain.max());
        let mut stream = Stream::new(seed, Purpose::TestPoints);
        let shape = (self.test_point_count(column), min.len());
        let points = Array2::from_shape_fn(shape, |(_, axis)| stream.uniform(min[axis], max[axis]));
        let exact: Array1<f64> = points.outer_iter().map(|x| self.solution.value(&x.to_vec(), END)).collect();
        let differences = (Field::values_of(fields, points.view())? - exact).abs();
        Ok(differences.outer_iter().map(|row| largest(row.iter().copied())).collect())
    }
}
