//! From a plan to its spatial form and its first state.

use std::sync::Arc;

use gtransnet_basis::Network;
use gtransnet_equations::{Fit, Initial, Outlook};
use gtransnet_geometry::Quadrature;
use gtransnet_global::{Collocation, CollocationPoints, Galerkin};
use gtransnet_model::{Formula, Site};
use gtransnet_stepping::{Integrator, Sampler, SpatialForm, sample};
use gtransnet_tiles::Need;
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

/// From the root mean squares of what a fit misses of a field and of that field less its mean.
fn missed_share(plan: &Plan, field: usize, missed: f64, variation: f64) -> f64 {
    let span = plan.physics.scales.get(field).map_or(plan.physics.span, |own| own.span);
    missed / variation.max(plan.problem().initial_fields()[field].1).max(1e-6 * span)
}

fn start_on_tiles(plan: &Plan, tiling: &Tiling) -> Result<Start, Error> {
    let (mut tiles, given) =
        (Tiles::new(plan, tiling, tiling.layout.clone())?, plan.problem().initial_fields());
    let samplers = |(field, &(formula, _)): (usize, &(_, f64))| {
        let noise = plan
            .noise_of(field)
            .map(|noise| move |points: ArrayView2<f64>| sample(points, &|point| noise.at(point)));
        (
            move |points: ArrayView2<f64>| {
                sample(points, &|point| Formula::at_site(formula, &Site::new(point, 0.0)))
            },
            formula,
            noise,
        )
    };
    let samplers = Vec::from_iter(given.iter().enumerate().map(samplers));
    let initial = Vec::from_iter(samplers.iter().map(|(function, formula, noise)| Initial {
        function,
        formula: Some(formula),
        noise: noise.as_ref().map(|noise| noise as &Sampler),
    }));
    let outlook = Outlook { age: 0.0, remaining: plan.first_stop, is_ringing: false };
    let Fit { state, missed, spreads, .. } =
        resolve(plan, &mut tiles, &|tiles| tiles.form.fit_at(&initial, 0.0), (0.0, outlook))?;
    let share = |field: usize| missed_share(plan, field, missed[field], spreads[field].hypot(missed[field]));
    Ok(Start {
        integrator: Integrator::new(tiles.form.clone(), state, plan.order, plan.stepping)?,
        tiles: Some(tiles),
        missed_share: (0..given.len()).map(share).fold(0.0, f64::max),
    })
}

/// Fits a field at some time, and halves the tiles that are too large for it until there are none.
pub(crate) fn resolve(
    plan: &Plan,
    tiles: &mut Tiles,
    fit: &dyn Fn(&Tiles) -> Result<Fit, SolverError>,
    (time, outlook): (f64, Outlook),
) -> Result<Fit, Error> {
    let (mut fitted, rounds) = (fit(tiles)?, if plan.has_fixed_tiles { 0 } else { MOST_ROUNDS });
    for _ in 0..rounds {
        let mut verdict = tiles.judge(plan, (&fitted.state, &fitted.misses, time), &fitted.measures, outlook);
        // A flow or a stress changes everywhere when tiles do, so two sets of them could be joined and halved in turn for ever.
        if plan.problem().mechanics().is_some() {
            verdict.needs.iter_mut().for_each(|need| *need = Need::Same.max(*need));
        }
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
        missed_share: missed_share(plan, 0, missed, size(given - plan.physics.mean)),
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
