//! How far the walls and the terms can drive u from its initial values.
//!
//! Each cause is followed by itself, as if the field stayed uniform. That is crude, and gives only scales: the steps
//! go by the values that they meet.

use gtransnet_model::{Formula, OnMu, OnU, Site, Variable};

use super::sites::{all_over, where_extreme};
use super::walls::WallSurvey;
use crate::Problem;

/// u is followed over changes from the inverse of this to this, since its units are unknown,
const FARTHEST: f64 = 1e30;
/// each so many times the last.
const STRIDE: f64 = 1.1;
/// It is not followed nearer to a bound than this share of their range. There the steps turn implicit.
const NEAR_A_BOUND: f64 = 0.05;

struct Drift<'a> {
    problem: &'a Problem,
    /// The u that it starts from.
    from: f64,
    reach: [f64; 2],
}

/// The least and greatest u to expect. `sites` stand for the potential and the mobility, and `size` is the domain's.
pub(super) fn reach(
    problem: &Problem,
    sites: &[Site],
    survey: &WallSurvey,
    (mean, size): (f64, f64),
) -> [f64; 2] {
    let (model, potential) = (&problem.model, problem.model.potential());
    let mut drift = Drift { problem, from: mean, reach: [mean; 2] };
    let slope = |u: f64, site: &Site| potential.at(u, site)[1];

    // Where F′ differs from place to place, u moves until μ is level.
    for site in sites {
        let others = sites.iter().map(|other| slope(mean, &Site { time: site.time, ..*other }));
        let level = others.sum::<f64>() / sites.len() as f64;
        if sites.len() > 1 {
            drift.follow(&[*site], f64::INFINITY, |u, site| level - slope(u, site));
        }
    }
    if let Some(source) = model.source_formula() {
        let everywhere = all_over(problem, &|variable: Variable| source.uses(variable));
        drift.follow(&everywhere, problem.end, |u, site| source.at([u, 0.0], site));
    }

    let curvature = potential.at(mean, &sites[0])[2].abs();
    // What crosses a wall spreads this far.
    let diffusion = (model.mobility().at(mean, &sites[0]) * curvature * problem.end).sqrt();
    let depth =
        diffusion.max(model.epsilon() / curvature.sqrt()).min(size / problem.domain.dimension() as f64);
    for (wall, sites) in model.walls().iter().zip(&survey.sites) {
        let at = |formula: &Formula, u: f64, site: &Site| formula.at([u, slope(u, site)], site);
        match wall.on_u() {
            Some(OnU::Fixed(value)) => drift.follow(sites, f64::INFINITY, |u, site| value.at_site(site) - u),
            Some(OnU::Energy(energy)) => {
                // The first integral of the layer at the wall: w′² = 2ε² (F − its tangent in the bulk).
                let pull = energy.derivative(Variable::U);
                drift.follow(sites, f64::INFINITY, |u, site| {
                    let [value, slope, _] = potential.at(mean, site);
                    let height = potential.at(u, site)[0] - value - slope * (u - mean);
                    -at(&pull, u, site)
                        - (u - mean).signum() * model.epsilon() * (2.0 * height.max(0.0)).sqrt()
                });
            }
            _ => {}
        }
        match wall.on_mu() {
            Some(OnMu::Fixed(value)) => {
                drift.follow(sites, f64::INFINITY, |u, site| value.at_site(site) - slope(u, site))
            }
            Some(OnMu::Flux(flux)) => drift.follow(sites, problem.end, |u, site| at(flux, u, site) / depth),
            None => {}
        }
    }
    drift.reach
}

impl Drift<'_> {
    /// Follows du/dt = `rate` for a time, at the sites where it starts out least and greatest.
    fn follow(&mut self, sites: &[Site], duration: f64, rate: impl Fn(f64, &Site) -> f64) {
        let extreme = where_extreme(sites, |site| rate(self.from, site));
        for site in extreme.iter().chain(sites.first()) {
            if let Some(u) = self.end_of(duration, |u| rate(u, site)) {
                self.reach = [self.reach[0].min(u), self.reach[1].max(u)];
            }
        }
    }

    /// Where u comes to rest, or is when the time is up; `None` if it runs off.
    fn end_of(&self, duration: f64, rate: impl Fn(f64) -> f64) -> Option<f64> {
        let inside =
            |[low, high]: [f64; 2]| [low + NEAR_A_BOUND * (high - low), high - NEAR_A_BOUND * (high - low)];
        let [low, high] = self.problem.model.potential().bounds().map_or([f64::MIN, f64::MAX], inside);
        let (sign, mut u, mut time) = (rate(self.from).signum(), self.from, 0.0);
        let mut distance = (1e-12 * self.from.abs()).max(1.0 / FARTHEST);
        while distance < FARTHEST {
            let next = self.from + sign * distance;
            let speed = sign * rate(next);
            time += (next - u).abs() / speed;
            let goes_on =
                speed > 0.0 && time <= duration && if sign > 0.0 { next < high } else { next > low };
            if !goes_on {
                return Some(u);
            }
            (u, distance) = (next, STRIDE * distance);
        }
        None
    }
}
