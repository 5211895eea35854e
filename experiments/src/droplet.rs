//! An oval droplet that starts to round off in the unit box, with the spectral solver as the truth.
//!
//! Both solvers take the same time steps, so their difference is the error in space.

use std::f64::consts::SQRT_2;

use anyhow::Result;
use gtransnet::{Domain, Field, Model, Plan, Problem, Simulation};
use gtransnet_witness::{Parameters, Spectral};

/// How the report describes it.
pub const DESCRIPTION: &str = "An oval droplet relaxes in the unit box for 50 steps of BDF2 with Δt = 0.4 ε². The error is \
    the root mean square of the difference from a cosine-spectral solution with the same steps.";

const STEPS: usize = 50;

/// The problem and its spectral solution.
pub struct Droplet {
    /// The problem, with its step and κ fixed and all else left open.
    pub problem: Problem,
    witness: Spectral,
}

/// The droplet at t = 0, off centre so that no symmetry helps.
pub fn initial(epsilon: f64) -> impl Fn(&[f64]) -> f64 + Copy + Send + Sync {
    move |x| {
        let offsets = x
            .iter()
            .zip([(0.47, 1.1), (0.52, 0.9), (0.5, 1.0)])
            .map(|(x, (centre, stretch))| (x - centre) / stretch);
        ((0.3 - offsets.map(|offset| offset * offset).sum::<f64>().sqrt()) / (SQRT_2 * epsilon)).tanh()
    }
}

impl Droplet {
    /// Solves it spectrally.
    pub fn new(dimension: usize, epsilon: f64, seed: u64) -> Result<Self> {
        let (step, cells) = (0.4 * epsilon * epsilon, [1024, 128, 32][dimension - 1]);
        let parameters = Parameters { dimension, cells, epsilon, mobility: 1.0, stabilization: 2.0, step };
        let mut witness = Spectral::new(parameters, initial(epsilon));
        // Two steps of BDF1, as a simulation with a fixed step takes.
        witness.advance(1);
        witness.restart();
        witness.advance(STEPS - 1);

        let domain = Domain::cuboid(&vec![0.0; dimension], &vec![1.0; dimension])?;
        let mut problem = Problem::new(domain, Model::new(epsilon), initial(epsilon), step * STEPS as f64);
        (problem.step, problem.seed, problem.settings.stabilization) = (Some(step), seed, Some(2.0));
        Ok(Self { problem, witness })
    }

    /// The error of a field at the end time.
    pub fn error_of(&self, field: &Field) -> Result<f64> {
        Ok(self.witness.distance(&field.values(self.witness.points().view())?))
    }

    /// The error of a variant of the problem.
    pub fn error(&self, problem: Problem) -> Result<f64> {
        let mut simulation = Simulation::new(&Plan::new(problem)?)?;
        simulation.advance_to(self.problem.end)?;
        self.error_of(&simulation.field())
    }
}
