//! A cosine-spectral Cahn-Hilliard solver that gtransnet is checked against.
//!
//! It solves the double well on the unit interval, square or cube with no-flux walls, by stabilised BDF2,
//! and shares no code with gtransnet. It serves tests, experiments and benchmarks, and is no stable interface.

pub mod radial;

use std::f64::consts::PI;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayD, Axis, Dimension, IxDyn, Zip};
use rustdct::{DctPlanner, TransformType2And3};

/// The constants of a run.
#[derive(Debug, Clone, Copy)]
pub struct Parameters {
    /// 1, 2 or 3.
    pub dimension: usize,
    /// Cells along each axis.
    pub cells: usize,
    /// ε.
    pub epsilon: f64,
    /// D.
    pub mobility: f64,
    /// κ.
    pub stabilization: f64,
    /// Δt.
    pub step: f64,
}

/// A run.
pub struct Spectral {
    parameters: Parameters,
    transform: Arc<dyn TransformType2And3<f64>>,
    /// π²|k|² of each cosine.
    eigenvalues: ArrayD<f64>,
    /// The cosine coefficients now and a step ago.
    current: ArrayD<f64>,
    previous: Option<ArrayD<f64>>,
}

impl Spectral {
    /// Starts from a function sampled at the cell centres.
    pub fn new(parameters: Parameters, initial: impl Fn(&[f64]) -> f64) -> Self {
        let shape = IxDyn(&vec![parameters.cells; parameters.dimension]);
        let eigenvalues = ArrayD::from_shape_fn(shape.clone(), |k| {
            k.slice().iter().map(|&k| (PI * k as f64).powi(2)).sum()
        });
        let transform = DctPlanner::new().plan_dct2(parameters.cells);
        let mut run =
            Self { parameters, transform, eigenvalues, current: ArrayD::zeros(shape), previous: None };
        let values = run.points().rows().into_iter().map(|point| initial(&point.to_vec())).collect();
        run.current =
            run.analyse(ArrayD::from_shape_vec(run.current.raw_dim(), values).expect("one value a cell"));
        run
    }

    /// Forgets the history, so that the next step is one of BDF1 again.
    pub fn restart(&mut self) {
        self.previous = None;
    }

    /// Takes so many steps, the very first by BDF1.
    pub fn advance(&mut self, steps: usize) {
        let Parameters { epsilon, mobility, stabilization: kappa, step, .. } = self.parameters;
        for _ in 0..steps {
            let (leading, mut next, guess) = match &self.previous {
                Some(previous) => (1.5, 2.0 * &self.current - 0.5 * previous, 2.0 * &self.current - previous),
                None => (1.0, self.current.clone(), self.current.clone()),
            };
            let force = self.analyse(self.synthesise(guess).mapv_into(|u| u * (u * u - 1.0 - kappa)));
            Zip::from(&mut next).and(&force).and(&self.eigenvalues).for_each(|c, force, lambda| {
                let rate = mobility * step * lambda;
                *c = (*c - rate * force) / (leading + rate * (epsilon * epsilon * lambda + kappa));
            });
            self.previous = Some(std::mem::replace(&mut self.current, next));
        }
    }

    /// The cell centres, one a row.
    pub fn points(&self) -> Array2<f64> {
        let Parameters { dimension, cells, .. } = self.parameters;
        Array2::from_shape_fn((self.current.len(), dimension), |(cell, axis)| {
            ((cell / cells.pow((dimension - 1 - axis) as u32) % cells) as f64 + 0.5) / cells as f64
        })
    }

    /// u at the cell centres.
    pub fn values(&self) -> Array1<f64> {
        self.synthesise(self.current.clone()).into_iter().collect()
    }

    /// The first time from now at which u changes sign in a cell; `None` if not within so many steps.
    pub fn crossing_time(&mut self, cell: usize, steps: usize) -> Option<f64> {
        /// A look costs half a step, so it is taken only after so many.
        const STRIDE: usize = 4;
        let mut before = self.values()[cell];
        for look in 0..steps / STRIDE {
            self.advance(STRIDE);
            let after = self.values()[cell];
            if before * after <= 0.0 {
                return Some(
                    (look as f64 + before / (before - after)) * STRIDE as f64 * self.parameters.step,
                );
            }
            before = after;
        }
        None
    }

    /// The root mean square of the difference from other values at the cell centres.
    pub fn distance(&self, values: &Array1<f64>) -> f64 {
        ((self.values() - values).pow2().sum() / values.len() as f64).sqrt()
    }

    /// The free energy.
    pub fn energy(&self) -> f64 {
        let u = self.values();
        let minus_laplacian: Array1<f64> =
            self.synthesise(&self.current * &self.eigenvalues).into_iter().collect();
        let density =
            self.parameters.epsilon.powi(2) / 2.0 * &u * minus_laplacian + (u.pow2() - 1.0).pow2() / 4.0;
        density.sum() / u.len() as f64
    }

    fn analyse(&self, values: ArrayD<f64>) -> ArrayD<f64> {
        self.along_every_axis(values, |line, scratch| self.transform.process_dct2_with_scratch(line, scratch))
    }

    fn synthesise(&self, coefficients: ArrayD<f64>) -> ArrayD<f64> {
        let scale = (2.0 / self.parameters.cells as f64).powi(self.parameters.dimension as i32);
        self.along_every_axis(coefficients, |line, scratch| {
            self.transform.process_dct3_with_scratch(line, scratch)
        }) * scale
    }

    fn along_every_axis(
        &self,
        mut array: ArrayD<f64>,
        apply: impl Fn(&mut [f64], &mut [f64]),
    ) -> ArrayD<f64> {
        let (mut line, mut scratch) =
            (vec![0.0; self.parameters.cells], vec![0.0; self.transform.get_scratch_len()]);
        for axis in 0..array.ndim() {
            for mut lane in array.lanes_mut(Axis(axis)) {
                lane.iter().zip(&mut line).for_each(|(from, to)| *to = *from);
                apply(&mut line, &mut scratch);
                lane.iter_mut().zip(&line).for_each(|(to, from)| *to = *from);
            }
        }
        array
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_wave_grows_at_the_rate_of_linear_theory() {
        let parameters = Parameters {
            dimension: 3,
            cells: 8,
            epsilon: 0.1,
            mobility: 0.5,
            stabilization: 2.0,
            step: 1e-5,
        };
        let wave = |x: &[f64]| 1e-5 * (PI * x[0]).cos() * (2.0 * PI * x[2]).cos();
        let mut run = Spectral::new(parameters, wave);
        run.advance(5000);
        let lambda = 5.0 * PI * PI;
        let growth = (0.5 * lambda * (1.0 - 0.01 * lambda) * 0.05).exp();
        let exact = run.points().rows().into_iter().map(|x| growth * wave(&x.to_vec())).collect();
        assert!(run.distance(&exact) < 1e-11);
    }

    #[test]
    fn the_tanh_profile_has_its_known_energy() {
        let parameters = Parameters {
            dimension: 2,
            cells: 96,
            epsilon: 0.03,
            mobility: 1.0,
            stabilization: 2.0,
            step: 1e-3,
        };
        let mut run = Spectral::new(parameters, |x| (x[1] - 0.5).signum());
        run.advance(300);
        assert!((run.energy() / (0.02 * 2f64.sqrt()) - 1.0).abs() < 1e-6);
    }
}
