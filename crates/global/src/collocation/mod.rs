//! The paper's collocation form, on the fast path.

mod gauge;
mod points;
mod reduced;
mod step;
mod system;
#[cfg(feature = "lapack")]
mod textbook;

use std::sync::{Arc, OnceLock};

use gtransnet_basis::{Network, Operator};
use gtransnet_linalg::{LeastSquares, Qr, RowMatrix};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate, s};

use self::gauge::Gauge;
pub use self::points::CollocationPoints;
use self::reduced::Reduced;
use self::system::Systems;

#[cfg(feature = "lapack")]
pub use self::textbook::Textbook;
use crate::nodes::{Nodes, bands};
use gtransnet_model::{Model, SolverError};
use gtransnet_stepping::Expansion;
use gtransnet_stepping::Scaled;
use gtransnet_stepping::{Advance, Job, Key, Sampler, Size};
use gtransnet_stepping::{Diagnostics, Field, Scheme, SpatialForm, State};
use gtransnet_stepping::{check_points, check_values, fingerprint, norm};

/// The paper's form: u and μ in the features, and each step a least-squares fit of the equations at points.
///
/// It is factorised once, whatever orders and step sizes its integrators use.
pub struct Collocation {
    network: Arc<Network>,
    scaled: Scaled,
    nodes: Nodes,
    /// The quadrature for mass and energy.
    quadrature: Nodes,
    points: CollocationPoints,
    reduced: Reduced,
    systems: Systems,
    /// g: the integral of each basis function.
    masses: Array1<f64>,
    /// L again, laid out for the steps of a variable mobility.
    laplacian: Option<RowMatrix>,
    /// Built when an energy is first asked for: a convergence study needs none.
    gauge: OnceLock<Gauge>,
    /// The rows [I; B] that fit a function without flux through the walls.
    no_flux_fit: OnceLock<Qr>,
}

impl Collocation {
    /// Evaluates the features and factorises them.
    pub fn new(
        network: Network,
        points: CollocationPoints,
        model: Model,
        scheme: Scheme,
    ) -> Result<Self, SolverError> {
        model.require_basic()?;
        let scaled = Scaled::new(model, scheme)?;
        if scaled.has_variable_mobility() && scheme.mobility_bound.is_none() {
            return Err(SolverError::Mismatch(
                "collocation with a variable mobility needs a mobility bound in the scheme".into(),
            ));
        }
        let dimension = network.architecture().dimension();
        let nodes = Nodes::new(&points.interior, dimension)?;
        nodes.require_more_than(network.features())?;
        let quadrature = Nodes::new(points.quadrature.as_ref().unwrap_or(&points.interior), dimension)?;
        let (reduced, measuring) = Reduced::new(&network, &nodes, &points, &scaled)?;
        let (gauge, means) = measuring.unzip();
        let masses = quadrature.measure * means.unwrap_or_else(|| reduced.means(&network, &quadrature));
        let streamed = || RowMatrix::new(reduced.laplacian.view(), scheme.precision);
        Ok(Self {
            laplacian: scaled.has_variable_mobility().then(streamed).transpose()?,
            systems: Systems::new(&reduced, &scaled),
            gauge: gauge.map_or_else(OnceLock::new, OnceLock::from),
            no_flux_fit: OnceLock::new(),
            network: Arc::new(network),
            scaled,
            nodes,
            quadrature,
            points,
            reduced,
            masses,
        })
    }

    /// The least-squares fit of values at any points, such as noise drawn at the paper's.
    pub fn fit_values(&self, points: ArrayView2<f64>, values: ArrayView1<f64>) -> Result<State, SolverError> {
        let n = self.network.features();
        check_points(points, self.network.architecture().dimension())?;
        if points.nrows() != values.len() || values.len() < n {
            let (points, values) = (points.nrows(), values.len());
            return Err(SolverError::Mismatch(format!(
                "cannot fit {n} features to {values} values at {points} points"
            )));
        }
        check_values(points, values)?;
        let mut fit = LeastSquares::new(n + 1);
        for rows in bands(values.len(), 4 * n) {
            fit.add_rows(rows.len(), |band| {
                let (features, mut last) = band.split_at(Axis(1), n);
                self.network.fill(points.slice(s![rows.clone(), ..]), vec![(Operator::Value, features)]);
                last.column_mut(0).assign(&(&values.slice(s![rows]) - self.scaled.origin));
            });
        }
        Ok(self.initial_state(self.reduced.triangle.dot(&fit.fit_last_column())))
    }

