//! Whether one κ and one Γ can serve a model, or its steps must be implicit.

use gtransnet_equations::{HIGH_CONTRAST, STEEP};
use gtransnet_geometry::cut::{Cell, Term};
use gtransnet_model::{Site, Variable};
use gtransnet_stepping::{Guidance, Implicit, Overshoot};
use gtransnet_tiles::Recipe;

use super::phases::{extremes, grid};
use super::physics::{Physics, extremes_at, hull};
use super::sites::all_over;
use super::{Space, Tiling};
use crate::Problem;

/// Steps are always implicit if κΓ is so many times the M|F″| that sets the pace. With error control, that is where rounding
/// would hide what a stabilised step moves. Below it the run chooses by their cost.
const ALWAYS_IMPLICIT: f64 = 1000.0;
/// Fixed steps cannot choose. By dimension, this is their limit: for a mobility that does not depend on u, and for one that does.
/// On a line an implicit step costs so little that it holds for all steps.
const WORTH_IMPLICIT: [[f64; 3]; 2] = [[8.0, 150.0, 400.0], [8.0, 8.0, 8.0]];
/// Error control makes up for a contrast of the mobility up to this.
const MOST_CONTRAST: f64 = 1500.0;
/// By dimension, the most pieces that the direct solve of an implicit step can take.
const MOST_PIECES: [usize; 3] = [10_000_000, 30_000, 2500];

/// A κ that follows F″ is never under this share of the greatest, which spares it most changes.
const LEAST_KAPPA: f64 = 0.01;
/// A field that starts uniform is followed as if it had this share of the variation that it is driven to.
const EARLY_VARIATION: f64 = 0.01;
/// Past a phase at which M vanishes, it stays zero for this share of the span of u, and is back at its greatest after that
/// share. A gentler rise lets spikes of 10% form.
const HARMLESS_OVERSHOOT: f64 = 0.002;
const FULL_OVERSHOOT: f64 = 0.06;

pub(super) struct Steepness {
    pub guidance: Guidance,
    /// Whether the model calls for implicit steps, and cannot have them.
    pub is_unmet: bool,
}

impl Steepness {
    /// `kappa` is the stabilisation that would be chosen.
    pub fn new(problem: &Problem, physics: &Physics, space: &Space, kappa: f64) -> Self {
        let (potential, mobility, axis) =
            (problem.model.potential(), problem.model.mobility(), problem.domain.dimension() - 1);
        let [least, greatest] = physics.curvature;
        let (sites, curvature) = (&physics.sites, |u: f64, site: &Site| potential.curvature_at(u, site));
        let values = || grid(physics.range[0], physics.range[1]);
        // The mean over u, at the site where it is greatest.
        let mean_of = |function: &dyn Fn(f64, &Site) -> f64| {
            let at = |site: &Site| values().map(|u| function(u, site)).sum::<f64>() / values().count() as f64;
            sites.iter().map(at).fold(f64::NEG_INFINITY, f64::max)
        };
        // The fastest separation sets the pace, or for a convex potential the usual diffusion.
        let diffusivity = |u: f64, site: &Site| mobility.at(u, site) * curvature(u, site);
        let pace = if least < 0.0 {
            -extremes_at(sites, physics.range, diffusivity)[0]
        } else {
            mean_of(&diffusivity)
        };
        let [worth, bearable_contrast] = match problem.step.is_some() || axis == 0 {
            true => [usize::from(mobility.uses(Variable::U)), 1].map(|row| WORTH_IMPLICIT[row][axis]),
            false => [ALWAYS_IMPLICIT, MOST_CONTRAST],
        };
        let is_steep = physics.has_one_well
            || greatest * physics.mobility > worth * pace
            || physics.mobility_contrast > bearable_contrast
            || axis == 1
                && physics.phases.is_none()
                && has_a_strong_jump_within_tiles(problem, physics, space);
        let starts_steep = extremes_at(sites, physics.initial_range, curvature)[1] > STEEP * kappa;

        // Whoever gives a κ of their own asks for the stabilised step.
        let is_free = problem.settings.stabilization.is_none_or(|given| given == kappa);
        let is_possible =
            matches!(space, Space::Tiles(tiling) if tiling.layout.whole.pieces <= MOST_PIECES[axis]);
        let implicit = match is_free && is_possible {
            true if is_steep => Implicit::Always,
            true if starts_steep || potential.bounds().is_some() => Implicit::WhileSteep,
            true if mobility.as_constant().is_none()
                || greatest * physics.mobility > WORTH_IMPLICIT[0][0] * pace =>
            {
                Implicit::WhereCheaper
            }
            _ => Implicit::Never,
        };
        let unstable_share =
            if least < 0.0 { mean_of(&|u, site| f64::from(curvature(u, site) < least / 2.0)) } else { 0.0 };
        // Walls and varying terms can take u anywhere, and a logarithm is steep just past its phases. So κ follows u.
        let is_bounded =
            implicit == Implicit::WhileSteep && potential.bounds().is_some() && problem.step.is_none();
        let follows = is_free && (problem.model.is_extended() || is_bounded);
        let at_each_site = sites.iter().map(|site| extremes(physics.range, |u| curvature(u, site)));
        let least_kappa = match physics.phases {
            Some(_) => at_each_site.map(|[_, greatest]| greatest).fold(kappa, f64::min),
            None => least,
        };
        let guidance = Guidance {
            implicit,
            steep_curvature: (STEEP * kappa).max(if follows { worth * pace / physics.mobility } else { 0.0 }),
            least_stabilization: follows.then_some(least_kappa.max(LEAST_KAPPA * kappa)),
            range: physics.range,
            lowers_stabilization: is_free && problem.step.is_none() && least < 0.0,
            mobility: Some(physics.mobility),
            overshoot: overshoot(problem, physics),
            response_time: response_time(problem, physics),
            rising_floor: match (physics.initial_range, physics.driven_range) {
                ([min, max], [low, high]) if min == max => EARLY_VARIATION * (high - low).min(physics.span),
                _ => 0.0,
            },
            has_fixed_steps: problem.step.is_some(),
            usual_curvature: least
                .abs()
                .max(1e-6 * physics.potential_unit(problem.model.epsilon()))
                .max(if least < 0.0 { 0.0 } else { pace / physics.mobility }),
            unstable_width: unstable_share * (physics.range[1] - physics.range[0]) / 2.0,
            tangent: physics.exact_phases.filter(|_| !physics.has_one_well && !potential.value.varies()).map(
                |[low, high]| {
                    let slope = (potential.value(high) - potential.value(low)) / (high - low);
                    [potential.value(low) - slope * low, slope]
                },
            ),
            noise_interval: None,
            needs_slopes: problem.needs_slopes(),
            size: physics.size,
            extent: Some(Cell::around(&problem.domain)),
        };
        Self { guidance, is_unmet: is_steep && is_free && matches!(space, Space::Tiles(_)) && !is_possible }
    }
}

