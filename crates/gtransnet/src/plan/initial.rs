//! What the initial field is like: its range and its mean.

use gtransnet_geometry::Quadrature;
use rayon::prelude::*;

use crate::error::invalid;
use crate::{Error, Problem, SolverError};

/// The initial field without its noise.
#[derive(Debug, Clone, Copy)]
pub(super) struct Survey {
    pub mean: f64,
    pub min: f64,
    pub max: f64,
}

impl Survey {
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        let rules = [2500, 6000].map(|count| problem.domain.quadrature(count).map_err(SolverError::from));
        let mut survey = Self { mean: 0.0, min: f64::INFINITY, max: f64::NEG_INFINITY };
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
        let mean = if smooth { None } else { scattered_mean(problem) };
        Ok(Self { mean: mean.unwrap_or(means[1]).clamp(survey.min, survey.max), ..survey })
    }

    fn include(&mut self, problem: &Problem, point: &[f64]) -> Result<f64, Error> {
        let u = (problem.initial)(point);
        if u.is_nan() || u.abs() > 1e100 {
            return invalid(
                "initial.u",
                format!("the initial field is {u:e} at {point:?}; it must be finite in the whole domain"),
            );
        }
        // Just after the start, since no step takes the source at t = 0.
        if let Some(source) =
            problem.model.source(point, 1e-6 * problem.end).filter(|source| !source.is_finite())
        {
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

/// The mean over a Kronecker sequence.
///
/// The mass decides the final state, and a Gauss rule gets that of a jump wrong by a whole row of points.
/// These points line up with no edge.
fn scattered_mean(problem: &Problem) -> Option<f64> {
    const BATCH: usize = 1 << 14;
    let domain = &problem.domain;
    let dimension = domain.dimension();
    // The root of xᵈ⁺¹ = x + 1, whose inverse powers are the steps.
    let ratio = (0..60).fold(2.0, |x: f64, _| (1.0 + x).powf(1.0 / (dimension + 1) as f64));
    let steps = [1, 2, 3].map(|power| ratio.powi(-power));
    let batch = |batch: usize| {
        let (mut sum, mut count, mut point) = (0.0, 0.0, vec![0.0; dimension]);
        for i in batch * BATCH..(batch + 1) * BATCH {
            for (axis, x) in point.iter_mut().enumerate() {
                *x = domain.min()[axis]
                    + (0.5 + i as f64 * steps[axis]).fract() * (domain.max()[axis] - domain.min()[axis]);
            }
            if domain.contains(&point) {
                (sum, count) = (sum + (problem.initial)(&point), count + 1.0);
            }
        }
        (sum, count)
    };
    let batches: Vec<(f64, f64)> = (0..16).into_par_iter().map(batch).collect();
    let (sum, count) = batches.iter().fold((0.0, 0.0), |all, batch| (all.0 + batch.0, all.1 + batch.1));
    Some(sum / count).filter(|mean| count >= BATCH as f64 && mean.is_finite())
}
