//! 0 = ∇·(D∇c) + s. One solve takes the greatest D implicitly, and [`settling`](super::super::settling) repeats it.

use std::f64::consts::PI;

use gtransnet_glue::Condition;
use gtransnet_model::{SolverError, term_fault};
use ndarray::aview1;

use super::super::step::NEGLIGIBLE;
use super::{Evolution, FieldStep};
use crate::field::totals::Motion;
use crate::second_order::SecondOrder;

/// Its a₀, over the least eigenvalue of its bounding box. It lags by that share of a step.
const POISSON_INERTIA: f64 = 1e-4;
/// The source of a closed body may be out of balance by this share of its size, which is then taken from it.
const IMBALANCE: f64 = 0.01;
/// It is solved for in single precision, whose rounding the contrast of D multiplies. That may be no more than this.
const MOST_CONTRAST: f64 = 1000.0;

pub(super) struct Poisson;

impl Evolution for Poisson {
    fn lag_in_steps(&self, _: [&Motion; 2], _: f64) -> f64 {
        0.0
    }

    fn prepare(&self, step: &FieldStep, linear: &mut SecondOrder) -> Result<(), SolverError> {
        if step.constants.contrast > 1.001 * MOST_CONTRAST {
            let reason = format!(
                "varies {:.3e}-fold, and that of a poisson field may vary {MOST_CONTRAST}-fold at most; \
                 leave an insulator out of the domain, and make a conductor a wall with a `value`",
                step.constants.contrast,
            );
            return term_fault(format!("{}.diffusivity", step.terms().key), reason);
        }
        let slowest = (PI * step.field().layout().side() / step.form.prepared.guidance.size).powi(2);
        (linear.leading, linear.memory) = (POISSON_INERTIA * linear.gradient * slowest, 0.0);
        balance(step, linear)
    }
}

/// Takes its mean from the source on each body whose level nothing holds.
fn balance(FieldStep { form, number, .. }: &FieldStep, step: &mut SecondOrder) -> Result<(), SolverError> {
    if step.decay > 0.0 {
        return Ok(());
    }
    let (space, (body_of, count), explicit) =
        (form.space(), form.bodies_of_pieces(), step.next.parts_mut().mu);
    // For each body: its measure, what enters it, the size of the parts of that, and the patches that hold it.
    let mut sums = vec![[0.0; 4]; *count];
    for ((&body, measure), own) in
        body_of.iter().zip(space.measures()).zip(explicit.chunks_exact(space.width))
    {
        let terms = [1.0, own[0], aview1(own).dot(&aview1(own)).sqrt()];
        sums[body].iter_mut().zip(terms).for_each(|(sum, term)| *sum += measure * term);
    }
    for (patch, law) in space.layout.patches.iter().zip(&step.laws) {
        let holds = |Condition { held, stiffness, .. }: &Condition| {
            *held > 0 || stiffness.iter().flatten().flatten().any(|&own| own != 0.0)
        };
        let inflow = -step.tau * step.gradient * law.value(0);
        sums[body_of[patch.piece]][1..]
            .iter_mut()
            .zip([inflow, inflow.abs(), holds(law).into()])
            .for_each(|(sum, term)| *sum += term);
    }
    let sums = space.ranks().sum_of_lists(sums.into_flattened());
    let excess = |&[measure, net, size, holding]: &[f64; 4]| {
        let negligible = NEGLIGIBLE * step.leading / POISSON_INERTIA * measure;
        if holding == 0.0 && net.abs() > (IMBALANCE * size).max(negligible) {
            let reason = format!(
                "at t = {:.4e} its source and fluxes are out of balance by {:.0}% of their size, which closed walls cannot take; \
                     subtract the mean of the source, or give a wall a `value`",
                step.job.time.max(1e-100) - 1e-100,
                100.0 * net.abs() / size,
            );
            return term_fault(format!("{}.source", form.terms().fields[*number].key), reason);
        }
        Ok(if holding == 0.0 { net / measure } else { 0.0 })
    };
    let excesses = sums.as_chunks().0.iter().map(excess).collect::<Result<Vec<f64>, _>>()?;
    explicit.iter_mut().step_by(space.width).zip(body_of).for_each(|(mean, &body)| *mean -= excesses[body]);
    Ok(())
}
