//! The lengths, times and stiffness that the model sets.

use std::f64::consts::PI;
use std::sync::Arc;

use gtransnet_equations::Scales;
use gtransnet_model::Site;

use super::initial::Survey;
use super::phases::{self, Phases, extremes, grid, lone_well};
use super::reach::{built_up_by_the_source, reach};
use super::sites::mobility_contrast;
use super::walls::WallSurvey;
use crate::error::invalid;
use crate::readable::{readable, rounded};
use crate::{Error, Method, Potential, Problem};

/// Without interfaces, the detail to resolve is this share of the domain's size.
const SMOOTH_DETAIL: f64 = 0.1;
/// Variations of u under this share of its scale are not followed to the tolerance.
const NEGLIGIBLE_VARIATION: f64 = 1e-6;

#[derive(Debug, Clone)]
pub(crate) struct Physics {
    /// The mean of the initial field.
    pub mean: f64,
    /// The least and greatest initial u, with the noise.
    pub initial_range: [f64; 2],
    /// The size of its variations, in which a speck counts by its mass.
    initial_variation: f64,
    /// The same range with what walls and varying terms can drive it to.
    pub driven_range: [f64; 2],
    /// The places and times that stand for all others.
    pub sites: Vec<Site>,
    /// The coexisting phases, if the potential has any. If it varies, they are the outermost of any place and time.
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
    /// The ξ of the tanh that has the same ∫|∇u|² as a flat interface.
    pub energy_width: f64,
    /// The least and greatest F″ in the range.
    pub curvature: [f64; 2],
    /// The greatest M.
    pub mobility: f64,
    /// How many times lower M is in other places.
    pub mobility_contrast: f64,
    /// The growth time of the fastest unstable wave, or else the decay time of the slowest wave.
    pub time_scale: f64,
    /// Those of each field of a system.
    pub scales: Arc<[Scales]>,
}

/// The phases of the potential at one site.
#[derive(Clone, Copy)]
struct Separation {
    phases: Phases,
    /// The same to full precision.
    exact: Phases,
    has_one_well: bool,
    /// ξ.
    interface_width: f64,
    energy_width: f64,
}

impl Separation {
    /// For a field with this mean and range; `None` if F is convex.
    fn at(
        problem: &Problem,
        site: Site,
        on_tiles: bool,
        (mean, range): (f64, [f64; 2]),
    ) -> Result<Option<Self>, Error> {
        let (potential, epsilon) = (&problem.model.potential().frozen(site), problem.model.epsilon());
        let well = lone_well(potential, mean).filter(|_| on_tiles);
        let found = match well {
            Some(well) => Some(phases::beside_a_well(potential, well, range)),
            None => phases::find(potential, mean, range)?,
        };
        let Some(found) = found else { return Ok(None) };
        let exact = if well.is_some() { found } else { found.refined(potential) };
        let phases = if on_tiles { exact } else { found };
        let interface_width = interface_width(potential, phases, epsilon, on_tiles);
        let energy_width =
            if well.is_some() { interface_width } else { energy_width(potential, exact, epsilon) };
        Ok(Some(Self { phases, exact, has_one_well: well.is_some(), interface_width, energy_width }))
    }

    /// What covers both.
    fn with(self, other: Self) -> Self {
        let outermost =
            |a: Phases, b: Phases| Phases { low: a.low.min(b.low), high: a.high.max(b.high), ..a };
        Self {
            phases: outermost(self.phases, other.phases),
            exact: outermost(self.exact, other.exact),
            has_one_well: self.has_one_well || other.has_one_well,
            interface_width: self.interface_width.min(other.interface_width),
            energy_width: self.energy_width.min(other.energy_width),
        }
    }
}

/// ξ.
pub(super) fn interface_width(
    potential: &Potential,
    Phases { low, high, barrier }: Phases,
    epsilon: f64,
    on_tiles: bool,
) -> f64 {
    // The steepest slope of the profile follows from ε²u′²/2 = F − tangent. Stiff wells add sharp tails.
    let core = (high - low) / 2.0 * epsilon / (2.0 * barrier).sqrt();
    let tail = 2.0 * epsilon / extremes([low, high], |u| potential.curvature(u))[1].sqrt();
    // Tiles have to follow the profile, and not how its tails meet a bound, which the parabolas see to.
    core.min((core * tail).sqrt()).max(if on_tiles { 0.4 * core } else { 0.0 })
}

