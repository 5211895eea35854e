//! Cubic interpolation on a grid.

use crate::{Grid, Result};

/// The nodes and weights of Catmull-Rom interpolation along one axis.
pub struct Stencil([(usize, f64); 4]);

impl Stencil {
    pub fn new(fraction: f64, nodes: usize) -> Self {
        let position = fraction.clamp(0.0, 1.0) * (nodes - 1) as f64;
        let cell = (position as usize).min(nodes - 2);
        let t = position - cell as f64;
        let (before, after) = (-0.5 * t * (1.0 - t) * (1.0 - t), -0.5 * t * t * (1.0 - t));
        let mut stencil = [
            (cell.saturating_sub(1), before),
            (cell, 1.0 - t - 2.0 * before + after),
            (cell + 1, t + before - 2.0 * after),
            ((cell + 2).min(nodes - 1), after),
        ];
        // A node beyond the grid is extrapolated linearly.
        for (missing, edge, inner) in [(0, 1, 2), (3, 2, 1)] {
            if stencil[missing].0 == stencil[edge].0 {
                let weight = std::mem::take(&mut stencil[missing].1);
                stencil[edge].1 += 2.0 * weight;
                stencil[inner].1 -= weight;
            }
        }
        Self(stencil)
    }

    pub fn apply(&self, values: &[f64]) -> f64 {
        self.0.iter().map(|&(node, weight)| weight * values[node]).sum()
    }
}

/// The grid with each cell split into `factor` along every axis, and the values on it.
pub fn refine(grid: &Grid, mut values: Vec<f64>, factor: usize) -> Result<(Grid, Vec<f64>)> {
    let shape = Vec::from_iter(grid.shape().iter().map(|nodes| (nodes - 1) * factor + 1));
    for axis in (0..grid.dimension()).filter(|_| factor > 1) {
        let (nodes, stride) = (grid.shape()[axis], grid.stride(axis));
        let stencils = Vec::from_iter(
            (0..shape[axis]).map(|node| Stencil::new(node as f64 / (shape[axis] - 1) as f64, nodes)),
        );
        let mut finer = Vec::with_capacity(values.len() * factor);
        for block in values.chunks(nodes * stride) {
            for Stencil(terms) in &stencils {
                finer.extend((0..stride).map(|offset| {
                    terms.iter().map(|&(node, weight)| weight * block[node * stride + offset]).sum::<f64>()
                }));
            }
        }
        values = finer;
    }
    Ok((Grid::new(grid.min(), grid.max(), &shape)?, values))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interpolation_is_exact_for_lines_and_inner_parabolas() {
        let (line, parabola) = ([1.0, 3.0, 5.0, 7.0, 9.0], [0.0, 1.0, 4.0, 9.0, 16.0]);
        for x in [0.0, 0.3, 1.2, 2.7, 3.6, 4.0f64] {
            let stencil = Stencil::new(x / 4.0, 5);
            assert!((stencil.apply(&line) - (1.0 + 2.0 * x)).abs() < 1e-12);
            assert!(!(1.0..3.0).contains(&x) || (stencil.apply(&parabola) - x * x).abs() < 1e-12);
        }
    }

    #[test]
    fn refinement_reproduces_a_trilinear_field() {
        let sample = |grid: &Grid| {
            Vec::from_iter(grid.points().outer_iter().map(|p| (p[0] + 1.0) * (p[1] - 2.0) * p[2]))
        };
        let coarse = Grid::new(&[0.0; 3], &[1.0, 2.0, 3.0], &[2, 4, 5]).unwrap();
        let (fine, values) = refine(&coarse, sample(&coarse), 3).unwrap();
        assert_eq!((fine.shape(), values.len()), (&[4, 10, 13][..], 520));
        assert!(values.iter().zip(sample(&fine)).all(|(value, exact)| (value - exact).abs() < 1e-12));
    }
}
