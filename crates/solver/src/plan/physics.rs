//! The lengths, times and stiffness that the model sets.

use std::f64::consts::PI;

use super::initial::Survey;
use super::phases::{Phases, extremes, grid, lone_well};
use crate::error::invalid;
use crate::readable::{readable, rounded};
use crate::{Error, Method, Problem};

/// Without interfaces, the detail to resolve is this share of the domain's size.
const SMOOTH_DETAIL: f64 = 0.1;

#[derive(Debug, Clone)]
pub(crate) struct Physics {
    /// The mean of the initial field.
    pub mean: f64,
    /// The least and greatest initial u, with the noise.
    pub initial_range: [f64; 2],
    /// The coexisting phases, if the potential has any.
    pub phases: Option<[f64; 2]>,
    /// The same for reading: to full precision, and within the potential's bounds.
    pub exact_phases: Option<[f64; 2]>,
    /// Whether the potential has one well only. The other phase is then just the far end of the initial field.
    pub has_one_well: bool,
    /// The values that u settles between.
    pub range: [f64; 2],
    /// The scale of the variations of u: the distance between the phases, the initial range, or what a source builds up.
    pub span: f64,
    /// The longest side of the domain.
    pub size: f64,
    /// ξ, where a flat interface is about tanh(x / ξ).
    pub interface_width: f64,
    /// The least and greatest F″ in the range.
    pub curvature: [f64; 2],
    /// The greatest M.
    pub mobility: f64,
    /// The growth time of the fastest unstable wave, or else the decay time of the slowest wave.
    pub time_scale: f64,
}

impl Physics {
    pub fn new(problem: &Problem, method: Method) -> Result<Self, Error> {
        let Problem { domain, model, noise, .. } = problem;
        let (potential, epsilon) = (model.potential(), model.epsilon());
        let Survey { mean, min, max } = Survey::new(problem, method)?;
        let initial_range = [min - noise, max + noise];
        let size = domain.min().iter().zip(domain.max()).map(|(min, max)| max - min).fold(0.0, f64::max);

        let on_tiles = method == Method::Tiles;
        let well = lone_well(potential, mean).filter(|_| on_tiles);
        let phases = match well {
            Some(well) => Some(Phases::beside_a_well(potential, well, initial_range)),
            None => Phases::find(potential, mean, initial_range)?,
        };
        let exact = phases.map(|phases| if well.is_some() { phases } else { phases.refined(potential) });
        let phases = if on_tiles { exact } else { phases };
        let range = phases.map_or(initial_range, |Phases { low, high, .. }| [low.min(mean), high.max(mean)]);
        let visited = [range[0].min(initial_range[0]), range[1].max(initial_range[1])];
        if let Some(u) =
            grid(visited[0], visited[1]).find(|&u| !(potential.value(u) + potential.slope(u)).is_finite())
        {
            return invalid(
                "model.potential",
                format!(
                    "the potential or its slope is not finite at u = {}; give bounds that leave it out",
                    readable(u)
                ),
            );
        }
        let curvature = extremes(range, |u| potential.curvature(u));
        if !curvature.iter().all(|value| value.abs() < 1e100) {
            return invalid(
                "model.potential",
                "the potential's second derivative is not finite between the phases; smooth it there",
            );
        }

        let interface_width = phases.map_or(SMOOTH_DETAIL * size, |Phases { low, high, barrier }| {
            // The steepest slope of the profile follows from ε²u′²/2 = F − tangent. Stiff wells add sharp tails.
            let core = (high - low) / 2.0 * epsilon / (2.0 * barrier).sqrt();
            let tail = 2.0 * epsilon / extremes([low, high], |u| potential.curvature(u))[1].sqrt();
            // Tiles have to follow the profile, and not how its tails meet a bound, which the parabolas see to.
            core.min((core * tail).sqrt()).max(if on_tiles { 0.4 * core } else { 0.0 })
        });
        let settled = phases.map_or([min, max], |Phases { low, high, .. }| [low.min(min), high.max(max)]);
        let mobility = greatest_mobility(problem, settled, visited)?;
        let slowest = (PI / size).powi(2);
        let time_scale = match phases {
            Some(_) if well.is_some() => {
                let rate = |u: f64| {
                    model.mobility().value(u) * (potential.curvature(u).min(0.0) / (2.0 * epsilon)).powi(2)
                };
                1.0 / extremes(range, rate)[1]
            }
            Some(_) if curvature[0] < 0.0 => 4.0 * (epsilon / curvature[0]).powi(2) / mobility,
            _ => 1.0 / (mobility * slowest * (curvature[1].abs() + epsilon * epsilon * slowest)),
        };
        let phases = phases.map(|Phases { low, high, .. }| [low, high]);
        let scales = [range[1] - range[0], time_scale * greatest_source(problem, time_scale), mean.abs()];
        Ok(Self {
            span: scales.into_iter().find(|&scale| scale > 0.0).unwrap_or(1.0),
            mean,
            initial_range,
            exact_phases: exact.map(|Phases { low, high, .. }| {
                let [least, greatest] = potential.bounds().unwrap_or([f64::MIN, f64::MAX]);
                [low, high]
                    .map(|u| if u.abs() < 1e-9 * (high - low) { 0.0 } else { u.clamp(least, greatest) })
            }),
            has_one_well: well.is_some(),
            phases,
            range,
            size,
            interface_width,
            curvature,
            mobility,
            time_scale,
        })
    }

    /// A fixed step that follows the field to within a percent.
    pub fn accurate_step(&self) -> f64 {
        rounded(self.time_scale * if self.phases.is_some() { 0.05 } else { 0.01 }, 1)
    }

    /// The unit of μ over u that makes this potential like the standard double well.
    pub fn potential_unit(&self, epsilon: f64) -> f64 {
        (self.curvature[1].abs() / 2.0).max((epsilon / self.size).powi(2))
    }
}

/// The greatest |s| on a coarse lattice, around this time.
fn greatest_source(problem: &Problem, time: f64) -> f64 {
    let Ok(points) = problem.domain.vertex_grid(12) else { return 0.0 };
    let at = |point: Vec<f64>| {
        [0.0, 0.13, 0.71, 3.7].map(|share| problem.model.source(&point, share * time).unwrap_or(0.0).abs())
    };
    points
        .rows()
        .into_iter()
        .flat_map(|point| at(point.to_vec()))
        .filter(|source| source.is_finite())
        .fold(0.0, f64::max)
}

/// The greatest M between `low` and `high`. Noise may overshoot a pure phase, so its sign counts only in `settled`.
fn greatest_mobility(problem: &Problem, settled: [f64; 2], [low, high]: [f64; 2]) -> Result<f64, Error> {
    let mobility = problem.model.mobility();
    let [_, greatest] = extremes([low, high], |u| mobility.value(u));
    // The phases are known to a thousandth, and a degenerate mobility changes sign there.
    let margin = 0.01 * (settled[1] - settled[0]);
    let unsound = |&u: &f64| !(-1e-9 * greatest.abs()..1e100).contains(&mobility.value(u));
    match grid(settled[0] + margin, settled[1] - margin).find(unsound) {
        Some(u) => {
            let reason = format!(
                "the mobility is {} at u = {}, which the run can reach; it must be finite and not negative",
                readable(mobility.value(u)),
                readable(u)
            );
            invalid("model.mobility", reason)
        }
        None if (1e-100..1e100).contains(&greatest) => Ok(greatest),
        None => invalid(
            "model.mobility",
            format!(
                "the mobility is at most {greatest:?} for u from {low:.3} to {high:.3}; it must be positive and finite"
            ),
        ),
    }
}
