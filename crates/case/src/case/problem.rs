//! The sections that say what to solve and how: `[model]`, `[initial]`, `[time]` and `[solver]`.

use anyhow::Result;
use gtransnet_model::Variable;
use gtransnet_solver::{Domain, Formula, Method, Mobility, Model, Potential, Problem, Settings};

use super::document::Document;
use super::values::each;
use super::{initial, walls};
use crate::console::{exact, rounded};
use crate::limits;

pub const DOUBLE_WELL: &str = "(u^2 - 1)^2 / 4";

const METHODS: [(&str, Method); 3] =
    [("tiles", Method::Tiles), ("galerkin", Method::Galerkin), ("collocation", Method::Collocation)];

/// Past this no network or point set could fit in memory, and sizes could overflow.
const LARGEST_COUNT: usize = 1_000_000_000;

/// That of one Cahn-Hilliard field.
pub fn of_one_field(document: &mut Document, domain: &Domain, end: f64) -> Result<Problem> {
    let model = model(document, domain.dimension())?;
    let mut problem = Problem::from_formula(domain.clone(), model, initial::read(document, domain)?, end);
    document.default("initial.noise", 0);
    problem.noise = document.require("initial.noise", Document::non_negative)?;
    Ok(problem)
}

/// Adds how it is to be solved.
pub fn with_settings(document: &mut Document, mut problem: Problem) -> Result<Problem> {
    document.default("seed", 1);
    let seed = document.convert("seed", |document, value| document.as_whole(value, 0..=i64::MAX))?;
    problem.seed = seed.unwrap_or_default() as u64;
    problem.step = document.positive("time.step")?;
    problem.tolerance = document.positive("time.tolerance")?;
    problem.settings = settings(document)?;
    Ok(problem)
}

/// A formula in these variables and the coordinates.
pub fn term(
    document: &mut Document,
    key: &str,
    variables: &[Variable],
    dimension: usize,
) -> Result<Option<Formula>> {
    let variables = [variables, &Variable::AXES[..dimension]].concat();
    let names: Vec<&str> = variables.iter().map(|variable| variable.name()).collect();
    Ok(document.formula(key, &names)?.map(|expression| Formula::from_expression(expression, &variables)))
}

/// A formula of `[model]`, in u, t and the coordinates.
fn term_or(document: &mut Document, key: &str, default: toml::Value, dimension: usize) -> Result<Formula> {
    document.default(key, default);
    document.require(key, |document, key| term(document, key, &[Variable::U, Variable::Time], dimension))
}

fn model(document: &mut Document, dimension: usize) -> Result<Model> {
    let epsilon = match document.positive("model.gradient_coefficient")? {
        Some(coefficient) => coefficient.sqrt(),
        None => document.require("model.epsilon", Document::positive)?,
    };
    let mut model = Model::new(epsilon)
        .with_potential(potential(document, dimension)?)
        .with_mobility(mobility(document, dimension)?);
    let source = term_or(document, "model.source", 0.into(), dimension)?;
    if source.as_constant() != Some(0.0) {
        model = model.with_source_formula(source);
    }
    Ok(walls::read(document, dimension)?.into_iter().fold(model, Model::with_wall))
}

fn potential(document: &mut Document, dimension: usize) -> Result<Potential> {
    let energy = term_or(document, "model.potential", DOUBLE_WELL.into(), dimension)?;
    let potential = if document.get("model.potential").and_then(toml::Value::as_str) == Some(DOUBLE_WELL) {
        Potential::double_well()
    } else {
        Potential::from_formula(energy)
    };
    match document.numbers("model.bounds")?.as_deref() {
        None => Ok(potential),
        Some(&[low, high]) if low < high => {
            potential.bounded(low, high).map_err(|error| document.fault("model.bounds", error))
        }
        Some(_) => Err(document.fault("model.bounds", "give two numbers, the lower first, as in [-1, 1]")),
    }
}

fn mobility(document: &mut Document, dimension: usize) -> Result<Mobility> {
    let mobility = term_or(document, "model.mobility", 1.into(), dimension)?;
    if mobility.as_constant().is_some() {
        document.positive("model.mobility")?;
    }
    Ok(Mobility::from_formula(mobility))
}

fn settings(document: &mut Document) -> Result<Settings> {
    let mut settings = Settings::default();
    let method = document.word("solver.method", &METHODS.map(|(name, _)| name))?;
    settings.method = METHODS.iter().find(|(name, _)| Some(*name) == method).map(|(_, method)| *method);
    settings.refinement = document.positive("solver.refinement")?;
    settings.features = document.count("solver.features", 1..=LARGEST_COUNT)?;
    let layers = document.convert("solver.layers", |document, value| {
        each(value, "layer", |width| document.as_whole(width, 1..=LARGEST_COUNT as i64))
    })?;
    settings.layers = layers.map(|widths| widths.into_iter().map(|width| width as usize).collect());
    settings.gamma = document.positive("solver.gamma")?;
    settings.points = document.count("solver.points", 1..=LARGEST_COUNT)?;
    settings.stabilization = document.non_negative("solver.stabilization")?;
    settings.mobility_bound = document.positive("solver.mobility_bound")?;
    settings.order = document.count("solver.order", 1..=2)?;
    Ok(settings)
}

/// Refuses a fixed step, given or chosen, that would never reach the end.
pub fn check_steps(document: &Document, problem: &Problem) -> Result<()> {
    let (Some(step), limit) = (problem.step, limits::STEPS) else { return Ok(()) };
    if problem.end / step > limit as f64 {
        let (steps, step) = (rounded(problem.end / step), exact(step));
        let reason =
            format!("{steps} steps of {step} are over the limit of {limit}; raise it or lower time.end");
        return Err(document.fault("time.step", reason));
    }
    Ok(())
}

/// Writes the choices of a planned problem into the document.
pub fn fill_in(document: &mut Document, problem: &Problem) {
    let settings = &problem.settings;
    let whole = |count: usize| toml::Value::Integer(count as i64);
    let method = METHODS.iter().find(|(_, method)| Some(*method) == settings.method).map(|(name, _)| *name);
    let layers = settings.layers.as_ref().map(|widths| widths.iter().copied().map(whole).collect::<Vec<_>>());
    let choices: [(&str, Option<toml::Value>); 11] = [
        ("time.tolerance", problem.tolerance.map(Into::into)),
        ("time.step", problem.step.map(Into::into)),
        ("solver.method", method.map(Into::into)),
        ("solver.refinement", settings.refinement.map(Into::into)),
        ("solver.features", settings.features.map(whole)),
        ("solver.layers", layers.map(Into::into)),
        ("solver.gamma", settings.gamma.map(Into::into)),
        ("solver.points", settings.points.map(whole)),
        ("solver.stabilization", settings.stabilization.map(Into::into)),
        ("solver.mobility_bound", settings.mobility_bound.map(Into::into)),
        ("solver.order", settings.order.map(whole)),
    ];
    // Of two rivals the later one stays, which is the more specific.
    for (key, value) in choices {
        if let Some(value) = value {
            document.replace(key, value);
        }
    }
}
