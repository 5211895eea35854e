//! A problem with its choices filled in.

use gtransnet_stepping::{Scheme, Stepping};

use super::Space;
use crate::{Method, Problem, Settings};

pub(super) fn filled_in(
    given: &Problem,
    method: Method,
    space: &Space,
    scheme: &Scheme,
    stepping: Stepping,
) -> Problem {
    let (network, tiling) = match space {
        Space::Network(network) => (Some(network), None),
        Space::Tiles(tiling) => (None, Some(tiling)),
    };
    let settings = Settings {
        method: Some(method),
        refinement: tiling.map(|tiling| tiling.refinement),
        features: None,
        layers: network.map(|network| network.architecture.layers.clone()),
        gamma: network.map(|network| network.gamma),
        points: network.map(|network| network.points),
        stabilization: Some(scheme.stabilization).filter(|_| given.model.system().is_none()),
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
