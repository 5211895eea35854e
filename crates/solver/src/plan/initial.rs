//! What the initial field is like: its range and its mean.

use gtransnet_geometry::cut::{Cell, Cutter, Place, Term, TermRule};
use gtransnet_geometry::{Quadrature, scattered};
use gtransnet_model::{Formula, Site, Variable};
use gtransnet_tiles::Resolution;
use rayon::prelude::*;

use crate::error::invalid;
use crate::{Domain, Error, Method, Problem, SolverError};

/// Scattered points are taken in batches of this many.
const BATCH: usize = 1 << 14;

/// A formula is integrated on so many cells along the domain's longest side.
const CELLS: f64 = 6.0;

/// The initial field without its noise.
#[derive(Debug, Clone, Copy)]
pub(super) struct Survey {
    pub mean: f64,
    pub min: f64,
    pub max: f64,
    /// The size of its variations. A speck that no sample meets counts by its mass, since it soon spreads.
    pub variation: f64,
}

impl Survey {
    const EMPTY: Self = Self { mean: 0.0, min: f64::INFINITY, max: f64::NEG_INFINITY, variation: 0.0 };

    pub fn new(problem: &Problem, method: Method) -> Result<Self, Error> {
        let mut survey =
            if method == Method::Tiles { Self::rough(problem) } else { Self::with_exact_mean(problem) }?;
        survey.variation = survey.max - survey.min;
        let (Problem { domain, initial, .. }, bounds) = (problem, Cell::around(&problem.domain));
        if !initial.has_fine_detail(&bounds, [0.0; 2]) {
            return Ok(survey);
        }
        let usual = survey.mean;
        for peak in initial.peaks(domain, [0.0; 2]).into_iter().flatten() {
            survey.include(problem, peak.site.point())?;
            let [share, _] = initial.shares_of(&peak, usual, &bounds, [0.0; 2]);
            survey.variation = survey.variation.max(share * (peak.value - usual).abs());
        }
        if method != Method::Tiles {
            survey.mean = mean_of(initial, domain, usual).unwrap_or(usual);
        }
        Ok(survey)
    }

    /// Tiles find the mass piece by piece, so for them the mean only has to be near.
    fn rough(problem: &Problem) -> Result<Self, Error> {
        let (points, dimension) = (points_within(&problem.domain, BATCH), problem.domain.dimension());
        let weight = |point: &Place| problem.domain.revolution().weight(point[0]);
        let of_part = |points: &[Place]| {
            let mut part = Self::EMPTY;
            for point in points {
                part.mean += weight(point) * part.include(problem, &point[..dimension])?;
            }
            Ok(part)
        };
        let parts: Vec<Result<Self, Error>> = points.par_chunks(1024).map(of_part).collect();
        let mut all = Self::EMPTY;
        for part in parts {
            let Self { mean, min, max, .. } = part?;
            all = Self { mean: all.mean + mean, min: all.min.min(min), max: all.max.max(max), ..all };
        }
        if points.is_empty() {
            return Self::with_exact_mean(problem);
        }
        Ok(Self { mean: (all.mean / points.iter().map(weight).sum::<f64>()).clamp(all.min, all.max), ..all })
    }

    fn with_exact_mean(problem: &Problem) -> Result<Self, Error> {
        let rules = [2500, 6000].map(|count| problem.domain.quadrature(count).map_err(SolverError::from));
        let mut survey = Self::EMPTY;
        let mut means = Vec::new();
        for rule in rules {
            let Quadrature { points, weights, .. } = rule?;
            let mut sum = 0.0;
            for (point, weight) in points.rows().into_iter().zip(&weights) {
                sum += weight * survey.include(problem, &point.to_vec())?;
            }
            means.push(sum / weights.sum());
        }
        let smooth = (means[0] - means[1]).abs() <= 1e-5 * (survey.max - survey.min);
        let mean = if smooth || !problem.initial.is_a_closure() { None } else { scattered_mean(problem) };
        Ok(Self { mean: mean.unwrap_or(means[1]).clamp(survey.min, survey.max), ..survey })
    }

