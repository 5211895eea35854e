//! A domain's wall as a grid sees it. Only [`Domain::contains`] is asked, so it serves every kind of shape.

use gtransnet_output::Grid;
use gtransnet_solver::Domain;
use rayon::prelude::*;

/// A crossing is found to 2⁻⁹ of a cell, far less than the wall bends within one.
const BISECTIONS: i32 = 8;

/// Where the wall crosses an edge of the grid, from a node inside to one outside.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub inner: usize,
    pub outer: usize,
    axis: usize,
    /// The share of the edge that is known to be inside.
    pub share: f64,
}

impl Crossing {
    /// The last point of the edge that is known to be inside. Axes that the grid lacks hold zero.
    pub fn point(&self, grid: &Grid) -> [f64; 3] {
        let mut point = [0.0; 3];
        (0..grid.dimension())
            .for_each(|axis| point[axis] = grid.coordinate(axis, grid.index_along(axis, self.inner)));
        point[self.axis] += self.share * self.step(grid);
        point
    }

    /// The change of the coordinate from the inner node to the outer.
    fn step(&self, grid: &Grid) -> f64 {
        if self.outer > self.inner { grid.spacing(self.axis) } else { -grid.spacing(self.axis) }
    }

    fn find(domain: &Domain, grid: &Grid, axis: usize, [inner, outer]: [usize; 2]) -> Self {
        let mut crossing = Self { inner, outer, axis, share: 0.0 };
        let (mut point, step) = (crossing.point(grid), crossing.step(grid));
        let start = point[axis];
        for halving in 1..=BISECTIONS {
            let trial = crossing.share + 0.5f64.powi(halving);
            point[axis] = start + trial * step;
            if domain.contains(&point[..grid.dimension()]) {
                crossing.share = trial;
            }
        }
        crossing
    }
}

/// A crossing for each edge with one end `inside`.
pub fn crossings(domain: &Domain, grid: &Grid, inside: &[bool]) -> Vec<Crossing> {
    let along = |axis: usize| {
        let stride = grid.stride(axis);
        let is_crossed = move |&node: &usize| {
            inside[node] != inside[node + stride] && grid.index_along(axis, node) + 1 < grid.shape()[axis]
        };
        (0..inside.len() - stride).into_par_iter().filter(is_crossed).map(move |node| {
            let ends = if inside[node] { [node, node + stride] } else { [node + stride, node] };
            Crossing::find(domain, grid, axis, ends)
        })
    };
    (0..grid.dimension()).into_par_iter().flat_map(along).collect()
}

/// At each node, about the distance to the wall, and negative inside. The faces of the grid's box count as no wall.
///
/// If a plane lies a, b and c away along the axes, its distance d has 1/d² = 1/a² + 1/b² + 1/c². So linear
/// interpolation finds a flat wall exactly, however it is tilted, and a curved one to second order.
pub fn signed_distance(grid: &Grid, inside: &[bool], crossings: &[Crossing]) -> Vec<f64> {
    let size = grid.min().iter().zip(grid.max()).map(|(min, max)| max - min).fold(0.0, f64::max);
    let mut inverse_squares = vec![0.0; inside.len()];
    for axis in 0..grid.dimension() {
        let mut along = vec![f64::INFINITY; inside.len()];
        for crossing in crossings.iter().filter(|crossing| crossing.axis == axis) {
            // The middle of the last bracket, which also keeps the wall off the nodes.
            let share = crossing.share + 0.5f64.powi(BISECTIONS + 1);
            for (node, share) in [(crossing.inner, share), (crossing.outer, 1.0 - share)] {
                along[node] = along[node].min(share * grid.spacing(axis));
            }
        }
        pass_along(grid, axis, &mut along);
        inverse_squares.iter_mut().zip(along).for_each(|(sum, length)| *sum += length.powi(-2));
    }
    let mut distances: Vec<f64> =
        inverse_squares.into_iter().map(|sum: f64| size.min(1.0 / sum.sqrt())).collect();
    // Diagonally off a corner, no line along an axis meets the wall.
    (0..grid.dimension()).for_each(|axis| pass_along(grid, axis, &mut distances));
    distances
        .iter_mut()
        .zip(inside)
        .filter(|(_, inside)| **inside)
        .for_each(|(distance, _)| *distance *= -1.0);
    distances
}

/// Lowers each distance to a neighbour's along the axis plus the way there, if that is less.
fn pass_along(grid: &Grid, axis: usize, distances: &mut [f64]) {
    let (stride, spacing) = (grid.stride(axis), grid.spacing(axis));
    // Within a block, neighbours along the axis lie `stride` apart.
    distances.par_chunks_mut(stride * grid.shape()[axis]).for_each(|block| {
        (stride..block.len()).for_each(|node| block[node] = block[node].min(block[node - stride] + spacing));
        (stride..block.len())
            .rev()
            .for_each(|node| block[node - stride] = block[node - stride].min(block[node] + spacing));
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The greatest error, in cells, at the nodes beside the wall that `keep` takes.
    fn worst_error(exact: fn(&[f64]) -> f64, keep: fn(&[f64]) -> bool) -> f64 {
        let (min, max) = ([-1.0; 3], [1.0; 3]);
        let (domain, grid) =
            (Domain::implicit(exact, &min, &max).unwrap(), Grid::new(&min, &max, &[33; 3]).unwrap());
        let points: Vec<Vec<f64>> = grid.points().outer_iter().map(|point| point.to_vec()).collect();
        let inside: Vec<bool> = points.iter().map(|point| domain.contains(point)).collect();
        let crossings = crossings(&domain, &grid, &inside);
        let distances = signed_distance(&grid, &inside, &crossings);
        let nodes = crossings.iter().flat_map(|crossing| [crossing.inner, crossing.outer]);
        let errors =
            nodes.filter(|&node| keep(&points[node])).map(|node| distances[node] - exact(&points[node]));
        errors.map(f64::abs).reduce(f64::max).unwrap() / grid.spacing(0)
    }

    #[test]
    fn the_distance_to_a_tilted_plane_is_exact() {
        let plane = |p: &[f64]| (2.0 * p[0] + 3.0 * p[1] - 6.0 * p[2]) / 7.0 - 0.0137;
        let error = worst_error(plane, |point| point.iter().all(|x| x.abs() < 0.7));
        assert!(error < 0.005, "{error}");
    }

    #[test]
    fn the_distance_to_a_sphere_is_right_to_a_tenth_of_a_cell() {
        let error = worst_error(|p| (p[0] - 0.02).hypot(p[1]).hypot(p[2]) - 0.8, |_| true);
        assert!(error < 0.1, "{error}");
    }
}
