//! The automatic choices. docs/automatic.md has the rules and the audit.
//!
//! They are made in one pass, each from the problem as given and the choices before it: the form, the physics, the
//! resolution in space, and the time steps.

mod bulk;
mod choices;
mod cost;
mod detail;
mod doubts;
mod filled_in;
mod forecast;
mod initial;
mod memory;
mod network;
mod phases;
mod physics;
mod reach;
mod sites;
mod sizing;
mod splitting;
mod steepness;
mod system;
mod tiling;
mod validate;
mod walls;

use std::sync::Arc;

use gtransnet_geometry::cut::Cell;
use gtransnet_model::{Site, closer_to_bounds};
use gtransnet_stepping::{Order, Scheme, Stepping};
use gtransnet_tiles::Ranks;

pub use self::choices::Choice;
use self::choices::Choices;
use self::filled_in::filled_in;
pub(crate) use self::network::GlobalNetwork;
use self::physics::Physics;
use self::steepness::Steepness;
pub(crate) use self::tiling::Tiling;
pub(crate) use self::walls::entries as wall_entries;
use crate::error::invalid;
use crate::noise::Noise;
use crate::{Error, Method, Problem, Settings, Warning};

/// How space is resolved.
#[derive(Debug, Clone)]
pub(crate) enum Space {
    Network(GlobalNetwork),
    Tiles(Tiling),
}

/// A checked problem with every choice made. Nothing large has been allocated yet.
#[derive(Debug, Clone)]
pub struct Plan {
    pub(crate) given: Problem,
    filled_in: Problem,
    choices: Vec<Choice>,
    warnings: Vec<Warning>,
    /// That of the first field.
    noise: Option<Arc<Noise>>,
    pub(crate) physics: Physics,
    pub(crate) method: Method,
    pub(crate) space: Space,
    pub(crate) scheme: Scheme,
    pub(crate) order: Order,
    pub(crate) stepping: Stepping,
    /// The first time at which the field is looked at. The tiles need not follow what has decayed by then.
    pub(crate) first_stop: f64,
    /// Whether the tiles stay as they were planned.
    pub(crate) has_fixed_tiles: bool,
}

/// The plan with so many steps of BDF1 before BDF2, for repeating a run of the paper step by step.
pub fn with_first_order_steps(plan: Plan, steps: u64) -> Plan {
    Plan { order: Order::SecondAfter(steps), ..plan }
}

/// The plan with tiles that never change, so that runs with different steps have the same error in space.
pub fn with_fixed_tiles(plan: Plan) -> Plan {
    Plan { has_fixed_tiles: true, ..plan }
}

/// The plan of a run that stops at this time before its end.
pub fn with_first_stop(plan: Plan, time: f64) -> Plan {
    Plan { first_stop: time, ..plan }
}

/// One rank's plan for a run that these ranks share. All of them must ask for it, and then make the same calls on
/// their simulations. Its memory and time are those of this rank, and so is the field of its simulation.
pub fn shared_plan(given: Problem, ranks: &Ranks) -> Result<Plan, Error> {
    validate::validate(&given)?;
    let mut choices = Choices(Vec::new());
    let method = choose_method(&given.settings, &mut choices);
    if method != Method::Tiles && !ranks.is_alone() {
        return invalid(
            "solver.method",
            "ranks cannot share one network; use tiles, or start a single process",
        );
    }
    if let Some(terms) = given.model.system() {
        let (problem, physics, scheme) = system::survey(&given, terms, &mut choices)?;
        let tiling = Tiling::new(&problem, &physics, ranks, &mut choices)?;
        let stepping = splitting::choose_stepping(&problem, method, &physics, &mut choices);
        let warnings = doubts::of_system(&problem, &physics, &tiling);
        return Ok(Plan::assemble(
            (&given, &problem),
            (method, Space::Tiles(tiling)),
            physics,
            (scheme, stepping),
            (choices, warnings),
        ));
    }
    let sites = sites::representative(&given);
    let problem = &Problem {
        model: if method == Method::Tiles {
            closer_to_bounds(&given.model, &sites)
        } else {
            given.model.clone()
        },
        ..given.clone()
    };
    let physics = Physics::new(problem, method, sites)?;
    choices.note_width(&physics);
    let space = match method {
        Method::Tiles => Space::Tiles(Tiling::new(problem, &physics, ranks, &mut choices)?),
        _ => Space::Network(GlobalNetwork::new(problem, method, &physics, &mut choices)?),
    };
    if let Space::Network(network) = &space
        && given.settings.method.is_none()
    {
        doubts::refuse_what_tiles_get_right(problem, network)?;
    }
    let steepness =
        Steepness::new(problem, &physics, &space, splitting::stabilization(problem, method, &physics));
    let scheme = splitting::split(problem, method, &physics, steepness.guidance, &mut choices);
    let stepping = splitting::choose_stepping(problem, method, &physics, &mut choices);
    let warnings = doubts::doubts(problem, &physics, &space, steepness.is_unmet);
    Ok(Plan::assemble((&given, problem), (method, space), physics, (scheme, stepping), (choices, warnings)))
}

