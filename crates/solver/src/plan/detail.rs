//! Where samples show detail that the ordinary tiles would miss: in a closure, which has no bounds, and in the
//! potential, at whose jumps u jumps too and no indicator can tell how small a tile should be.
//!
//! Interfaces set their own scale. But with a convex potential nothing does except the initial field, and a term
//! can vary sharply with any potential. Cells on which a polynomial misses these are halved, level by level.

use std::array::from_fn;

use gtransnet_geometry::cut::{Cell, Place, Rule};
use gtransnet_model::{Formula, Site};
use gtransnet_tiles::{Halvings, Resolution, legendre};
use rayon::prelude::*;

use super::physics::Physics;
use crate::Problem;

/// The Gauss points along each side of a cell at which a field is tried.
const POINTS: usize = 8;
/// A cell is too coarse if the last two Legendre terms are over this share of the field's range.
const LARGEST_TAIL: f64 = 2e-3;
const MOST_LEVELS: usize = 8;
/// By dimension, halving goes on as long as it makes no more cells than this at a level,
const CHEAP_CELLS: [usize; 3] = [64, 200, 130];
/// or than this while the field as a whole is still missed by more than [`TOLERABLE_MISS`] of its variation.
const MOST_CELLS: [usize; 3] = [20_000, 20_000, 4100];
const TOLERABLE_MISS: [f64; 3] = [0.02, 0.04, 0.15];
/// The times at which a source is looked at, as shares of the end time.
pub(super) const SOURCE_TIMES: [f64; 3] = [0.01, 0.37, 0.83];
/// The values of u that go with them, as shares of its range.
const U_SHARES: [f64; 3] = [0.31, 0.93, 0.07];

type Function<'a> = dyn Fn(&[f64]) -> f64 + Sync + 'a;

pub(super) struct Detail {
    pub halved: Halvings,
    /// The share of the source's strength that the points may get wrong.
    pub unresolved_source: f64,
}

impl Detail {
    pub fn new(problem: &Problem, physics: &Physics, resolution: &Resolution) -> Self {
        let mut detail = Self { halved: Halvings::default(), unresolved_source: 0.0 };
        let (model, [low, high]) = (&problem.model, physics.range);
        if physics.phases.is_none() && problem.initial.is_a_closure() {
            detail.follow(problem, resolution, &|point| problem.initial_at(point));
        }
        // A term is looked at a few times, with u at a few values. Uneven weights keep those from cancelling.
        let blend = |term: &(dyn Fn(f64, &Site) -> f64 + Sync), x: &[f64]| -> f64 {
            let value = |i: usize| {
                term(low + U_SHARES[i] * (high - low), &Site::new(x, SOURCE_TIMES[i] * problem.end))
            };
            (0..3).map(|i| [1.0, 0.61, 0.37][i] * value(i)).filter(|value| value.is_finite()).sum()
        };
        if let Some(source) = model.source_formula().filter(|source| source.is_a_closure()) {
            let source = |u: f64, site: &Site| source.at([u, 0.0], site);
            detail.unresolved_source = detail.follow(problem, resolution, &|x| blend(&source, x));
        }
        if model.potential().value.varies_in_space() {
            detail.follow(problem, resolution, &|x| blend(&|u, site| model.potential().at(u, site)[1], x));
        }
        if model.mobility().formula().is_some_and(Formula::is_a_closure) {
            detail.follow(problem, resolution, &|x| blend(&|u, site| model.mobility().at(u, site), x));
        }
        detail
    }

