//! The places and times at which the terms of a model are at their extremes.
//!
//! A potential or mobility that varies is a family of functions of u. The choices have to serve all of them, and a
//! few stand for the rest: those whose slope, curvature or mobility is least or greatest at some u.

use gtransnet_geometry::cut::{Cell, Place};
use gtransnet_geometry::scattered;
use gtransnet_model::{Formula, Peak, Site, Variable};

use super::initial::points_within;
use crate::Problem;

/// The scattered places and times that are tried.
const PLACES: usize = 150;
const TIMES: usize = 60;
/// The values of u at which sites are compared, as shares of the bounds or of a window around the initial field.
const PROBES: [f64; 5] = [0.02, 0.27, 0.5, 0.73, 0.98];
/// The share of the places whose mobility may be lower than the one that counts as low.
const SLOW_SHARE: f64 = 0.05;
/// Past this contrast across a thin layer, stabilised steps stall on its small tiles.
const MOST_ACROSS_A_LAYER: f64 = 100.0;

/// Times over the whole run, which fall in step with no period.
pub(super) fn times(end: f64, count: usize) -> Vec<f64> {
    // No step takes a term at t = 0, where it may be singular.
    [1e-6, 1.0]
        .into_iter()
        .chain(scattered(1, 0..count).map(|unit| unit[0]))
        .map(|share| share * end)
        .collect()
}

/// Sites all over the domain and the run, for a term that depends on these variables.
pub(super) fn all_over(problem: &Problem, uses: &dyn Fn(Variable) -> bool) -> Vec<Site> {
    let (domain, dimension) = (&problem.domain, problem.domain.dimension());
    let mut places: Vec<Place> = vec![[0.0; 3]];
    if Variable::AXES.into_iter().any(uses) {
        let within = points_within(domain, PLACES);
        // A gradient has its extremes at the ends of the domain.
        let ends = (0..dimension).flat_map(|axis| {
            let along = move |a: &&Place, b: &&Place| a[axis].total_cmp(&b[axis]);
            [within.iter().min_by(along), within.iter().max_by(along)]
        });
        let found: Vec<Place> = within.iter().take(PLACES).chain(ends.flatten()).copied().collect();
        places = if found.is_empty() { vec![Site::new(domain.min(), 0.0).place] } else { found };
    }
    let times = if uses(Variable::Time) { times(problem.end, TIMES) } else { vec![0.0] };
    times
        .into_iter()
        .flat_map(|time| places.iter().map(move |&place| Site { place, dimension, time }))
        .collect()
}

/// The sites at which a function is least and greatest. One at which it is not defined counts as either.
pub(super) fn where_extreme(sites: &[Site], function: impl Fn(&Site) -> f64) -> Vec<Site> {
    let values: Vec<(Site, f64)> = sites.iter().map(|site| (*site, function(site))).collect();
    let by_value = |a: &&(Site, f64), b: &&(Site, f64)| a.1.total_cmp(&b.1);
    let (least, greatest) = (values.iter().min_by(by_value), values.iter().max_by(by_value));
    let differ = least.zip(greatest).is_some_and(|(least, greatest)| least.1.total_cmp(&greatest.1).is_ne());
    [least, greatest].into_iter().flatten().filter(|_| differ).map(|(site, _)| *site).collect()
}

/// The extremes of a formula of place and time, if scattered sites could miss them.
pub(super) fn hidden_peaks(problem: &Problem, formula: &Formula) -> Vec<Peak> {
    let run = [1e-12 * problem.end, problem.end];
    let peaks = formula
        .has_fine_detail(&Cell::around(&problem.domain), run)
        .then(|| formula.peaks(&problem.domain, run));
    peaks.flatten().into_iter().flatten().collect()
}

/// A few sites that stand for all. There is one if neither F nor M varies.
pub(super) fn representative(problem: &Problem) -> Vec<Site> {
    let model = &problem.model;
    let mut all = all_over(problem, &|variable| model.has_coefficient_in(variable));
    let usual = Some(problem.initial_at(all[0].point())).filter(|u| u.is_finite()).unwrap_or(0.0);
    let leeway = usual.abs().max(1.0);
    let [low, high] = model.potential().bounds().unwrap_or([usual - leeway, usual + leeway]);
    let (mut chosen, probes) = (Vec::new(), PROBES.map(|share| low + share * (high - low)));
    let coefficients = [
        model.potential().slope.formula(),
        model.potential().curvature.formula(),
        model.mobility().formula(),
    ];
    for formula in coefficients.into_iter().flatten() {
        all.extend(
            probes
                .iter()
                .flat_map(|&u| hidden_peaks(problem, &formula.with(Variable::U, u)))
                .map(|peak| peak.site),
        );
    }
    for u in probes {
        chosen.extend(
            [1, 2]
                .into_iter()
                .flat_map(|order| where_extreme(&all, |site| model.potential().at(u, site)[order])),
        );
        chosen.extend(where_extreme(&all, |site| model.mobility().at(u, site)));
    }
    let mut distinct = Vec::new();
    for site in all.iter().filter(|site| chosen.contains(site)) {
        distinct.extend((!distinct.contains(site)).then_some(*site));
    }
    if distinct.is_empty() { vec![all[0]] } else { distinct }
}

/// How many times faster matter moves in some places than in others, at one time and at this u.
pub(super) fn mobility_contrast(problem: &Problem, u: f64) -> f64 {
    let mobility = problem.model.mobility();
    let at_one_time = |sites: &[Site]| {
        let mut values: Vec<f64> = sites.iter().map(|site| mobility.at(u, site).max(0.0)).collect();
        values.sort_by(f64::total_cmp);
        values[values.len() - 1] / values[(SLOW_SHARE * values.len() as f64) as usize]
    };
    let all = all_over(problem, &|variable| mobility.uses(variable));
    // All that passes a thin layer has to cross it, however few of the places it takes.
    let of_a_layer = mobility.formula().map(|formula| formula.with(Variable::U, u)).and_then(|formula| {
        let Site { place, time, .. } = hidden_peaks(problem, &formula).first()?.site;
        let near = Cell { min: place, max: place }
            .grown(Cell::around(&problem.domain).sides().map(|side| SLOW_SHARE * side));
        let [least, greatest] = formula.peaks(&problem.domain, [time; 2])?.map(|peak| peak.value.max(0.0));
        let contrast = if greatest > MOST_ACROSS_A_LAYER * least { f64::INFINITY } else { greatest / least };
        formula.has_fine_detail(&near, [time; 2]).then_some(contrast)
    });
    all.chunk_by(|a, b| a.time == b.time).map(at_one_time).chain(of_a_layer).fold(1.0, f64::max)
}
