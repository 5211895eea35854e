//! Warnings that can be given before a run starts.

use gtransnet_geometry::Quadrature;
use gtransnet_geometry::cut::Cutter;
use gtransnet_model::{Formula, Site, Variable};

use super::detail::SOURCE_TIMES;
use super::initial::mean_of;
use super::physics::Physics;
use super::{GlobalNetwork, Space, Tiling};
use crate::error::invalid;
use crate::readable::{readable, rounded};
use crate::{Domain, Error, Problem, Warning};

/// A gap narrower than this, times the wavenumber that the features reach, cannot be kept open.
const NARROW_GAP: f64 = 15.0;

/// The share of a formula's strength that the points of one network may miss in what it adds.
const OF_WHAT_IS_ADDED: f64 = 1e-3;
/// A share of the source's strength, or of the domain, that is too much to get wrong in silence.
const TOLERABLE_SHARE: f64 = 0.02;

pub(super) fn doubts(
    problem: &Problem,
    physics: &Physics,
    space: &Space,
    lacks_implicit_steps: bool,
) -> Vec<Warning> {
    let (walls, source) = match space {
        Space::Network(network) => (
            narrow_gap(problem, network.reach),
            missed_by_the_points(problem, network.points).map(|missed| fine_source(missed, "solver.points")),
        ),
        Space::Tiles(tiling) => (
            fine_walls(tiling.unresolved_walls),
            (tiling.unresolved_source > TOLERABLE_SHARE)
                .then(|| fine_source(tiling.unresolved_source, "solver.refinement")),
        ),
    };
    [
        walls,
        not_periodic(
            problem,
            (&problem.initial, "field"),
            physics.initial_range[1] - physics.initial_range[0],
        ),
        source,
        large_step(problem, physics),
        large_stabilization(problem, physics),
        uniform(problem, physics),
        deep_quench(problem, physics).filter(|_| matches!(space, Space::Network(_))),
        far_from_the_phases(physics),
        lacks_implicit_steps.then(too_large_for_implicit_steps),
    ]
    .into_iter()
    .flatten()
    .collect()
}

pub(super) fn of_system(problem: &Problem, physics: &Physics, tiling: &Tiling) -> Vec<Warning> {
    let fields = problem
        .model
        .system()
        .into_iter()
        .flat_map(|terms| terms.families.iter().map(|own| (own.start, &terms.fields[own.start])));
    let jumps = fields.map(|(number, own)| {
        not_periodic(problem, (&own.initial, &own.name), physics.scales[number].variation)
    });
    let diffuses = problem.model.system().is_some_and(|terms| !terms.own_families().is_empty());
    [fine_walls(tiling.unresolved_walls).filter(|_| diffuses), large_step(problem, physics)]
        .into_iter()
        .chain(jumps)
        .flatten()
        .collect()
}

/// Says where one network, whose features reach this wavenumber, would leak across the shape.
fn leak(domain: &Domain, reach: f64) -> Option<String> {
    let widest = NARROW_GAP / reach;
    let gap = domain.narrowest_gap(widest).or_else(|| Cutter::new(domain).thin_wall(widest))?;
    let at: Vec<f64> = gap.at.iter().map(|&x| rounded(x, 8)).collect();
    Some(format!(
        "the domain has a gap {} wide near {at:?}, and the features separate only gaps over {}; matter will leak across it",
        readable(gap.width),
        readable(widest),
    ))
}

/// For a case that has one network only because it gives a setting of it.
pub(super) fn refuse_what_tiles_get_right(problem: &Problem, network: &GlobalNetwork) -> Result<(), Error> {
    let Some(setting) = problem.settings.first_network_setting() else { return Ok(()) };
    let is_a_formula = problem.model.source_formula().is_some_and(|source| !source.is_a_closure());
    let of_the_source = || {
        let missed = missed_by_the_points(problem, network.points).filter(|_| is_a_formula)?;
        let fault = format!(
            "its points get the strength of the source about {}% wrong",
            readable(rounded(100.0 * missed, 1))
        );
        Some((fault, "which integrate it"))
    };
    let of_a_leak = leak(&problem.domain, network.reach).map(|fault| (fault, "which do not leak"));
    let Some((fault, merit)) = of_a_leak.or_else(of_the_source) else { return Ok(()) };
    let remedy =
        format!("Remove it to run on tiles, {merit}, or add solver.method = \"galerkin\" to run as it is");
    invalid(setting, format!("this asks for one network over the whole domain, but {fault}. {remedy}"))
}

fn narrow_gap(problem: &Problem, reach: f64) -> Option<Warning> {
    let remedy = "Widen it, run separate pieces apart, or raise solver.features";
    let text = format!("{} and the answer cannot be trusted. {remedy}", leak(&problem.domain, reach)?);
    Some(Warning::new("domain", text))
}

fn not_periodic(problem: &Problem, (initial, name): (&Formula, &str), variation: f64) -> Option<Warning> {
    let at = |point: Vec<f64>| initial.at_site(&Site::new(&point, 0.0));
    problem.domain.periodic_pairs(17).into_iter().find_map(|pairs| {
        let faces = pairs.low.rows().into_iter().zip(pairs.high.rows());
        let jump = faces.map(|(low, high)| (at(low.to_vec()) - at(high.to_vec())).abs()).fold(0.0, f64::max);
        let axis = ["x", "y", "z"][pairs.axis];
        let text = format!("the initial {name} is not periodic in {axis}: it jumps by {} across the box, and the run starts from that jump", readable(jump));
        (jump > 0.01 * variation && variation > 0.0).then(|| Warning::new("initial.u", text))
    })
}