    /// Halves cells until they follow a field. Returns the share of ∫|field| that is still in doubt.
    fn follow(&mut self, problem: &Problem, resolution: &Resolution, field: &Function) -> f64 {
        let (domain, axis) = (&problem.domain, problem.domain.dimension() - 1);
        let trial =
            Trial { problem, field, rule: Rule::tensor(from_fn(|a| if a <= axis { POINTS } else { 0 })) };
        let peaks = super::initial::peaks(domain, field);
        let range = peaks[1].1 - peaks[0].1;
        let (mut cells, mut settled, mut doubt) = (resolution.cells(domain), Sums::default(), 0.0);
        for level in 0..=MOST_LEVELS {
            let sums: Vec<Sums> = cells.par_iter().map(|cell| trial.on(cell, &peaks)).collect();
            let (coarse, fine): (Vec<_>, Vec<_>) = cells
                .iter()
                .zip(sums)
                .partition(|(_, sums)| range > 0.0 && sums.largest_tail > LARGEST_TAIL * range);
            settled = fine.iter().fold(settled, |total, (_, sums)| total.plus(sums));
            let all = coarse.iter().fold(settled, |total, (_, sums)| total.plus(sums));
            doubt = coarse.iter().map(|(_, sums)| sums.square_miss * sums.measure).sum::<f64>().sqrt()
                / all.strength;

            let variation = all.squares - all.sum * all.sum / all.measure;
            let is_poor = all.square_miss > TOLERABLE_MISS[axis].powi(2) * variation;
            let affordable = if is_poor { MOST_CELLS[axis] } else { CHEAP_CELLS[axis] };
            if coarse.is_empty() || level == MOST_LEVELS || coarse.len() << (axis + 1) > affordable {
                break;
            }
            self.halved.extend(coarse.iter().map(|(cell, _)| **cell));
            cells = coarse.into_iter().flat_map(|(cell, _)| cell.halves()).collect();
        }
        doubt
    }
}

/// Integrals of a field over the part of a cell that lies in the domain.
#[derive(Clone, Copy, Default)]
struct Sums {
    measure: f64,
    sum: f64,
    squares: f64,
    /// Of its absolute value.
    strength: f64,
    /// Of the square of the last two Legendre terms along the lines.
    square_miss: f64,
    /// The greatest size of those terms on any line.
    largest_tail: f64,
}

impl Sums {
    fn plus(self, other: &Self) -> Self {
        Self {
            measure: self.measure + other.measure,
            sum: self.sum + other.sum,
            squares: self.squares + other.squares,
            strength: self.strength + other.strength,
            square_miss: self.square_miss + other.square_miss,
            largest_tail: self.largest_tail.max(other.largest_tail),
        }
    }
}

struct Trial<'a> {
    problem: &'a Problem,
    field: &'a Function<'a>,
    rule: Rule,
}

impl Trial<'_> {
    /// `peaks` are where the field is least and greatest, with its values there.
    fn on(&self, cell: &Cell, peaks: &[(Place, f64); 2]) -> Sums {
        let (domain, dimension) = (&self.problem.domain, self.problem.domain.dimension());
        let measure: f64 = cell.sides()[..dimension].iter().product();
        let value = |unit: &Place| {
            let point = &cell.world(*unit)[..dimension];
            if domain.contains(point) { (self.field)(point) } else { f64::NAN }
        };
        let values: Vec<f64> = self.rule.points.iter().map(value).collect();
        let mut sums = Sums::default();
        for (value, weight) in values.iter().zip(&self.rule.weights).filter(|(value, _)| value.is_finite()) {
            let weight = weight * measure;
            let own = Sums {
                measure: weight,
                sum: weight * value,
                squares: weight * value * value,
                strength: weight * value.abs(),
                ..Sums::default()
            };
            sums = sums.plus(&own);
        }

        // A line that leaves the domain gives NaN, and is passed over.
        let line = Rule::tensor([POINTS, 0, 0]);
        let polynomials: Vec<_> = line.points.iter().map(|x| legendre(2.0 * x[0] - 1.0, POINTS)[0]).collect();
        for stride in (0..dimension as u32).map(|axis| POINTS.pow(axis)) {
            for first in (0..values.len()).filter(|node| (node / stride).is_multiple_of(POINTS)) {
                let term = |degree: usize| -> f64 {
                    (0..POINTS)
                        .map(|i| line.weights[i] * polynomials[i][degree] * values[first + i * stride])
                        .sum()
                };
                let tail = term(POINTS - 2).hypot(term(POINTS - 1)).max(0.0);
                sums.largest_tail = sums.largest_tail.max(tail);
                sums.square_miss += tail * tail * measure * self.rule.weights[first] / line.weights[0];
            }
        }

        // A narrow peak may stand between all the points.
        let (least, greatest) =
            values.iter().fold((f64::MAX, f64::MIN), |(min, max), &value| (min.min(value), max.max(value)));
        for &(place, peak) in
            peaks.iter().filter(|(place, _)| (0..3).all(|a| (cell.min[a]..=cell.max[a]).contains(&place[a])))
        {
            let unseen = (peak - greatest).max(least - peak);
            if unseen > 0.5 * (peaks[1].1 - peaks[0].1) && domain.contains(&place[..dimension]) {
                sums.largest_tail = sums.largest_tail.max(unseen);
            }
        }
        sums
    }
}
