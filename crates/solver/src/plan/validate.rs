//! Checks of each number and formula on its own.

use gtransnet_model::Variable;

use crate::error::invalid;
use crate::{Error, Method, Problem};

const MOST_LAYERS: usize = 8;
const MOST_WIDTH: usize = 100_000;

fn positive(setting: &'static str, name: &str, value: Option<f64>) -> Result<(), Error> {
    // Squares and ratios of numbers beyond these overflow.
    match value {
        Some(value) if value.is_nan() || value <= 0.0 => {
            invalid(setting, format!("{name} must be a positive number, not {value:?}"))
        }
        Some(value) if !(1e-100..=1e100).contains(&value) => invalid(
            setting,
            format!("{name} must lie between 1e-100 and 1e100, not {value:e}; use other units"),
        ),
        _ => Ok(()),
    }
}

/// Why a term cannot be used, if it depends on anything but the `allowed` variables and the domain's coordinates.
pub(super) fn stray_variable(
    uses: &dyn Fn(Variable) -> bool,
    allowed: &[Variable],
    dimension: usize,
) -> Option<String> {
    let allowed = [allowed, &Variable::AXES[..dimension]].concat();
    let stray = Variable::ALL.into_iter().find(|variable| uses(*variable) && !allowed.contains(variable))?;
    let names: Vec<&str> = allowed.into_iter().map(Variable::name).collect();
    Some(format!("this formula cannot depend on {}; it may use {}", stray.name(), names.join(", ")))
}

fn validate_terms(problem: &Problem) -> Result<(), Error> {
    let Problem { model, settings, domain, .. } = problem;
    let terms: [(&str, &dyn Fn(Variable) -> bool); 3] = [
        ("model.potential", &|variable| model.potential().uses(variable)),
        ("model.mobility", &|variable| model.mobility().uses(variable)),
        ("model.source", &|variable| model.source_formula().is_some_and(|source| source.uses(variable))),
    ];
    for (setting, uses) in terms {
        if let Some(reason) = stray_variable(uses, &[Variable::U, Variable::Time], domain.dimension()) {
            return invalid(setting, reason);
        }
    }
    if let Some(reason) = stray_variable(&|variable| problem.initial.uses(variable), &[], domain.dimension())
        .filter(|_| !problem.initial.is_a_closure())
    {
        return invalid("initial.u", reason);
    }
    let other_form = settings.method.filter(|&method| method != Method::Tiles).map(|_| "solver.method");
    let is_periodic = domain.periodic().contains(&true) && !domain.is_a_cuboid();
    let extension = (domain.symmetry().map(|_| ("domain.symmetry", "a symmetry")))
        .or(is_periodic.then_some(("domain.periodic", "a periodic shape other than a box")))
        .or(model.first_extension());
    if let Some(((setting, what), cause)) = extension.zip(other_form.or(settings.first_network_setting())) {
        return invalid(
            setting,
            format!("{what} needs tiles, and {cause} asks for one network; remove {cause}"),
        );
    }
    if let Some(cause) =
        other_form.or(settings.first_network_setting()).filter(|_| !problem.integrands.is_empty())
    {
        return invalid(cause, "integrals and means need tiles, and this asks for one network; remove it");
    }
    let of_one_field = [
        ("solver.stabilization", settings.stabilization.is_some()),
        ("solver.mobility_bound", settings.mobility_bound.is_some()),
        ("initial.noise", problem.noise != 0.0),
    ];
    if let Some((setting, _)) =
        of_one_field.into_iter().find(|&(_, is_given)| is_given && model.system().is_some())
    {
        return invalid(
            setting,
            "this is for the one field u, and each field of a system has its own; remove it",
        );
    }
    super::walls::check_entries(problem)
}

pub(super) fn validate(problem: &Problem) -> Result<(), Error> {
    let Problem { model, settings, .. } = problem;
    validate_terms(problem)?;
    positive("model.epsilon", "epsilon", Some(model.epsilon()))?;
    positive("model.mobility", "the mobility", model.mobility().as_constant())?;
    positive("time.end", "the end time", Some(problem.end))?;
    positive("time.step", "the step", problem.step)?;
    positive("solver.mobility_bound", "the mobility bound", settings.mobility_bound)?;
    positive("initial.noise", "the noise", Some(problem.noise).filter(|&noise| noise != 0.0))?;
    positive(
        "solver.stabilization",
        "the stabilization",
        settings.stabilization.filter(|&kappa| kappa != 0.0),
    )?;

    if let Some(tolerance) = problem.tolerance {
        if !(1e-6..=0.1).contains(&tolerance) {
            return invalid(
                "time.tolerance",
                format!("the tolerance must lie between 1e-6 and 0.1, not {tolerance:?}"),
            );
        }
        if problem.step.is_some() || settings.method == Some(Method::Collocation) {
            return invalid(
                "time.tolerance",
                "a tolerance is for adaptive steps; remove it, or the fixed step or collocation",
            );
        }
    }
    if let Some(refinement) = settings.refinement {
        if !(0.25..=1000.0).contains(&refinement) {
            return invalid(
                "solver.refinement",
                format!("the refinement must lie between 0.25 and 1000, not {refinement:?}"),
            );
        }
        if settings
            .method
            .map_or(settings.first_network_setting().is_some(), |method| method != Method::Tiles)
        {
            let reason = "a refinement is for tiles, and this case uses one network; remove it, and raise solver.features instead";
            return invalid("solver.refinement", reason);
        }
    }
    if let (Some(Method::Tiles), Some(setting)) = (settings.method, settings.first_network_setting()) {
        let reason = "this is a setting of one network over the whole domain, and tiles do not have it; \
                      remove it and raise solver.refinement instead, or set solver.method to \"galerkin\"";
        return invalid(setting, reason);
    }
    if let Some(gamma) = settings.gamma.filter(|gamma| !(0.01..=1e5).contains(gamma)) {
        return invalid(
            "solver.gamma",
            format!("gamma is for a domain of size 1 and must lie between 0.01 and 1e5, not {gamma:?}"),
        );
    }
    if let Some(order) = settings.order.filter(|order| !(1..=2).contains(order)) {
        return invalid("solver.order", format!("the order must be 1 or 2, not {order}"));
    }
    if let Some(features) = settings.features.filter(|&features| features < 2) {
        return invalid(
            "solver.features",
            format!("{features} features are too few; leave the setting out to have it chosen"),
        );
    }
    if let Some(layers) = &settings.layers {
        if !(1..=MOST_LAYERS).contains(&layers.len())
            || layers.iter().any(|width| !(2..=MOST_WIDTH).contains(width))
        {
            return invalid(
                "solver.layers",
                format!("layers must be 1 to {MOST_LAYERS} widths from 2 to {MOST_WIDTH}, not {layers:?}"),
            );
        }
        if settings.features.is_some_and(|features| layers.last() != Some(&features)) {
            return invalid(
                "solver.features",
                "features is the width of the last of the layers; give only one of the two",
            );
        }
    }
    Ok(())
}
