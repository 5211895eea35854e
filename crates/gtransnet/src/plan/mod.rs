//! The automatic choices. docs/automatic.md gives the evidence for each rule.

mod choices;
mod cost;
mod doubts;
mod initial;
mod memory;
mod phases;
mod physics;
mod sizing;
mod validate;

use std::sync::Arc;

use gtransnet_basis::Architecture;
use gtransnet_stepping::{Order, Scheme, Stepping};

pub use self::choices::Choice;
use self::choices::Choices;
use self::cost::Work;
use self::phases::extremes;
use self::physics::Physics;
use crate::error::invalid;
use crate::noise::Noise;
use crate::readable::{readable, rounded};
use crate::{Error, Method, Problem, Settings, Warning};

const TOLERANCE: f64 = 5e-4;
/// Variations of u under this share of its span are not followed to the tolerance.
const NEGLIGIBLE_VARIATION: f64 = 1e-6;

/// A checked problem with every choice made. Nothing large has been allocated yet.
#[derive(Debug, Clone)]
pub struct Plan {
    problem: Problem,
    choices: Vec<Choice>,
    warnings: Vec<Warning>,
    work: Work,
    noise: Option<Arc<Noise>>,
    pub(crate) physics: Physics,
    pub(crate) method: Method,
    pub(crate) architecture: Architecture,
    pub(crate) points: usize,
    pub(crate) scheme: Scheme,
    pub(crate) order: Order,
    pub(crate) stepping: Stepping,
}

impl Plan {
    /// Checks the problem, chooses what it leaves open, and refuses it if it will not fit in memory.
    pub fn new(mut problem: Problem) -> Result<Self, Error> {
        validate::validate(&problem)?;
        let physics = Physics::new(&problem)?;
        let mut choices = Choices(Vec::new());
        let (domain, given, width) = (&problem.domain, &problem.settings, physics.interface_width);

        let method = choices.settle(
            "method",
            given.method,
            Method::Galerkin,
            "keeps the mass exactly and lets the step adapt",
        );
        let (name, reason) = match physics.phases {
            Some([low, high]) => (
                "interface width",
                format!("from ε and the phases at u = {} and {}", readable(low), readable(high)),
            ),
            None => (
                "finest detail",
                "a tenth of the domain, since a convex potential makes no interfaces".into(),
            ),
        };
        choices.note(name, readable(width), &reason);
        choices.note_shape(domain);

        let work = size_work(&problem, method, width)?;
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

        let scheme = split(&problem, method, &physics, &mut choices);
        let order = given.order.unwrap_or(2);
        let stepping = choose_stepping(&problem, method, &physics, &mut choices);
        problem.settings = Settings {
            method: Some(method),
            features: None,
            layers: Some(layers),
            gamma: Some(gamma),
            points: Some(points),
            stabilization: Some(scheme.stabilization),
            mobility_bound: scheme.mobility_bound,
            order: Some(order),
        };
        match stepping {
            Stepping::Adaptive { tolerance, .. } => problem.tolerance = Some(tolerance),
            Stepping::Fixed(step) => problem.step = Some(step),
            _ => {}
        }
        Ok(Self {
            warnings: doubts::doubts(&problem, &physics, points, sizing::reach(&problem.domain, features)),
            noise: (problem.noise > 0.0).then(|| Arc::new(Noise::new(&problem.domain, width, problem.seed))),
            order: match stepping {
                _ if order == 1 => Order::First,
                Stepping::Fixed(_) => Order::SecondAfter(if work.variable_mobility { 4 } else { 2 }),
                _ => Order::Second,
            },
            choices: choices.0,
            problem,
            work,
            physics,
            method,
            architecture,
            points,
            scheme,
            stepping,
        })
    }

    /// The problem with every choice filled in. Planning it again gives the same run.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// What was settled, and why.
    pub fn choices(&self) -> &[Choice] {
        &self.choices
    }

    /// Reasons to doubt the answer that are known before the run.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The predicted peak memory of the solver.
    pub fn memory_bytes(&self) -> u64 {
        self.work.memory() as u64
    }

    /// The predicted time of the solver, set-up included.
    pub fn seconds(&self) -> f64 {
        self.work.seconds(cost::steps(&self.problem, &self.physics))
    }

    /// ξ, where a flat interface is about tanh(x / ξ). For a convex potential, a tenth of the domain.
    pub fn interface_width(&self) -> f64 {
        self.physics.interface_width
    }

    /// The low and high u to expect: the two phases, or for a convex potential the initial range.
    pub fn phases(&self) -> [f64; 2] {
        self.physics.range
    }

    /// The initial field with its noise.
    pub fn initial_value(&self, point: &[f64]) -> f64 {
        (self.problem.initial)(point)
            + self.noise.as_ref().map_or(0.0, |noise| self.problem.noise * noise.at(point))
    }

    /// The wavenumber up to which the features reach.
    pub(crate) fn reach(&self) -> f64 {
        sizing::reach(&self.problem.domain, self.architecture.features())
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
    let work = Work { method, layers, points, dimension: domain.dimension() as f64, variable_mobility };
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

/// κ, Γ and the units.
fn split(problem: &Problem, method: Method, physics: &Physics, choices: &mut Choices) -> Scheme {
    let Problem { model, settings: given, .. } = problem;
    let mut kappa = physics.curvature[1].max(0.0);
    if problem.step.is_some() || method == Method::Collocation {
        // No retry can save a fixed step from a stiff initial field. BDF2 is stable while F″ < 4κ/3.
        kappa = kappa.max(0.75 * extremes(physics.initial_range, |u| model.potential().curvature(u))[1]);
    }
    let mut scheme = Scheme::new(choices.settle(
        "stabilization",
        given.stabilization,
        rounded(kappa, 2),
        "the greatest F″ that the run meets",
    ));
    scheme.reference = Some(physics.mean);
    scheme.length_unit = physics.size;
    scheme.potential_unit = physics.potential_unit(model.epsilon());
    let needs_bound = method == Method::Collocation || given.mobility_bound.is_some();
    if model.mobility().as_constant().is_none() && needs_bound {
        let bound = rounded(physics.mobility, 3);
        scheme.mobility_bound = Some(choices.settle(
            "mobility bound",
            given.mobility_bound,
            bound,
            "the greatest M that the run meets",
        ));
    }
    scheme
}

fn choose_stepping(problem: &Problem, method: Method, physics: &Physics, choices: &mut Choices) -> Stepping {
    if problem.step.is_some() || method == Method::Collocation {
        let reason = "a small share of the time in which the field changes; collocation needs a fixed step";
        return Stepping::Fixed(choices.settle("step", problem.step, physics.accurate_step(), reason));
    }
    let tolerance = choices.settle("tolerance", problem.tolerance, TOLERANCE, "the step adapts to it");
    Stepping::Adaptive { tolerance, floor: NEGLIGIBLE_VARIATION * physics.span }
}
