//! The grid on which fields are exported and drawn.

use anyhow::Result;
use gtransnet_output::Grid;
use gtransnet_solver::{Domain, Field};
use ndarray::{Array2, ArrayView1};
use rayon::prelude::*;

use crate::case::Case;
use crate::limits;

/// Pictures are interpolated smoothly, so few nodes across an interface are enough.
const NODES_PER_INTERFACE: f64 = 2.0;

/// The fewest and most nodes that are chosen for the whole grid, by dimension.
const NODE_RANGES: [[f64; 2]; 3] = [[500.0, 2e4], [1e4, 1e6], [6e4, 2e6]];

/// By dimension, the most nodes that a frame of the animation is drawn from. It has too few pixels to show more.
pub const FRAME_NODES: [f64; 3] = [f64::INFINITY, 2.5e5, 5e5];

/// How many nodes beyond the wall interpolation reaches.
const MARGIN: usize = 2;

/// How many values are held at once.
pub const BATCH_VALUES: usize = 1 << 23;

/// The default number of nodes along the longest side.
pub fn resolution(domain: &Domain, interface_width: f64) -> usize {
    let sides = || domain.min().iter().zip(domain.max()).map(|(min, max)| max - min);
    let (longest, dimension) = (sides().fold(0.0, f64::max), domain.dimension());
    let fullness: f64 = sides().map(|side| side / longest).product();
    let [fewest, most] =
        NODE_RANGES[dimension - 1].map(|nodes| (nodes / fullness).powf(1.0 / dimension as f64));
    let cells = (NODES_PER_INTERFACE * longest / interface_width).max(fewest).min(most).round() as usize;
    cells.saturating_add(1).min(limits::grid_side(dimension))
}

/// A grid over the domain, of which only the nodes inside are evaluated.
pub struct Lattice {
    grid: Grid,
    inside: Vec<bool>,
    /// The nodes just outside, in layers from the wall on.
    margin: Vec<Vec<usize>>,
    /// The coordinates of the nodes inside.
    points: Array2<f64>,
}

impl Lattice {
    /// The lattice of the snapshots.
    pub fn new(case: &Case) -> Result<Self> {
        let domain = &case.domain;
        Self::over(domain, case.output.resolution.unwrap_or_else(|| resolution(domain, f64::INFINITY)))
    }

    /// A coarser lattice for the animation, if this one is much finer than a frame can show.
    pub fn for_frames(&self, domain: &Domain) -> Result<Option<Self>> {
        let dimension = self.grid.dimension();
        let excess = self.inside.len() as f64 / FRAME_NODES[dimension - 1];
        // A small saving would not pay for evaluating the snapshots twice.
        if excess < 1.5 {
            return Ok(None);
        }
        let longest = self.grid.shape().iter().fold(0, |most, &nodes| nodes.max(most));
        Self::over(domain, (longest as f64 / excess.powf(1.0 / dimension as f64)) as usize).map(Some)
    }