    fn initial_state(&self, u: Array1<f64>) -> State {
        let mu =
            if self.scaled.has_variable_mobility() { self.chemical_potential(&u) } else { Array1::zeros(0) };
        State::new(u, mu)
    }

    /// The fit of f(u) − ε²Δu. Without the no-flux rows, steps with a variable mobility diverge from it.
    fn chemical_potential(&self, u: &Array1<f64>) -> Array1<f64> {
        let Self { scaled, reduced, .. } = self;
        let force = self
            .nodes
            .force(scaled, &reduced.basis, u.view(), scaled.origin, scaled.origin_slope)
            .coordinates;
        let n = u.len();
        let target = &force.slice(s![..n]) - scaled.gradient * reduced.laplacian.slice(s![..n, ..]).dot(u);
        let fit = self.no_flux_fit.get().unwrap_or_else(|| {
            let fit = Qr::stacked(&[Array2::eye(n).view(), reduced.boundary.view()]);
            self.no_flux_fit.get_or_init(|| fit)
        });
        fit.solve(target.view().insert_axis(Axis(1))).remove_axis(Axis(1))
    }

    fn gauge(&self) -> Result<&Gauge, SolverError> {
        if let Some(gauge) = self.gauge.get() {
            return Ok(gauge);
        }
        let gauge = Gauge::sample(
            &self.network,
            &self.quadrature,
            self.reduced.triangle.view(),
            &self.scaled.scheme,
        )?;
        Ok(self.gauge.get_or_init(|| gauge))
    }
}

impl Advance for Collocation {
    /// The points are the interior ones and those on the walls, as in the paper.
    fn fit_sampled(&self, function: &Sampler) -> Result<State, SolverError> {
        let n = self.network.features();
        let inside = (function(self.nodes.points())? - self.scaled.origin) * &self.nodes.roots;
        let on_walls = (function(self.points.boundary())? - self.scaled.origin)
            / (self.points.equivalent_count as f64).sqrt();
        let targets = concatenate![
            Axis(0),
            self.reduced.basis.transposed_times(inside.view()).slice(s![..n]),
            on_walls
        ];
        let fit = Qr::stacked(&[Array2::eye(n).view(), self.reduced.wall_values.view()]);
        Ok(self.initial_state(fit.solve(targets.view().insert_axis(Axis(1))).remove_axis(Axis(1))))
    }

    fn advance(&self, jobs: &[Job]) -> Result<Vec<State>, SolverError> {
        self.step(jobs)
    }

    fn source_integral(&self, time: f64) -> f64 {
        self.quadrature.source_integral(&self.scaled.model, time)
    }

    /// The coordinates are orthonormal, and measured from the reference state.
    fn size(&self, state: &State) -> Size {
        Size { mean: 0.0, spread: norm(&state.u) }
    }

    fn state_size(&self) -> [usize; 3] {
        let n = self.network.features();
        [n, if self.scaled.has_variable_mobility() { n } else { 0 }, 0]
    }

    fn fingerprint(&self) -> u64 {
        fingerprint(self.reduced.triangle.t())
    }

    fn volume(&self) -> f64 {
        self.quadrature.measure
    }

    fn mass(&self, state: &State) -> f64 {
        self.scaled.origin * self.volume() + self.masses.dot(&state.u)
    }

    fn measure(&self, state: &State) -> Result<Diagnostics, SolverError> {
        let (gauge, u) = (self.gauge()?, state.u.view());
        let totals = self.quadrature.totals(self.model(), &gauge.values, u, self.scaled.origin);
        Ok(totals.diagnostics(
            &self.scaled,
            self.quadrature.measure,
            gauge.mean_square_gradient(u),
            self.mass(state),
        ))
    }

    fn unresolved_force(&self, state: &State) -> f64 {
        self.nodes.unresolved_force(self.model(), &self.reduced.basis, state.u.view(), self.scaled.origin)
    }

    fn field(&self, state: &State) -> Field {
        let mu = if state.mu.is_empty() { self.chemical_potential(&state.u) } else { state.mu.clone() };
        let (scaled, unit) = (&self.scaled, self.scaled.scheme.potential_unit);
        let u = Expansion { constant: scaled.origin, weights: self.reduced.feature_weights(state.u.view()) };
        let mu = Expansion {
            constant: unit * scaled.origin_slope,
            weights: unit * self.reduced.feature_weights(mu.view()),
        };
        Field::new(&self.network, u, mu)
    }
}

impl SpatialForm for Collocation {
    fn inner(&self, _: Key) -> &dyn Advance {
        self
    }

    fn model(&self) -> &Model {
        &self.scaled.model
    }
}
