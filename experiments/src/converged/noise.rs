//! The paper's noise as a smooth field.
//!
//! The paper draws a number at each cell centre and fits N features to them, which keeps only the long waves. A
//! converged run needs a field that does not depend on its own resolution. So it takes the N longest cosine waves of
//! the same numbers.

use std::f64::consts::PI;

use anyhow::Result;

use crate::dynamics::Case;

/// A sum of products cos πk₁x cos πk₂y cos πk₃z on the unit square or cube.
pub struct Cosines {
    wavenumbers: Vec<[usize; 3]>,
    amplitudes: Vec<f64>,
    highest: usize,
}

impl Cosines {
    /// The long waves of a case's noise, whose amplitude is one.
    pub fn of_noise(case: &Case, seed: u64) -> Result<Self> {
        let (dimension, (points, noise)) = (case.domain.dimension(), case.noise(seed)?);
        let cells = case.points.cells.pow(dimension as u32);
        let samples = points.outer_iter().map(|point| point.to_vec()).zip(noise).take(cells);
        Ok(Self::fit(dimension, case.network.features(), &samples.collect::<Vec<_>>()))
    }

    /// The `count` longest waves of values at all the centres of a grid's cells, over which the waves are orthogonal.
    fn fit(dimension: usize, count: usize, samples: &[(Vec<f64>, f64)]) -> Self {
        let range = (2.0 * (count as f64).powf(1.0 / dimension as f64)) as usize;
        let digits = |index: usize| [index % range, index / range % range, index / range / range];
        let mut wavenumbers: Vec<[usize; 3]> = (0..range.pow(dimension as u32)).map(digits).collect();
        wavenumbers.sort_by_key(|wave| wave.iter().map(|k| k * k).sum::<usize>());
        wavenumbers.truncate(count);
        let highest = wavenumbers.iter().flatten().copied().max().unwrap_or(0);
        let mut cosines = Self { wavenumbers, amplitudes: Vec::new(), highest };

        let (mut projections, mut norms) = (vec![0.0; count], vec![0.0; count]);
        for (point, value) in samples {
            for (index, wave) in cosines.waves_at(point).enumerate() {
                projections[index] += value * wave;
                norms[index] += wave * wave;
            }
        }
        cosines.amplitudes =
            projections.iter().zip(norms).map(|(projection, norm)| projection / norm).collect();
        cosines
    }

    fn waves_at(&self, point: &[f64]) -> impl Iterator<Item = f64> {
        let [x, y, z]: [Vec<f64>; 3] = std::array::from_fn(|axis| {
            let angle = PI * point.get(axis).unwrap_or(&0.0);
            (0..=self.highest).map(|k| (k as f64 * angle).cos()).collect()
        });
        self.wavenumbers.iter().map(move |&[i, j, k]| x[i] * y[j] * z[k])
    }

    /// The sum at a point.
    pub fn at(&self, point: &[f64]) -> f64 {
        self.waves_at(point).zip(&self.amplitudes).map(|(wave, amplitude)| amplitude * wave).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_waves_are_kept_and_short_ones_dropped() {
        let long = |x: &[f64]| 0.3 + (2.0 * PI * x[0]).cos() * (PI * x[1]).cos();
        let centres = (0..400)
            .map(|cell| vec![(f64::from(cell / 20) + 0.5) / 20.0, (f64::from(cell % 20) + 0.5) / 20.0]);
        let samples: Vec<_> = centres.map(|x| (x.clone(), long(&x) + (9.0 * PI * x[1]).cos())).collect();
        assert!((Cosines::fit(2, 20, &samples).at(&[0.13, 0.71]) - long(&[0.13, 0.71])).abs() < 1e-12);
    }
}