    /// With this many `nodes` along the longest side.
    fn over(domain: &Domain, nodes: usize) -> Result<Self> {
        let mut shape = Grid::covering(domain.min(), domain.max(), nodes)?.shape().to_vec();
        // A thin domain still needs nodes across it.
        shape.iter_mut().for_each(|count| *count = nodes.min(9).max(*count));
        let grid = Grid::new(domain.min(), domain.max(), &shape)?;
        let inside = at_each_node(&grid, |_, point| domain.contains(point));
        let (margin, points) = (margin(&inside, &shape), points_of(&grid, &inside)?);
        Ok(Self { grid, inside, margin, points })
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// How many fields to evaluate together.
    pub fn batch_size(&self) -> usize {
        (BATCH_VALUES / self.inside.len()).max(1)
    }

    /// A row for each field, to be [spread](Self::spread).
    pub fn values(&self, fields: &[Field]) -> Result<Array2<f64>> {
        Ok(Field::values_of(fields, self.points.view())?)
    }

    pub fn chemical_potentials(&self, fields: &[Field]) -> Result<Array2<f64>> {
        if fields.is_empty() {
            return Ok(Array2::zeros((0, 0)));
        }
        Ok(Field::chemical_potentials_of(fields, self.points.view())?)
    }

    /// Puts the values of the nodes inside onto the whole grid.
    ///
    /// Pictures interpolate up to the wall, and need values just beyond it. Each node there takes the mean of its
    /// neighbours nearer the wall, since the modes of a small piece mean nothing outside it.
    pub fn spread(&self, values: ArrayView1<f64>) -> Result<gtransnet_output::Field> {
        let mut values = values.iter().copied();
        let next = |&is_inside: &bool| if is_inside { values.next().unwrap_or(f64::NAN) } else { f64::NAN };
        let mut all: Vec<f64> = self.inside.iter().map(next).collect();
        for layer in &self.margin {
            let mean_around = |&node: &usize| {
                let known = neighbours(node, self.grid.shape())
                    .map(|other| all[other])
                    .filter(|value| !value.is_nan());
                let (sum, count) = known.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
                sum / count
            };
            let means: Vec<f64> = layer.iter().map(mean_around).collect();
            layer.iter().zip(means).for_each(|(&node, mean)| all[node] = mean);
        }
        self.masked(all)
    }

    /// A function at every node, or only at those inside the domain.
    pub fn tabulate(
        &self,
        function: impl Fn(&[f64]) -> f64 + Sync,
        only_inside: bool,
    ) -> Result<gtransnet_output::Field> {
        self.masked(at_each_node(&self.grid, |node, point| {
            if self.inside[node] || !only_inside { function(point) } else { f64::NAN }
        }))
    }

    fn masked(&self, values: Vec<f64>) -> Result<gtransnet_output::Field> {
        Ok(gtransnet_output::Field::new(self.grid.clone(), values)?
            .with_inside(self.inside.iter().copied())?)
    }
}

/// The coordinates along the grid's last axis, which varies fastest. Its nodes form lines along that axis.
fn along_lines(grid: &Grid) -> Vec<f64> {
    let last = grid.dimension() - 1;
    (0..grid.shape()[last]).map(|index| grid.coordinate(last, index)).collect()
}

/// The first node of a line.
fn line_start(grid: &Grid, mut line: usize) -> Vec<f64> {
    let mut point = grid.min().to_vec();
    for axis in (0..grid.dimension() - 1).rev() {
        point[axis] = grid.coordinate(axis, line % grid.shape()[axis]);
        line /= grid.shape()[axis];
    }
    point
}

/// A function of each node's number and coordinates, without a table of all the coordinates.
fn at_each_node<T: Clone + Default + Send>(
    grid: &Grid,
    function: impl Fn(usize, &[f64]) -> T + Sync,
) -> Vec<T> {
    let (along, last) = (along_lines(grid), grid.dimension() - 1);
    let mut results = vec![T::default(); grid.shape().iter().product()];
    results.par_chunks_mut(along.len()).enumerate().for_each(|(line, results)| {
        let mut point = line_start(grid, line);
        for (index, result) in results.iter_mut().enumerate() {
            point[last] = along[index];
            *result = function(line * along.len() + index, &point);
        }
    });
    results
}

/// The coordinates of the marked nodes, one in each row.
fn points_of(grid: &Grid, marked: &[bool]) -> Result<Array2<f64>> {
    let (along, dimension) = (along_lines(grid), grid.dimension());
    let count = marked.iter().filter(|&&is_marked| is_marked).count();
    let mut coordinates = Vec::with_capacity(count * dimension);
    for (line, marked) in marked.chunks(along.len()).enumerate() {
        let mut point = line_start(grid, line);
        for (&coordinate, _) in along.iter().zip(marked).filter(|&(_, &is_marked)| is_marked) {
            point[dimension - 1] = coordinate;
            coordinates.extend(point.iter().copied());
        }
    }
    Ok(Array2::from_shape_vec((count, dimension), coordinates)?)
}

/// The nodes next to one along each axis.
fn neighbours(node: usize, shape: &[usize]) -> impl Iterator<Item = usize> {
    (0..shape.len()).flat_map(move |axis| {
        let stride: usize = shape[axis + 1..].iter().product();
        let index = node / stride % shape[axis];
        [(index > 0).then(|| node - stride), (index + 1 < shape[axis]).then(|| node + stride)]
            .into_iter()
            .flatten()
    })
}

/// The nodes outside that interpolation reaches, by their number of steps from the inside.
fn margin(inside: &[bool], shape: &[usize]) -> Vec<Vec<usize>> {
    let near = widen(inside.to_vec(), shape);
    let (mut is_known, mut layers) = (inside.to_vec(), Vec::new());
    let mut open: Vec<usize> = (0..inside.len()).filter(|&node| near[node] && !inside[node]).collect();
    while !open.is_empty() {
        let layer: Vec<usize>;
        (layer, open) =
            open.into_iter().partition(|&node| neighbours(node, shape).any(|other| is_known[other]));
        layer.iter().for_each(|&node| is_known[node] = true);
        layers.push(layer);
    }
    layers
}

/// Marks every node within [`MARGIN`] of a marked one along each axis.
fn widen(mut marked: Vec<bool>, shape: &[usize]) -> Vec<bool> {
    let merge = |marks: &mut [bool], others: &[bool]| {
        marks.iter_mut().zip(others).for_each(|(mark, other)| *mark |= other);
    };
    for axis in 0..shape.len() {
        // Within a block, neighbours along the axis lie `stride` apart.
        let stride: usize = shape[axis + 1..].iter().product();
        let (before, block_size) = (marked.clone(), shape[axis] * stride);
        for (block, before) in marked.chunks_mut(block_size).zip(before.chunks(block_size)) {
            for shift in (1..=MARGIN).map(|nodes| block_size.min(nodes * stride)) {
                merge(&mut block[shift..], before);
                merge(block, &before[shift..]);
            }
        }
    }
    marked
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_node_widens_to_a_box_that_stops_at_the_faces() {
        let shape = [7, 4, 6];
        let indices = || ndarray::indices(shape).into_iter();
        let marked = indices().map(|index| index == (3, 0, 5)).collect();
        let expected = indices().map(|(x, y, z)| (1..=5).contains(&x) && y <= 2 && z >= 3);
        assert_eq!(widen(marked, &shape), Vec::from_iter(expected));
    }

    #[test]
    fn nodes_come_in_the_order_of_the_grid() {
        for dimension in 1..=3 {
            let grid =
                Grid::new(&[-1.0; 3][..dimension], &[0.3; 3][..dimension], &[3, 4, 5][..dimension]).unwrap();
            let points = grid.points();
            let is_right = at_each_node(&grid, |node, point| points.row(node).to_vec() == point);
            assert_eq!(points_of(&grid, &is_right).unwrap(), points);
        }
    }
}