    fn include(&mut self, problem: &Problem, point: &[f64]) -> Result<f64, Error> {
        let u = problem.initial_at(point);
        if u.is_nan() || u.abs() > 1e100 {
            return invalid(
                "initial.u",
                format!("the initial field is {u:e} at {point:?}; it must be finite in the whole domain"),
            );
        }
        // Just after the start, since no step takes the source at t = 0.
        let at_first = |source: &Formula| source.at([u, 0.0], &Site::new(point, 1e-6 * problem.end));
        // Within bounds a reaction never sees u on them, where it may be singular.
        let is_on_a_bound = problem.model.potential().bounds().is_some_and(|bounds| bounds.contains(&u));
        let source =
            problem.model.source_formula().filter(|source| !(is_on_a_bound && source.uses(Variable::U)));
        if let Some(source) = source.map(at_first).filter(|source| !source.is_finite()) {
            return invalid(
                "model.source",
                format!("the source starts as {source} at {point:?}; it must be finite in the whole domain"),
            );
        }
        if let Some([low, high]) = problem.model.potential().bounds() {
            let outside = format_args!("at {point:?}, outside the bounds [{low}, {high}]");
            if u < low || u > high {
                return invalid(
                    "initial.u",
                    format!("the initial field is {u} {outside}; bring it within them"),
                );
            }
            if u - problem.noise < low || u + problem.noise > high {
                return invalid(
                    "initial.noise",
                    format!("the noise can take the initial field of {u} {outside}; lower it"),
                );
            }
        }
        (self.min, self.max) = (self.min.min(u), self.max.max(u));
        Ok(u)
    }
}

/// The mean of a formula of place that has about its `usual` value in most of the domain; `None` if it is noise.
pub(super) fn mean_of(formula: &Formula, domain: &Domain, usual: f64) -> Option<f64> {
    let ([low, high], bounds) = (formula.peaks(domain, [0.0; 2])?, Cell::around(domain));
    let term = Term { expression: formula.expression()?, negligible: 1e-12 * (high.value - low.value) };
    let (cutter, cells) = (Cutter::new(domain), Resolution::uniform(bounds.size() / CELLS).cells(domain));
    let of_cell = |cell: &Cell| {
        let TermRule { rule, values, .. } = cutter.rule_for(term, *cell, || usual)?;
        let weighed = rule.weights.iter().zip(values).filter(|(_, value)| value.is_finite());
        Some(weighed.fold([0.0; 2], |sums, (weight, value)| [sums[0] + weight, sums[1] + weight * value]))
    };
    let sums: Vec<[f64; 2]> = cells.par_iter().map(of_cell).collect::<Option<_>>()?;
    Some(sums.iter().map(|own| own[1]).sum::<f64>() / sums.iter().map(|own| own[0]).sum::<f64>())
}

/// The mean over a Kronecker sequence.
///
/// The mass decides the final state, and a Gauss rule gets that of a jump wrong by a whole row of points.
/// These points line up with no edge.
fn scattered_mean(problem: &Problem) -> Option<f64> {
    let dimension = problem.domain.dimension();
    let batch = |batch: usize| {
        let values =
            batch_within(&problem.domain, batch).map(|point| problem.initial_at(&point[..dimension]));
        values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0))
    };
    let batches: Vec<(f64, f64)> = (0..16).into_par_iter().map(batch).collect();
    let (sum, count) = batches.iter().fold((0.0, 0.0), |all, batch| (all.0 + batch.0, all.1 + batch.1));
    Some(sum / count).filter(|mean| count >= BATCH as f64 && mean.is_finite())
}

/// Those of one batch of scattered points in the bounding box that lie in the domain.
fn batch_within(domain: &Domain, batch: usize) -> impl Iterator<Item = Place> {
    let (bounds, dimension) = (Cell::around(domain), domain.dimension());
    let points = scattered(dimension, batch * BATCH..(batch + 1) * BATCH).map(move |unit| bounds.world(unit));
    points.filter(move |point| domain.contains(&point[..dimension]))
}

/// About `count` scattered points in the domain, or fewer in one that takes very little of its bounding box.
pub(super) fn points_within(domain: &Domain, count: usize) -> Vec<Place> {
    let share = domain.measure() / Cell::around(domain).sides()[..domain.dimension()].iter().product::<f64>();
    let batches = (count as f64 / (share * BATCH as f64)).round().clamp(1.0, 64.0) as usize;
    // The very first point is the centre, where a formula is most likely to be singular.
    (0..batches).into_par_iter().flat_map_iter(|batch| batch_within(domain, batch).skip(1)).collect()
}

/// Where a function is least and greatest among many scattered points, with its values there.
pub(super) fn peaks(domain: &Domain, function: &(dyn Fn(&[f64]) -> f64 + Sync)) -> [(Place, f64); 2] {
    let with_value = |point: Place| (point, function(&point[..domain.dimension()]));
    let samples: Vec<(Place, f64)> =
        points_within(domain, 8 * BATCH).into_par_iter().map(with_value).collect();
    let finite = || samples.iter().copied().filter(|sample| sample.1.is_finite());
    let by_value = |a: &(Place, f64), b: &(Place, f64)| a.1.total_cmp(&b.1);
    [finite().min_by(by_value), finite().max_by(by_value)].map(Option::unwrap_or_default)
}