/// Across a flat interface ε²u′²/2 = F − tangent, so ∫u′² dx = ∫√(2 (F − tangent)) du / ε. For a tanh that is
/// (high − low)² / 3ξ.
fn energy_width(potential: &Potential, Phases { low, high, .. }: Phases, epsilon: f64) -> f64 {
    let [at_low, at_high] = [low, high].map(|u| potential.value(u));
    let tangent = |u: f64| at_low + (at_high - at_low) * (u - low) / (high - low);
    let slopes =
        Vec::from_iter(grid(low, high).map(|u| (2.0 * (potential.value(u) - tangent(u))).max(0.0).sqrt()));
    // The trapezoidal rule, whose two ends are zero.
    let mean_slope = slopes.iter().sum::<f64>() / (slopes.len() - 1) as f64 / epsilon;
    (high - low) / (3.0 * mean_slope)
}

/// The least range that holds both.
pub(crate) fn hull(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

/// The least and greatest value of a function over a range of u and at all the sites.
pub(super) fn extremes_at(sites: &[Site], range: [f64; 2], function: impl Fn(f64, &Site) -> f64) -> [f64; 2] {
    sites
        .iter()
        .map(|site| extremes(range, |u| function(u, site)))
        .fold([f64::INFINITY, f64::NEG_INFINITY], hull)
}

impl Physics {
    pub fn new(problem: &Problem, method: Method, sites: Vec<Site>) -> Result<Self, Error> {
        let Problem { domain, model, noise, .. } = problem;
        let (potential, epsilon) = (model.potential(), model.epsilon());
        let Survey { mean, min, max, variation } = Survey::new(problem, method)?;
        let initial_range = [min - noise, max + noise];
        let size = domain.min().iter().zip(domain.max()).map(|(min, max)| max - min).fold(0.0, f64::max);
        let driven_range = match model.is_extended() {
            true => hull(initial_range, reach(problem, &sites, &WallSurvey::new(problem)?, (mean, size))),
            false => initial_range,
        };

        let at_site =
            |&site: &Site| Separation::at(problem, site, method == Method::Tiles, (mean, driven_range));
        let at_sites: Vec<Option<Separation>> = sites.iter().map(at_site).collect::<Result<_, _>>()?;
        let separation = at_sites.into_iter().flatten().reduce(Separation::with);
        let phases = separation.map(|Separation { phases, .. }| [phases.low, phases.high]);
        let has_one_well = separation.is_some_and(|separation| separation.has_one_well);
        // With walls or varying terms the mean does not last, and κ follows the field.
        let range =
            phases.map_or(
                driven_range,
                |phases| if model.is_extended() { phases } else { hull(phases, [mean; 2]) },
            );
        let visited = hull(range, initial_range);
        let curvature = checked_curvature(problem, &sites, range, visited)?;
        let settled = phases.map_or([min, max], |phases| hull(phases, [min, max]));
        let mobility = greatest_mobility(problem, &sites, settled, visited)?;

        let slowest = (PI / size).powi(2);
        let time_scale = match phases {
            Some(_) if has_one_well => {
                let rate = |u: f64, site: &Site| {
                    model.mobility().at(u, site)
                        * (potential.curvature_at(u, site).min(0.0) / (2.0 * epsilon)).powi(2)
                };
                1.0 / extremes_at(&sites, range, rate)[1]
            }
            Some(_) if curvature[0] < 0.0 => 4.0 * (epsilon / curvature[0]).powi(2) / mobility,
            _ => 1.0 / (mobility * slowest * (curvature[1].abs() + epsilon * epsilon * slowest)),
        };
        let of_specks = if phases.is_none() { max - min - variation } else { 0.0 };
        let scales = [
            (range[1] - range[0] - of_specks).max(variation.min(of_specks)),
            built_up_by_the_source(problem, time_scale),
            mean.abs(),
        ];
        Ok(Self {
            span: scales.into_iter().find(|&scale| scale > 0.0).unwrap_or(1.0),
            exact_phases: separation.map(|Separation { exact: Phases { low, high, .. }, .. }| {
                let [least, greatest] = potential.bounds().unwrap_or([f64::MIN, f64::MAX]);
                [low, high]
                    .map(|u| if u.abs() < 1e-9 * (high - low) { 0.0 } else { u.clamp(least, greatest) })
            }),
            interface_width: separation.map_or(SMOOTH_DETAIL * size, |separation| separation.interface_width),
            energy_width: separation.map_or(SMOOTH_DETAIL * size, |separation| separation.energy_width),
            mobility_contrast: mobility_contrast(problem, (range[0] + range[1]) / 2.0),
            mean,
            initial_range,
            initial_variation: variation + 2.0 * noise,
            driven_range,
            sites,
            has_one_well,
            phases,
            range,
            size,
            curvature,
            mobility,
            time_scale,
            scales: Arc::default(),
        })
    }

    /// That of a system with this detail, which is the width of its interfaces if it has any. The `first` field stands for u.
    pub fn of_system(
        scales: Arc<[Scales]>,
        first: Scales,
        (detail, has_interfaces): (f64, bool),
        [size, time_scale]: [f64; 2],
    ) -> Self {
        let Scales { range, span, variation, curvature, mobility, .. } = first;
        Self {
            mean: (range[0] + range[1]) / 2.0,
            initial_range: range,
            initial_variation: variation,
            driven_range: range,
            sites: Vec::new(),
            phases: has_interfaces.then_some(range),
            exact_phases: None,
            has_one_well: false,
            interface_width: detail,
            energy_width: detail,
            curvature: [0.0, curvature],
            mobility_contrast: 1.0,
            range,
            span,
            size,
            mobility,
            time_scale,
            scales,
        }
    }

    /// Variations of u under this are not followed. The span may be a guess at what u will grow to, so it is never
    /// taken for more than the initial field's own size.
    pub fn negligible_variation(&self) -> f64 {
        let at_first =
            [self.initial_variation, self.initial_range[1].abs()].into_iter().find(|&size| size > 0.0);
        NEGLIGIBLE_VARIATION * at_first.map_or(self.span, |size| size.min(self.span))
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

/// The least and greatest F″ in the `range`, of a potential that has to be finite wherever u has `visited`.
fn checked_curvature(
    problem: &Problem,
    sites: &[Site],
    range: [f64; 2],
    visited: [f64; 2],
) -> Result<[f64; 2], Error> {
    let potential = problem.model.potential();
    let is_undefined =
        |&u: &f64| sites.iter().any(|site| !potential.at(u, site)[..2].iter().sum::<f64>().is_finite());
    if let Some(u) = grid(visited[0], visited[1]).find(is_undefined) {
        let reason = format!(
            "the potential or its slope is not finite at u = {}; give bounds that leave it out",
            readable(u)
        );
        return invalid("model.potential", reason);
    }
    let curvature = extremes_at(sites, range, |u, site| potential.curvature_at(u, site));
    if !curvature.iter().all(|value| value.abs() < 1e100) {
        let reason = "the potential's second derivative is not finite between the phases; smooth it there";
        return invalid("model.potential", reason);
    }
    Ok(curvature)
}

/// The greatest M between `low` and `high`. Noise may overshoot a pure phase, so its sign counts only in `settled`.
fn greatest_mobility(
    problem: &Problem,
    sites: &[Site],
    settled: [f64; 2],
    [low, high]: [f64; 2],
) -> Result<f64, Error> {
    let mobility = problem.model.mobility();
    let [_, greatest] = extremes_at(sites, [low, high], |u, site| mobility.at(u, site));
    // The phases are known to a thousandth, and a degenerate mobility changes sign there.
    let margin = 0.01 * (settled[1] - settled[0]);
    let values = |u: f64| sites.iter().map(move |site| (u, mobility.at(u, site)));
    let is_unsound = |(_, value): &(f64, f64)| !(-1e-9 * greatest.abs()..1e100).contains(value);
    match grid(settled[0] + margin, settled[1] - margin).flat_map(values).find(is_unsound) {
        Some((u, value)) => {
            let reason = format!(
                "the mobility is {} at u = {}, which the run can reach; it must be finite and not negative",
                readable(value),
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
