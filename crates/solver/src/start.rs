//! From a plan to its spatial form and its first state.

use std::sync::Arc;

use gtransnet_stepping::{
    Collocation, CollocationPoints, Fit, Galerkin, Integrator, SpatialForm, Tiled, sample,
};
use gtransnet_tiles::{Functions, Layout};

use crate::plan::Space;
use crate::{Method, Plan, SolverError};
use gtransnet_basis::Network;
use gtransnet_geometry::Quadrature;
use ndarray::{Array1, ArrayView2};

/// The paper's ratio of uniform points to features, which sets the weight of collocation's boundary rows.
const UNIFORM_POINTS_A_FEATURE: usize = 40;

pub(crate) struct Start {
    pub integrator: Integrator,
    /// The share of the initial field's variation that its fit misses.
    pub missed_share: f64,
}

impl Start {
    pub fn new(plan: &Plan) -> Result<Self, SolverError> {
        let (integrator, missed, variation) = match &plan.space {
            Space::Tiles(tiling) => start_on_tiles(plan, &tiling.layout)?,
            Space::Network(_) => start_on_network(plan)?,
        };
        let variation = variation.max(plan.problem().noise).max(1e-6 * plan.physics.span);
        Ok(Self { integrator, missed_share: missed / variation })
    }
}

/// The run, and the root mean squares of what its fit misses and of the field less its mean.
type Started = Result<(Integrator, f64, f64), SolverError>;

fn start_on_tiles(plan: &Plan, layout: &Arc<Layout>) -> Started {
    let (form, problem) = (tiled(plan, layout)?, plan.problem());
    let noise = |points: ArrayView2<f64>| sample(points, &|point| plan.noise_at(point));
    let Fit { state, missed, spread } = form.fit_with_noise(
        &|points| sample(points, &*problem.initial),
        (problem.noise > 0.0).then_some(&noise),
    )?;
    Ok((Integrator::new(Arc::new(form), state, plan.order, plan.stepping)?, missed, spread.hypot(missed)))
}

fn start_on_network(plan: &Plan) -> Started {
    let form = build_form(plan)?;
    let fitted = form.fit(&|point| plan.initial_value(point))?;
    let integrator =
        Integrator::new(form, fitted, plan.order, plan.stepping)?.with_mean(plan.physics.mean)?;

    let Quadrature { points, weights, .. } = plan.problem().domain.quadrature(2500)?;
    let given = sample(points.view(), &|point| plan.initial_value(point))?;
    let size = |values: Array1<f64>| (values.pow2().dot(&weights) / weights.sum()).sqrt();
    let missed = size(integrator.field().values(points.view())? - &given);
    Ok((integrator, missed, size(given - plan.physics.mean)))
}

fn tiled(plan: &Plan, layout: &Arc<Layout>) -> Result<Tiled, SolverError> {
    let problem = plan.problem();
    Tiled::new(
        &problem.domain,
        layout.clone(),
        Functions::new(problem.domain.dimension(), problem.seed)?,
        problem.model.clone(),
        plan.scheme,
        plan.physics.span,
    )
}

pub(crate) fn build_form(plan: &Plan) -> Result<Arc<dyn SpatialForm>, SolverError> {
    let chosen = match &plan.space {
        Space::Tiles(tiling) => return Ok(Arc::new(tiled(plan, &tiling.layout)?)),
        Space::Network(chosen) => chosen,
    };
    let (domain, model) = (&plan.problem().domain, plan.problem().model.clone());
    let network = Network::new(chosen.architecture.clone())?;
    let quadrature = domain.quadrature(chosen.points)?;
    if plan.method == Method::Galerkin {
        return Ok(Arc::new(Galerkin::new(network, &quadrature, model, plan.scheme)?));
    }
    let (count, dimension) = (UNIFORM_POINTS_A_FEATURE * network.features(), domain.dimension() as f64);
    let spacing = (domain.measure() / count as f64).powf(1.0 / dimension);
    let walls = (domain.boundary_measure() / spacing.powf(dimension - 1.0)).round() as usize;
    // A thin film is nearly all wall, and would get more rows than memory holds.
    let points = CollocationPoints::weighted(domain, quadrature, count, walls.min(count / 4))?;
    Ok(Arc::new(Collocation::new(network, points, model, plan.scheme)?))
}
