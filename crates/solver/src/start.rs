//! From a plan to its spatial form and its first state.

use std::sync::Arc;

use gtransnet_basis::Network;
use gtransnet_equations::{Fit, Outlook};
use gtransnet_geometry::Quadrature;
use gtransnet_global::{Collocation, CollocationPoints, Galerkin};
use gtransnet_stepping::{Integrator, SpatialForm, sample};
use ndarray::{Array1, ArrayView2};

use crate::plan::{GlobalNetwork, Space, Tiling};
use crate::tiles::Tiles;
use crate::{Error, Method, Plan, SolverError};

/// Each round of fitting halves a tile once, and the smallest is reached long before so many.
const MOST_ROUNDS: usize = 40;
/// The paper's ratio of uniform points to features, which sets the weight of collocation's boundary rows.
const UNIFORM_POINTS_A_FEATURE: usize = 40;

pub(crate) struct Start {
    pub integrator: Integrator,
    pub tiles: Option<Tiles>,
    /// The share of the initial field's variation that its fit misses.
    pub missed_share: f64,
}

impl Start {
    pub fn new(plan: &Plan) -> Result<Self, Error> {
        match &plan.space {
            Space::Tiles(tiling) => start_on_tiles(plan, tiling),
            Space::Network(network) => Ok(start_on_network(plan, network)?),
        }
    }
}

/// From the root mean squares of what a fit misses and of the field less its mean.
fn missed_share(plan: &Plan, missed: f64, variation: f64) -> f64 {
    missed / variation.max(plan.problem().noise).max(1e-6 * plan.physics.span)
}

fn start_on_tiles(plan: &Plan, tiling: &Tiling) -> Result<Start, Error> {
    let (mut tiles, problem) = (Tiles::new(plan, tiling, tiling.layout.clone())?, plan.problem());
    let noise = |points: ArrayView2<f64>| sample(points, &|point| plan.noise_at(point));
    let initial = |points: ArrayView2<f64>| sample(points, &|point| problem.initial_at(point));
    let fit = |tiles: &Tiles| {
        tiles.form.fit_at((&initial, Some(&problem.initial)), (problem.noise > 0.0).then_some(&noise), 0.0)
    };
    let Fit { state, missed, spread, .. } =
        resolve(plan, &mut tiles, &fit, (0.0, Outlook { age: 0.0, remaining: plan.first_stop }))?;
    Ok(Start {
        integrator: Integrator::new(tiles.form.clone(), state, plan.order, plan.stepping)?,
        tiles: Some(tiles),
        missed_share: missed_share(plan, missed, spread.hypot(missed)),
    })
}

/// Fits a field at some time, and halves the tiles that are too large for it until there are none.
pub(crate) fn resolve(
    plan: &Plan,
    tiles: &mut Tiles,
    fit: &dyn Fn(&Tiles) -> Result<Fit, SolverError>,
    (time, outlook): (f64, Outlook),
) -> Result<Fit, Error> {
    let mut fitted = fit(tiles)?;
    for _ in 0..MOST_ROUNDS {
        let verdict = tiles.judge(plan, (&fitted.state, &fitted.misses, time), &fitted.measures, outlook);
        let Some(revision) = tiles.layout().revision(&verdict.needs).filter(|revision| revision.splits > 0)
        else {
            break;
        };
        tiles.revise(plan, revision, &mut |_, _| Ok(()))?;
        fitted = fit(tiles)?;
    }
    Ok(fitted)
}

fn start_on_network(plan: &Plan, network: &GlobalNetwork) -> Result<Start, SolverError> {
    let form = form_on_network(plan, network)?;
    let fitted = form.fit(&|point| plan.initial_value(point))?;
    let integrator =
        Integrator::new(form, fitted, plan.order, plan.stepping)?.with_mean(plan.physics.mean)?;

    let Quadrature { points, weights, .. } = plan.problem().domain.quadrature(2500)?;
    let given = sample(points.view(), &|point| plan.initial_value(point))?;
    let size = |values: Array1<f64>| (values.pow2().dot(&weights) / weights.sum()).sqrt();
    let missed = size(integrator.field().values(points.view())? - &given);
    Ok(Start {
        integrator,
        tiles: None,
        missed_share: missed_share(plan, missed, size(given - plan.physics.mean)),
    })
}

pub(crate) fn form_on_network(
    plan: &Plan,
    chosen: &GlobalNetwork,
) -> Result<Arc<dyn SpatialForm>, SolverError> {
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
