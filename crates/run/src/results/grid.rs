//! The grid on which fields are exported and drawn.

use anyhow::{Context, Result};
use gtransnet_case::case::Case;
use gtransnet_case::case::output::nodes::{BATCH_VALUES, FRAME_NODES, resolution};
use gtransnet_output::Grid;
use gtransnet_solver::Domain;
use ndarray::{Array2, ArrayView1, ArrayView2, aview1};
use rayon::prelude::*;

use super::extension::Extension;
use super::wall;

/// A grid over the domain. Fields are evaluated at the nodes inside and on the wall, and continued beyond it.
pub struct Lattice {
    grid: Grid,
    inside: Vec<bool>,
    /// The coordinates of the nodes inside, and then of the extension's anchors.
    points: Array2<f64>,
    /// None if every node is inside.
    wall: Option<Wall>,
}

struct Wall {
    distance: gtransnet_output::Field,
    extension: Extension,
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
        let mut points = points_of(&grid, &inside)?;
        if points.nrows() == inside.len() {
            return Ok(Self { grid, inside, points, wall: None });
        }
        let crossings = wall::crossings(domain, &grid, &inside);
        let distance =
            gtransnet_output::Field::new(grid.clone(), wall::signed_distance(&grid, &inside, &crossings))?;
        let extension = Extension::new(&grid, &inside, crossings);
        points.reserve_rows(extension.anchors().len())?;
        for anchor in extension.anchors() {
            points.push_row(aview1(&anchor.point(&grid)[..grid.dimension()]))?;
        }
        Ok(Self { grid, inside, points, wall: Some(Wall { distance, extension }) })
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// About the distance from each node to the wall, and negative inside. None if every node is inside.
    pub fn wall_distance(&self) -> Option<&gtransnet_output::Field> {
        self.wall.as_ref().map(|wall| &wall.distance)
    }

    /// How many fields to evaluate together.
    pub fn batch_size(&self) -> usize {
        (BATCH_VALUES / self.inside.len()).max(1)
    }

    /// The points at which fields are evaluated.
    pub fn points(&self) -> ArrayView2<'_, f64> {
        self.points.view()
    }

    /// Puts a row of values onto the whole grid. The field knows which nodes are inside, and goes on a little beyond them.
    pub fn spread(&self, values: ArrayView1<f64>) -> Result<gtransnet_output::Field> {
        let mut values = values.iter().copied();
        let next = |&is_inside: &bool| if is_inside { values.next().unwrap_or(f64::NAN) } else { f64::NAN };
        let mut all: Vec<f64> = self.inside.iter().map(next).collect();
        if let Some(wall) = &self.wall {
            wall.extension.fill(&self.grid, &mut all, &Vec::from_iter(values));
        }
        Ok(gtransnet_output::Field::new(self.grid.clone(), all)?.with_inside(self.inside.iter().copied())?)
    }

    /// A function that is defined in the domain, on the whole grid.
    pub fn tabulate(&self, function: impl Fn(&[f64]) -> f64 + Sync) -> Result<gtransnet_output::Field> {
        let points = self.points.as_slice().context("the points are stored row by row")?;
        let values: Vec<f64> = points.par_chunks(self.grid.dimension()).map(&function).collect();
        self.spread(aview1(&values))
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

#[cfg(test)]
mod tests {
    use super::*;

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
