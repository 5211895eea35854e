//! How far the walls and the terms can drive u from its initial values.
//!
//! Each cause is followed by itself, as if the field stayed uniform. That is crude, and gives only scales: the steps
//! go by the values that they meet.

use gtransnet_geometry::cut::Cell;
use gtransnet_model::{Formula, OnMu, OnU, Peak, Site, Variable};

use super::initial::points_within;
use super::sites::{all_over, where_extreme};
use super::walls::{Part, WallSurvey};
use crate::Problem;

/// u is followed over changes from the inverse of this to this, since its units are unknown,
const FARTHEST: f64 = 1e30;
/// each so many times the last.
const STRIDE: f64 = 1.1;
/// It is not followed nearer to a bound than this share of their range. There the steps turn implicit.
const NEAR_A_BOUND: f64 = 0.05;

/// A source is first looked at over so many of the model's response times,
const RESPONSE: f64 = 3.7;
/// unless it then has under this share of its greatest size.
const FAR_TAIL: f64 = 1e-6;
/// One without bounds is tried at so many places.
const PLACES: usize = 1000;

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
        let (rate, at_first) =
            (|u: f64, site: &Site| source.at([u, 0.0], site), source.with(Variable::U, mean));
        let (bounds, run) = (Cell::around(&problem.domain), [0.0, problem.end]);
        if at_first.has_fine_detail(&bounds, run) {
            drift.follow_peaks((&at_first, at_first.peaks(&problem.domain, run)), &bounds, 1.0, rate);
        } else {
            drift.follow(&all_over(problem, &|variable: Variable| source.uses(variable)), problem.end, rate);
        }
    }

    let curvature = potential.at(mean, &sites[0])[2].abs();
    // What crosses a wall spreads this far.
    let diffusion = (model.mobility().at(mean, &sites[0]) * curvature * problem.end).sqrt();
    let depth = diffusion
        .max(model.epsilon() / curvature.sqrt())
        .min(size / problem.domain.dimension_of_the_body() as f64);
    for (wall, Part { sites, bounds, share }) in model.walls().iter().zip(&survey.parts) {
        let at = |formula: &Formula, u: f64, site: &Site| formula.at([u, slope(u, site)], site);
        let run = [0.0, problem.end];
        let with_peaks = |formula: &Formula| {
            let peaks = formula
                .has_fine_detail(bounds, run)
                .then(|| formula.peaks_in(bounds, problem.domain.dimension(), run));
            Vec::from_iter(
                sites.iter().copied().chain(peaks.flatten().into_iter().flatten().map(|peak| peak.site)),
            )
        };
        if sites.is_empty() {
            continue;
        }
        match wall.on_u() {
            Some(OnU::Fixed(value)) => {
                drift.follow(&with_peaks(value), f64::INFINITY, |u, site| value.at_site(site) - u)
            }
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
            Some(OnMu::Fixed(value)) => drift
                .follow(&with_peaks(value), f64::INFINITY, |u, site| value.at_site(site) - slope(u, site)),
            Some(OnMu::Flux(flux)) => {
                let at_first = flux.with(Variable::U, mean).with(Variable::Mu, slope(mean, &sites[0]));
                let rate = |u: f64, site: &Site| at(flux, u, site) / depth;
                // What a small patch feeds spreads along the wall too.
                let spread = (share / (depth / size).powi(problem.domain.dimension() as i32 - 1)).min(1.0);
                if at_first.has_fine_detail(bounds, run) {
                    let peaks = at_first.peaks_in(bounds, problem.domain.dimension(), run);
                    drift.follow_peaks((&at_first, peaks), bounds, spread, rate);
                } else {
                    drift.follow(sites, spread * problem.end, rate);
                }
            }
            Some(OnMu::Total { amount, .. }) => {
                let (revolution, across) =
                    (problem.domain.revolution(), problem.domain.dimension() as i32 - 1);
                let area = (share * size.powi(across)).max(depth.powi(across));
                let volume = area * depth * revolution.girth() * revolution.weight(bounds.max[0].max(depth));
                drift.follow(sites, problem.end, |_, site| amount.at_site(site) / volume);
            }
            None => {}
        }
    }
    drift.reach
}

/// What the source builds up in about the `time` that the model takes to respond, or else in a pulse that comes later.
pub(super) fn built_up_by_the_source(problem: &Problem, time: f64) -> f64 {
    let Some(source) = problem.model.source_formula().map(|source| source.with(Variable::U, 0.0)) else {
        return 0.0;
    };
    let (domain, bounds) = (&problem.domain, Cell::around(&problem.domain));
    let during = |times: [f64; 2]| {
        let greatest = source
            .peaks(domain, times)?
            .into_iter()
            .max_by(|a, b| a.value.abs().total_cmp(&b.value.abs()))?;
        let [of_space, of_time] = source.shares_of(&greatest, 0.0, &bounds, times);
        Some([greatest.value.abs(), of_space * time.min(of_time * times[1])])
    };
    match [RESPONSE * time, problem.end].map(|end| during([0.0, end])) {
        [Some([early, _]), Some([peak, duration])] if early < FAR_TAIL * peak => peak * duration,
        [Some([peak, duration]), _] => peak * duration,
        _ => {
            let points = points_within(domain, 1).into_iter().take(PLACES);
            let sites = points.flat_map(|x| {
                [0.0, 0.13, 0.71, RESPONSE].map(|share| Site::new(&x[..domain.dimension()], share * time))
            });
            time * sites
                .map(|site| source.at_site(&site).abs())
                .filter(|size| size.is_finite())
                .fold(0.0, f64::max)
        }
    }
}

impl Drift<'_> {
    /// Follows a rate at the peaks of its formula within a box, for as long as they last if spread over all of it.
    fn follow_peaks(
        &mut self,
        (formula, peaks): (&Formula, Option<[Peak; 2]>),
        bounds: &Cell,
        share: f64,
        rate: impl Fn(f64, &Site) -> f64,
    ) {
        for peak in peaks.into_iter().flatten() {
            let shares = formula.shares_of(&peak, 0.0, bounds, [0.0, self.problem.end]);
            self.follow(&[peak.site], share * shares[0] * shares[1] * self.problem.end, &rate);
        }
    }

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
