//! The choices for one network over the whole domain.

use gtransnet_basis::Architecture;

use super::choices::Choices;
use super::cost::Work;
use super::physics::Physics;
use super::{memory, sizing};
use crate::error::invalid;
use crate::readable::rounded;
use crate::{Error, Method, Problem, Settings};

#[derive(Debug, Clone)]
pub(crate) struct GlobalNetwork {
    pub architecture: Architecture,
    /// γ for the domain scaled to a longest side of one.
    pub gamma: f64,
    pub points: usize,
    /// The wavenumber up to which the features reach.
    pub reach: f64,
    pub(super) work: Work,
}

impl GlobalNetwork {
    pub(super) fn new(
        problem: &Problem,
        method: Method,
        physics: &Physics,
        choices: &mut Choices,
    ) -> Result<Self, Error> {
        let (domain, given, width) = (&problem.domain, &problem.settings, physics.interface_width);
        choices.note_shape(domain);
        let work = size_work(problem, method, width)?;
        let layers: Vec<usize> = work.layers.iter().map(|&width| width as usize).collect();
        let features = layers[layers.len() - 1];
        let given_features = given.features.or(given.layers.as_ref().map(|_| features));
        choices.settle(
            "features",
            given_features,
            features,
            "one for each mode of the domain that this width needs",
        );
        let gamma = rounded(sizing::gamma(domain, &layers, width) * physics.size, 3);
        let gamma =
            choices.settle("gamma", given.gamma, gamma, "from the spacing of the features and that width");
        let points = choices.settle("points", given.points, work.points as usize, "a few for each feature");
        let architecture =
            sizing::architecture(domain, method, &layers, gamma / physics.size).with_seed(problem.seed);
        Ok(Self { architecture, gamma, points, reach: sizing::reach(domain, features), work })
    }
}

/// The layers and points, given or chosen, if they fit in memory.
fn size_work(problem: &Problem, method: Method, interface_width: f64) -> Result<Work, Error> {
    let (domain, given) = (&problem.domain, &problem.settings);
    let layers: Vec<f64> = match (&given.layers, given.features) {
        (Some(layers), _) => layers.iter().map(|&width| width as f64).collect(),
        (None, Some(features)) => sizing::layers(domain, features as f64),
        (None, None) => sizing::layers(domain, sizing::features(domain, interface_width)),
    };
    let features = layers[layers.len() - 1];
    let points = given
        .points
        .map_or(sizing::points(method, domain.dimension(), features).round(), |points| points as f64);
    if points < 2.0 * features {
        return invalid(
            "solver.points",
            format!(
                "{points} points are too few for {features} features; give at least twice as many, or leave it out"
            ),
        );
    }
    let variable_mobility = problem.model.mobility().as_constant().is_none();
    let is_collocation = method == Method::Collocation;
    let work =
        Work { is_collocation, layers, points, dimension: domain.dimension() as f64, variable_mobility };
    let (needed, available) = (work.memory(), memory::available_memory());
    if needed <= available {
        return Ok(work);
    }
    let (setting, remedy) = match given {
        Settings { points: Some(_), .. } if points > 20.0 * features => ("solver.points", "use fewer points"),
        Settings { layers: Some(_), .. } => ("solver.layers", "use narrower layers"),
        Settings { features: Some(_), .. } => ("solver.features", "use fewer features"),
        _ => {
            ("model.epsilon", "the interface is too thin for this domain: raise epsilon or shrink the domain")
        }
    };
    Err(Error::TooLarge { setting, features, needed, available, remedy })
}
