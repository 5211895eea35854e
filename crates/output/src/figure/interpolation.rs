//! Interpolation on a grid.

use crate::{Grid, Result};

/// The nodes and weights of Catmull-Rom interpolation along one axis.
pub struct Stencil([(usize, f64); 4]);

impl Stencil {
    pub fn new(fraction: f64, nodes: usize) -> Self {
        let (cell, t) = locate(fraction, nodes);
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
        self.sum(|node| values[node])
    }

    /// The same for values that a function gives.
    pub fn sum(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.0.iter().map(|&(node, weight)| weight * value(node)).sum()
    }
}

/// The value at these fractions of the sides of a 3D grid.
pub fn tricubic(grid: &Grid, values: &[f64], fractions: [f64; 3]) -> f64 {
    let shape = grid.shape();
    let [along_x, along_y, along_z] = [0, 1, 2].map(|axis| Stencil::new(fractions[axis], shape[axis]));
    along_x.sum(|x| along_y.sum(|y| along_z.apply(&values[(x * shape[1] + y) * shape[2]..])))
}

/// The same, rougher and several times quicker.
pub fn trilinear(grid: &Grid, values: &[f64], fractions: [f64; 3]) -> f64 {
    let shape = grid.shape();
    let [(x, across), (y, deep), (z, up)] = [0, 1, 2].map(|axis| locate(fractions[axis], shape[axis]));
    let between = |from: f64, to: f64, share: f64| from + share * (to - from);
    let on_edge = |x: usize, y: usize| {
        let node = (x * shape[1] + y) * shape[2] + z;
        between(values[node], values[node + 1], up)
    };
    let on_face = |x: usize| between(on_edge(x, y), on_edge(x, y + 1), deep);
    between(on_face(x), on_face(x + 1), across)
}

/// The cell that holds this fraction of an axis, and the fraction of that cell.
fn locate(fraction: f64, nodes: usize) -> (usize, f64) {
    let position = fraction.clamp(0.0, 1.0) * (nodes - 1) as f64;
    let cell = (position as usize).min(nodes - 2);
    (cell, position - cell as f64)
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