/// Each split of such a tile would set off ripples that stabilised steps take long to damp, and that call for further splits.
fn has_a_strong_jump_within_tiles(problem: &Problem, physics: &Physics, space: &Space) -> bool {
    let (Space::Tiles(Tiling { layout, .. }), Some(mobility)) = (space, problem.model.mobility().formula())
    else {
        return false;
    };
    let at_first =
        mobility.with(Variable::U, (physics.range[0] + physics.range[1]) / 2.0).with(Variable::Time, 0.0);
    let Some(expression) = at_first.expression() else { return false };
    let is_strong = |piece: usize| {
        let (cell, points) = (layout.cell(piece), Recipe::new(layout.dimension).points);
        let (range, roughness) =
            (expression.bounds(&cell.region()), Term { expression, negligible: 0.0 }.roughness(cell, points));
        range.high > HIGH_CONTRAST * range.low && roughness > 0.5 * range.high
    };
    physics.mobility_contrast > HIGH_CONTRAST && layout.ranks.any((0..layout.pieces.len()).any(is_strong))
}

/// On each side of the field's range where M has vanished. A potential with bounds keeps u within them by itself.
fn overshoot(problem: &Problem, physics: &Physics) -> Option<Overshoot> {
    let (model, [low, high]) = (&problem.model, hull(physics.range, physics.driven_range));
    let mobility = model.mobility();
    let margin = HARMLESS_OVERSHOOT * (high - low);
    let limit = |u: f64, none: f64| {
        if physics.sites.iter().all(|site| mobility.at(u, site) <= 0.0) { u } else { none }
    };
    let allowed = [limit(low - margin, f64::NEG_INFINITY), limit(high + margin, f64::INFINITY)];
    let is_degenerate =
        allowed.iter().any(|u| u.is_finite()) && !Variable::AXES.into_iter().any(|axis| mobility.uses(axis));
    let slope = physics.mobility / (FULL_OVERSHOOT * (high - low));
    (is_degenerate && model.potential().bounds().is_none()).then_some(Overshoot {
        allowed,
        slope,
        greatest: physics.mobility,
    })
}

/// See [`Guidance::response_time`].
fn response_time(problem: &Problem, physics: &Physics) -> Option<f64> {
    let of_reaction = problem.model.reaction().map(|source| {
        let (slope, sites) =
            (source.derivative(Variable::U), all_over(problem, &|variable| source.uses(variable)));
        let [low, high] = physics.initial_range;
        let rates = sites
            .iter()
            .flat_map(|site| [low, (low + high) / 2.0, high].map(|u| slope.at([u, 0.0], site).abs()));
        1.0 / rates.filter(|rate| rate.is_finite()).fold(0.0, f64::max)
    });
    let of_separation = (physics.curvature[0] < 0.0).then_some(physics.time_scale);
    of_reaction.into_iter().chain(of_separation).filter(|time| time.is_finite()).reduce(f64::min)
}
