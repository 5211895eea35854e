//! ∂c/∂t = −M(μ − μ̄) + s, where μ̄ is the mean of μ over a body (Rubinstein and Sternberg).
//!
//! M is a number, so μ̄ only shifts the mean of c. The step takes it extrapolated, and then gives each body its mass exactly.

use gtransnet_model::SolverError;
use gtransnet_stepping::State;

use super::super::step::Constants;
use super::{Evolution, FieldStep};
use crate::field::scratch::Extrapolation;
use crate::second_order::SecondOrder;

pub(super) struct ConservedAllenCahn;

impl Evolution for ConservedAllenCahn {
    fn prepare(&self, step: &FieldStep, linear: &mut SecondOrder) -> Result<(), SolverError> {
        let (width, [_, mu]) = (step.field().space.width, Extrapolation::in_job(&step.job));
        let means = means_over_bodies(step, |piece| mu.at(piece * width));
        linear
            .next
            .mu
            .iter_mut()
            .step_by(width)
            .zip(means)
            .for_each(|(explicit, mean)| *explicit += linear.tau * mean);
        Ok(())
    }

    fn complete(&self, step: &FieldStep, state: &mut State) {
        step.report(state);
        if step.is_instant {
            return;
        }
        let (field, bdf, Constants { kappa, decay, .. }) = (step.field(), step.job.bdf, step.constants);
        let (width, [c, _]) = (field.space.width, Extrapolation::in_job(&step.job));
        let lacks = means_over_bodies(step, |piece| {
            let (now, before) = (c.now[piece * width], c.before[piece * width]);
            let gain = (bdf.memory() + decay * c.ratio) * (now - before) + step.sources[piece];
            gain / (bdf.leading() + decay) - (state.u[piece * width] - now)
        });
        let mut added = 0.0;
        for (piece, (lack, measure)) in lacks.into_iter().zip(field.space.measures()).enumerate() {
            state.u[piece * width] += lack;
            state.mu[piece * width] += kappa * lack;
            added += measure * lack;
        }
        state.summary.mean += field.space.ranks().sum([added])[0] / field.volume;
        // The slope at a wetted wall moves the interface, and brings no mass.
        state.wall_inflows.fill(0.0);
        if step.form.prepared.model.is_driven() {
            state.summary.report.inflow = field.inflow(&step.job, state, [0.0, decay], &step.sources);
        }
    }
}

/// For each piece, the mean over its body of a number that each piece has.
fn means_over_bodies(step: &FieldStep, of_piece: impl Fn(usize) -> f64) -> Vec<f64> {
    let (space, (body_of, count)) = (step.form.space(), step.form.bodies_of_pieces());
    let mut sums = vec![0.0; 2 * count];
    for (piece, (body, measure)) in body_of.iter().zip(space.measures()).enumerate() {
        sums[2 * body] += measure * of_piece(piece);
        sums[2 * body + 1] += measure;
    }
    let sums = space.ranks().sum_of_lists(sums);
    body_of.iter().map(|body| sums[2 * body] / sums[2 * body + 1]).collect()
}