/// The initial value, with its noise, of the field with this number.
pub fn initial_field(plan: &Plan, field: usize) -> impl Fn(&[f64]) -> f64 + Sync {
    let (formula, noise) = (plan.given.initial_fields()[field].0, plan.noise_of(field));
    move |point| formula.at_site(&Site::new(point, 0.0)) + noise.as_ref().map_or(0.0, |noise| noise.at(point))
}

/// A box around the tiles of the rank that has this plan.
pub fn extent_of_own_tiles(plan: &Plan) -> Cell {
    match &plan.space {
        Space::Tiles(tiling) => tiling.layout.extent(),
        Space::Network(_) => Cell::around(&plan.given.domain),
    }
}

impl Plan {
    /// From the problem as it was given and as it is solved.
    fn assemble(
        (given, problem): (&Problem, &Problem),
        (method, space): (Method, Space),
        physics: Physics,
        (scheme, stepping): (Scheme, Stepping),
        (choices, warnings): (Choices, Vec<Warning>),
    ) -> Self {
        let mut plan = Self {
            filled_in: filled_in(problem, method, &space, &scheme, stepping),
            noise: None,
            order: splitting::choose_order(given, stepping),
            choices: choices.0,
            first_stop: given.end,
            has_fixed_tiles: false,
            given: given.clone(),
            warnings,
            physics,
            method,
            space,
            scheme,
            stepping,
        };
        plan.noise = plan.noise_of(0);
        plan
    }

    /// Checks the problem, chooses what it leaves open, and refuses it if it will not fit in memory.
    pub fn new(given: Problem) -> Result<Self, Error> {
        shared_plan(given, &Ranks::default())
    }

    /// The problem with every choice filled in. Planning it again gives the same run.
    pub fn problem(&self) -> &Problem {
        &self.filled_in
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
        match &self.space {
            Space::Network(network) => network.work.memory() as u64,
            Space::Tiles(tiling) => {
                let work = tiling.work.grown(tiling.growth);
                (work.memory() + work.implicit_memory(self.scheme.guidance.implicit)) as u64
            }
        }
    }

    /// The predicted time of the solver, set-up included.
    pub fn seconds(&self) -> f64 {
        let draws = self.scheme.guidance.noise_interval.map_or(0.0, |interval| self.given.end / interval);
        let steps = forecast::steps(&self.filled_in, &self.physics).max(draws);
        match &self.space {
            Space::Network(network) => network.work.seconds(steps, self.filled_in.step.is_none()),
            Space::Tiles(tiling) => {
                tiling.work.grown((1.0 + tiling.growth) / 2.0).seconds(steps, self.scheme.guidance.implicit)
            }
        }
    }

    /// ξ, where a flat interface is about tanh(x / ξ). For a convex potential, a tenth of the domain.
    pub fn interface_width(&self) -> f64 {
        self.physics.interface_width
    }

    /// The low and high u to expect: the two phases, or for a convex potential the initial range and what drives it.
    pub fn phases(&self) -> [f64; 2] {
        self.physics.range
    }

    /// The initial field with its noise. Of a system it is the first.
    pub fn initial_value(&self, point: &[f64]) -> f64 {
        self.given.initial_at(point) + self.noise.as_ref().map_or(0.0, |noise| noise.at(point))
    }

    /// For each entry of the wall, points that lie densely on its part. This serves the command's picture.
    #[doc(hidden)]
    pub fn wall_points(&self) -> Vec<Vec<[f64; 3]>> {
        let mut points = vec![Vec::new(); walls::entries(&self.given).len()];
        if !points.is_empty() {
            for walls::Sample { place, facing, .. } in
                walls::samples(&self.given, [1, 32, 6][self.given.domain.dimension() - 1])
            {
                walls::entries_at(&self.given, place, facing)
                    .into_iter()
                    .for_each(|entry| points[entry].push(place));
            }
        }
        points
    }

    /// The noise on a field, if it has any.
    pub(crate) fn noise_of(&self, field: usize) -> Option<Arc<Noise>> {
        let (problem, (_, amplitude)) = (&self.given, self.given.initial_fields()[field]);
        // Steps of 2⁶⁴ over the golden ratio keep the fields of one seed apart from those of the next.
        let seed = problem.seed.wrapping_add((field as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let made = || {
            (amplitude > 0.0)
                .then(|| Noise::new(&problem.domain, self.physics.interface_width, seed, amplitude).into())
        };
        self.noise.clone().filter(|_| field == 0).or_else(made)
    }
}

fn choose_method(given: &Settings, choices: &mut Choices) -> Method {
    match given.first_network_setting() {
        Some(_) => choices.settle(
            "method",
            given.method,
            Method::Galerkin,
            "one network, since its size or shape is given",
        ),
        None => choices.settle(
            "method",
            given.method,
            Method::Tiles,
            "they keep the mass exactly, at a cost in proportion to size",
        ),
    }
}
