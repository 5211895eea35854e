//! A problem with its choices filled in, and the way back from one.

use gtransnet_stepping::{Scheme, Stepping};
use gtransnet_tiles::Recipe;

use super::Space;
use crate::{Method, Problem, Settings};

/// The layers, γ and points of the network that all tiles share.
fn shared_network(problem: &Problem) -> (Vec<usize>, f64, usize) {
    let dimension = problem.domain.dimension();
    let recipe = Recipe::new(dimension);
    (recipe.layers().into(), recipe.gamma, recipe.points.pow(dimension as u32))
}

pub(super) fn filled_in(
    given: &Problem,
    method: Method,
    space: &Space,
    scheme: &Scheme,
    stepping: Stepping,
) -> Problem {
    let ((layers, gamma, points), refinement) = match space {
        Space::Network(network) => {
            ((network.architecture.layers.clone(), network.gamma, network.points), None)
        }
        Space::Tiles(tiling) => (shared_network(given), Some(tiling.refinement)),
    };
    let settings = Settings {
        method: Some(method),
        refinement,
        features: None,
        layers: Some(layers),
        gamma: Some(gamma),
        points: Some(points),
        stabilization: Some(scheme.stabilization),
        mobility_bound: scheme.mobility_bound,
        order: given.settings.order.or(Some(2)),
    };
    let mut problem = Problem { settings, ..given.clone() };
    match stepping {
        Stepping::Adaptive { tolerance, .. } => problem.tolerance = Some(tolerance),
        Stepping::Fixed(step) => problem.step = Some(step),
        _ => {}
    }
    problem
}

/// Takes the tiles' network out of a problem that was filled in, since it is no choice.
///
/// A caller who has since changed the method, or any part of that network, asks for one global network.
pub(super) fn without_shared_network(mut problem: Problem) -> Problem {
    let ((layers, gamma, points), settings) = (shared_network(&problem), &mut problem.settings);
    if settings.refinement.is_none() {
        return problem;
    }
    let were_filled_in = [
        settings.layers.take_if(|given| *given == layers).is_some(),
        settings.gamma.take_if(|given| *given == gamma).is_some(),
        settings.points.take_if(|given| *given == points).is_some(),
    ];
    let is_changed = settings.first_network_setting().is_some()
        || settings.method.is_some_and(|method| method != Method::Tiles);
    if were_filled_in.contains(&true) && is_changed {
        settings.refinement = None;
        settings.method.take_if(|method| *method == Method::Tiles);
    }
    problem
}
