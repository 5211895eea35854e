//! Predictions of memory and time, from counts of bytes and operations.

use super::physics::Physics;
use crate::{Method, Problem};

/// What the cost depends on. Sizes are floats, so that an absurd one cannot overflow.
#[derive(Debug, Clone)]
pub(super) struct Work {
    pub method: Method,
    pub layers: Vec<f64>,
    pub points: f64,
    pub dimension: f64,
    pub variable_mobility: bool,
}

/// Rates of one thread of the machine that the benchmarks were measured on.
const FLOPS: f64 = 46e9;
const BYTES_A_SECOND: f64 = 18e9;
/// The program, its threads and the back end's buffers.
const BASE_BYTES: f64 = 33e6;
/// The allocator keeps freed matrices, as long as they are small.
const MOST_KEPT_BYTES: f64 = 20e6;

impl Work {
    fn features(&self) -> f64 {
        self.layers[self.layers.len() - 1]
    }

    fn hidden_weights(&self) -> f64 {
        self.layers.windows(2).map(|pair| pair[0] * pair[1]).sum()
    }

    /// The peak, in bytes.
    pub fn memory(&self) -> f64 {
        let (n, d) = (self.features(), self.dimension);
        let (tall, square, gradients) =
            (self.points * n, n * n, if self.variable_mobility { d } else { 0.0 });
        let band = tall / (self.points / n.max(2048.0)).ceil();
        let doubles = match self.method {
            Method::Galerkin => (tall + (4.0 * square + d * band).max(tall / 2.0 + 2.0 * square))
                .max((1.0 + gradients) * tall / 2.0 + 2.0 * square + 2.0 * d * band),
            Method::Collocation => {
                ((3.5 + d) * tall + 9.0 * square).max((1.5 + gradients / 2.0) * tall + 38.0 * square)
            }
        };
        BASE_BYTES + MOST_KEPT_BYTES.min(20.0 * square) + 8.0 * (doubles + self.hidden_weights())
    }

    /// Set-up and so many steps, in seconds.
    pub fn seconds(&self, steps: f64) -> f64 {
        let (n, d) = (self.features(), self.dimension);
        let (tall, gradients) = (self.points * n, if self.variable_mobility { d } else { 0.0 });
        let features = 2.0 * (2.0 + d) * self.points * self.hidden_weights();
        let (factorisations, step_entries) = match self.method {
            Method::Galerkin => {
                ((4.0 + 2.0 * d + 2.0 * gradients) * tall * n + 15.0 * n.powi(3), (1.0 + gradients) * tall)
            }
            // With a few step sizes to land on the output times, and the energy measured at each step.
            Method::Collocation => (
                (16.0 + 2.0 * d) * tall * n + 250.0 * n.powi(3),
                (3.0 + gradients) * tall + (5.0 + 3.5 * gradients) * n * n,
            ),
        };
        ((features + factorisations) / FLOPS + steps * 4.0 * step_entries / BYTES_A_SECOND)
            / rayon::current_num_threads() as f64
    }
}

/// The number of steps: exact for a fixed step, and a rule of thumb from coarsening runs for an adaptive one.
pub(super) fn steps(problem: &Problem, physics: &Physics) -> f64 {
    match (problem.step, problem.tolerance) {
        (Some(step), _) => problem.end / step,
        (None, tolerance) => {
            (4.0 + 8.0 * (problem.end / physics.time_scale).ln_1p()) / tolerance.unwrap_or(1.0).sqrt()
        }
    }
}
