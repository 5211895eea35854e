//! The paper's algorithm as printed, on ndarray-linalg: the reference for tests and benchmarks.

use std::sync::Arc;

use gtransnet_basis::{Network, Operator};
use gtransnet_linalg::TextbookQr;
use gtransnet_model::{Model, SolverError, require_positive};
use gtransnet_projection::MassProjection;
use gtransnet_stepping::{Expansion, Field, Order, Scaled, Scheme, check_points, sample};
use ndarray::{Array1, Array2, Axis, concatenate, s};

use super::CollocationPoints;

/// GTransNet-BDF with the full matrix A = QR in double precision, for constant mobility and uniform points.
pub struct Textbook {
    network: Arc<Network>,
    model: Model,
    kappa: f64,
    step: f64,
    order: Order,
    interior: Array2<f64>,
    phi: Array2<f64>,
    phi_laplacian: Array2<f64>,
    phi_boundary: Array2<f64>,
    quadrature: gtransnet_geometry::Quadrature,
    /// g.
    masses: Array1<f64>,
    /// a₀, and the factorisation and projection that belong to it.
    system: Option<(f64, TextbookQr, MassProjection)>,
    /// α and β now, and Φα a step ago.
    alpha: Array1<f64>,
    beta: Array1<f64>,
    u_previous: Array1<f64>,
    /// The masses to project onto, now and a step ago.
    mass: [f64; 2],
    steps: u64,
}

impl Textbook {
    /// Fits `initial` at the interior and boundary points.
    pub fn new(
        network: Network,
        points: &CollocationPoints,
        model: Model,
        stabilization: f64,
        (order, step): (Order, f64),
        initial: &(dyn Fn(&[f64]) -> f64 + Sync),
    ) -> Result<Self, SolverError> {
        require_positive("the step", step)?;
        model.require_basic()?;
        let Scaled { model, .. } = Scaled::new(model, Scheme::new(stabilization))?;
        if model.mobility().as_constant().is_none() {
            return Err(SolverError::Mismatch("the textbook form needs a constant mobility".into()));
        }
        check_points(points.interior(), network.architecture().dimension())?;
        let Some(quadrature) =
            points.quadrature.clone().filter(|_| points.interior().nrows() > network.features())
        else {
            return Err(SolverError::Mismatch(
                "the textbook form needs more uniform points than features".into(),
            ));
        };
        let matrix = |points, operator| network.matrix(points, operator).as_standard_layout().into_owned();
        let phi = matrix(points.interior(), Operator::Value);
        let [phi_boundary, phi_walls] = points.boundary_matrices(&network, 1.0)?;
        let masses = matrix(quadrature.points.view(), Operator::Value).t().dot(&quadrature.weights);

        let u0 =
            concatenate![Axis(0), sample(points.interior(), initial)?, sample(points.boundary(), initial)?];
        let alpha = TextbookQr::new(concatenate![Axis(0), phi, phi_walls])?.solve(u0.view());
        Ok(Self {
            phi_laplacian: matrix(points.interior(), Operator::Laplacian),
            interior: points.interior().to_owned(),
            mass: [masses.dot(&alpha); 2],
            beta: Array1::zeros(alpha.len()),
            u_previous: phi.dot(&alpha),
            network: Arc::new(network),
            kappa: stabilization,
            system: None,
            steps: 0,
            model,
            step,
            order,
            phi,
            phi_boundary,
            quadrature,
            masses,
            alpha,
        })
    }

    fn factorise(&self, leading: f64) -> Result<(f64, TextbookQr, MassProjection), SolverError> {
        let Self { phi, phi_laplacian, phi_boundary, model, .. } = self;
        let ((k, n), walls) = (phi.dim(), phi_boundary.nrows());
        let mut a = Array2::zeros((2 * (k + walls), 2 * n));
        a.slice_mut(s![..k, ..n]).scaled_add(leading, phi);
        a.slice_mut(s![..k, n..]).scaled_add(-model.mobility().value(0.0) * self.step, phi_laplacian);
        a.slice_mut(s![k..2 * k, ..n]).scaled_add(model.epsilon().powi(2), phi_laplacian);
        a.slice_mut(s![k..2 * k, ..n]).scaled_add(-self.kappa, phi);
        a.slice_mut(s![k..2 * k, n..]).assign(phi);
        a.slice_mut(s![2 * k..2 * k + walls, ..n]).assign(phi_boundary);
        a.slice_mut(s![2 * k + walls.., n..]).assign(phi_boundary);
        let qr = TextbookQr::new(a)?;
        let projection = MassProjection::new(qr.r(), self.masses.view());
        Ok((leading, qr, projection))
    }

    /// One step with the projection. The first, and the first of second order, factorise their matrix.
    pub fn step(&mut self) -> Result<(), SolverError> {
        let (leading, history, guess) = match (self.order, self.steps) {
            (Order::First, _) | (_, 0) => (1.0, [1.0, 0.0], [1.0, 0.0]),
            _ => (1.5, [2.0, -0.5], [2.0, -1.0]),
        };
        let system = match self.system.take().filter(|(known, ..)| *known == leading) {
            Some(system) => system,
            None => self.factorise(leading)?,
        };
        let (_, qr, projection) = self.system.insert(system);

        let time = (self.steps + 1) as f64 * self.step;
        let (u, u_previous) = (self.phi.dot(&self.alpha), &self.u_previous);
        let mut evolution = history[0] * &u + history[1] * u_previous;
        let mut mass = history[0] * self.mass[0] + history[1] * self.mass[1];
        if let Some(source) = self.model.source_formula() {
            evolution.scaled_add(
                self.step,
                &sample(self.interior.view(), &|x| source.at_site(&gtransnet_model::Site::new(x, time)))?,
            );
            mass += self.step
                * sample(self.quadrature.points.view(), &|x| {
                    source.at_site(&gtransnet_model::Site::new(x, time))
                })?
                .dot(&self.quadrature.weights);
        }
        let force = (guess[0] * &u + guess[1] * u_previous)
            .mapv(|u| self.model.potential().slope(u) - self.kappa * u);
        let b = concatenate![Axis(0), evolution, force, Array1::zeros(2 * self.phi_boundary.nrows())];

        let mut c = qr.solve(b.view());
        self.mass = [mass / leading, self.mass[0]];
        projection.apply(c.view_mut(), self.mass[0]);
        if c.iter().any(|value| !value.is_finite()) {
            return Err(SolverError::Diverged { step: self.steps + 1, time: time - self.step });
        }
        let (alpha, beta) = c.view().split_at(Axis(0), self.alpha.len());
        (self.alpha, self.beta, self.u_previous) = (alpha.to_owned(), beta.to_owned(), u);
        self.steps += 1;
        Ok(())
    }

    /// u and μ now. Before the first step μ is zero.
    pub fn field(&self) -> Field {
        let [u, mu] =
            [&self.alpha, &self.beta].map(|weights| Expansion { constant: 0.0, weights: weights.clone() });
        Field::new(&self.network, u, mu)
    }
}