/// The share of a source's strength that so many points get wrong, if that is too much. The mass balance uses the same
/// points, so it cannot notice.
fn missed_by_the_points(problem: &Problem, points: usize) -> Option<f64> {
    let (source, domain, count) = (problem.model.source_formula()?, &problem.domain, points.min(30_000));
    let mean = |rule: &Quadrature, times: &[f64], of: fn(f64) -> f64| -> f64 {
        let at = |point: Vec<f64>| {
            times.iter().map(|&time| of(source.at_site(&Site::new(&point, time)))).sum::<f64>()
        };
        let values = rule.points.rows().into_iter().map(|point| at(point.to_vec()));
        values.zip(&rule.weights).map(|(value, weight)| weight * value).sum::<f64>() / rule.weights.sum()
    };
    let own = domain.quadrature(count).ok()?;
    if source.is_a_closure() {
        let (times, finer) = (
            SOURCE_TIMES.map(|share| share * problem.end),
            domain.quadrature((7 * count).min(100_000)).ok()?,
        );
        let missed = (mean(&own, &times, f64::abs) / mean(&finer, &times, f64::abs) - 1.0).abs();
        return (missed > TOLERABLE_SHARE).then_some(missed);
    }
    let peaks = source.peaks(domain, [0.0, problem.end])?;
    let time = peaks[usize::from(peaks[1].value > -peaks[0].value)].site.time;
    let at_its_peak = source.with(Variable::Time, time);
    let strength = mean_of(&at_its_peak.abs(), domain, 0.0)?;
    let of_strength = (mean(&own, &[time], f64::abs) / strength - 1.0).abs();
    let of_mass =
        ((mean(&own, &[time], |value| value) - mean_of(&at_its_peak, domain, 0.0)?) / strength).abs();
    (of_strength > TOLERABLE_SHARE || of_mass > OF_WHAT_IS_ADDED).then_some(of_strength.max(of_mass))
}

fn fine_source(missed: f64, setting: &str) -> Warning {
    let text = format!(
        "the source has detail finer than the points, which get its strength about {}% wrong; smooth it, or raise {setting}",
        readable(rounded(100.0 * missed, 1)),
    );
    Warning::new("model.source", text)
}

fn fine_walls(share: f64) -> Option<Warning> {
    let text = format!(
        "the domain has holes or slits finer than the smallest tiles, so diffusion may be about {:.0}% too fast; raise solver.refinement",
        100.0 * share
    );
    (share > TOLERABLE_SHARE).then(|| Warning::new("solver.refinement", text))
}

fn large_step(problem: &Problem, physics: &Physics) -> Option<Warning> {
    let step = problem.step.filter(|&step| step > 10.0 * physics.accurate_step())?;
    let text = format!(
        "the step {step:?} is too large to be accurate, since the field can change in a time of {}; \
         lower time.step to {:?}, or leave it out",
        readable(physics.time_scale),
        physics.accurate_step(),
    );
    Some(Warning::new("time.step", text))
}

fn large_stabilization(problem: &Problem, physics: &Physics) -> Option<Warning> {
    let needed = 2.0 * physics.potential_unit(problem.model.epsilon());
    let kappa = problem.settings.stabilization.filter(|&kappa| kappa > 20.0 * needed)?;
    let text = format!(
        "the stabilization {} is far above the {} that the phases need, and slows the motion; \
         lower solver.stabilization, or the step or tolerance",
        readable(kappa),
        readable(needed),
    );
    Some(Warning::new("solver.stabilization", text))
}

fn uniform(problem: &Problem, physics: &Physics) -> Option<Warning> {
    let [min, max] = physics.initial_range;
    let model = &problem.model;
    let unstable =
        min == max && physics.sites.iter().any(|site| model.potential().curvature_at(min, site) < 0.0);
    let is_disturbed = model.walls().iter().any(|wall| wall.formulas().next().is_some())
        || model.source_formula().is_some_and(Formula::varies_in_space)
        || Variable::AXES.into_iter().any(|axis| model.potential().uses(axis));
    let text = "the initial field is uniform, so nothing starts it separating; add initial.noise";
    (unstable && !is_disturbed).then(|| Warning::new("initial.noise", text))
}

fn far_from_the_phases(physics: &Physics) -> Option<Warning> {
    let ([low, high], [min, max]) = (physics.exact_phases?, physics.initial_range);
    let [low_text, high_text, min_text, max_text] = [low, high, min, max].map(readable);
    let text = format!(
        "the initial field spans {min_text} to {max_text}, far outside the phases at {low_text} and {high_text}; \
         if these are grey levels or per cents, scale them to the phases"
    );
    ((low - min).max(max - high) > high - low).then(|| Warning::new("initial.u", text))
}

fn too_large_for_implicit_steps() -> Warning {
    let text = "this model calls for implicit steps, and the domain has too many tiles for them; \
                the stabilised steps may be very many, and a fixed one very wrong";
    Warning::new("model.potential", text)
}

fn deep_quench(problem: &Problem, physics: &Physics) -> Option<Warning> {
    let ([low, high], phases) = (problem.model.potential().bounds()?, physics.phases?);
    let margin = 1e-3 * (high - low);
    let text = "a phase lies within a thousandth of the bounds, where the potential is continued by a parabola, so u may pass them";
    (phases[0] < low + margin || phases[1] > high - margin).then(|| Warning::new("model.bounds", text))
}
