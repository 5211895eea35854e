//! The choices for the time steps.

use gtransnet_equations::STEEP;
use gtransnet_stepping::{Guidance, Implicit, Order, Scheme, Stepping};

use super::choices::Choices;
use super::physics::{Physics, extremes_at};
use crate::readable::rounded;
use crate::{Method, Problem};

const TOLERANCE: f64 = 5e-4;

/// The κ to choose.
pub(super) fn stabilization(problem: &Problem, method: Method, physics: &Physics) -> f64 {
    let potential = problem.model.potential();
    let mut kappa = physics.curvature[1].max(0.0);
    if problem.step.is_some() || method == Method::Collocation {
        // No retry can save a fixed step from a stiff initial field. BDF2 is stable while F″ < 4κ/3.
        let at_first =
            extremes_at(&physics.sites, physics.initial_range, |u, site| potential.curvature_at(u, site))[1];
        // Past that, tiles start with implicit steps.
        let most = if method == Method::Tiles { STEEP * kappa } else { f64::INFINITY };
        kappa = kappa.max(0.75 * at_first.min(most));
    }
    rounded(kappa, 2)
}

/// κ, Γ and the units.
pub(super) fn split(
    problem: &Problem,
    method: Method,
    physics: &Physics,
    guidance: Guidance,
    choices: &mut Choices,
) -> Scheme {
    let Problem { model, settings: given, .. } = problem;
    match guidance.implicit {
        Implicit::Always => choices.note(
            "steps",
            "implicit".into(),
            "no one κ and Γ would serve both the phases and the interface",
        ),
        Implicit::WhileSteep | Implicit::WhereCheaper => {
            choices.note("steps", "stabilised".into(), "or implicit, wherever that costs less")
        }
        Implicit::Never => {}
    }
    let kappa = stabilization(problem, method, physics);
    let reason = match guidance.least_stabilization {
        Some(_) => "the greatest F″ that is foreseen; each step takes what it needs",
        None => "the greatest F″ that the run meets",
    };
    let mut scheme = Scheme::new(choices.settle("stabilization", given.stabilization, kappa, reason));
    scheme.guidance = guidance;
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

pub(super) fn choose_stepping(
    problem: &Problem,
    method: Method,
    physics: &Physics,
    choices: &mut Choices,
) -> Stepping {
    if problem.step.is_some() || method == Method::Collocation {
        let reason = "a small share of the time in which the field changes; collocation needs a fixed step";
        return Stepping::Fixed(choices.settle("step", problem.step, physics.accurate_step(), reason));
    }
    let tolerance = choices.settle("tolerance", problem.tolerance, TOLERANCE, "the step adapts to it");
    // Each field of a system reports its own.
    let floor =
        if physics.scales.is_empty() { physics.negligible_variation() } else { f64::MIN_POSITIVE.sqrt() };
    Stepping::Adaptive { tolerance, floor }
}

/// No retry can save a fixed step of BDF2 from ringing after a rough start, so a few of BDF1 come first.
pub(super) fn choose_order(problem: &Problem, stepping: Stepping) -> Order {
    match stepping {
        _ if problem.settings.order == Some(1) => Order::First,
        Stepping::Fixed(_)
            if problem.model.mobility().as_constant().is_none() || problem.model.system().is_some() =>
        {
            Order::SecondAfter(4)
        }
        Stepping::Fixed(_) => Order::SecondAfter(2),
        _ => Order::Second,
    }
}
