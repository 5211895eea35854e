//! The grid on which fields are exported and drawn.

use anyhow::Result;
use gtransnet::{Domain, Field};
use gtransnet_output::Grid;
use ndarray::{Array2, ArrayD, ArrayView1, Axis};
use rayon::prelude::*;

use crate::case::Case;
use crate::limits;

/// Pictures are interpolated smoothly, so few nodes across an interface are enough.
const NODES_PER_INTERFACE: f64 = 2.0;

/// The fewest and most nodes that are chosen for the whole grid, by dimension.
const NODE_RANGES: [[f64; 2]; 3] = [[500.0, 2e4], [1e4, 1e6], [6e4, 2e6]];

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

/// A grid over the domain, of which only the nodes inside and just outside are evaluated.
pub struct Lattice {
    grid: Grid,
    inside: Vec<bool>,
    /// The evaluated nodes, and their coordinates.
    near: Vec<usize>,
    points: Array2<f64>,
}

impl Lattice {
    pub fn new(case: &Case) -> Result<Self> {
        let domain = &case.domain;
        let nodes = case.output.resolution.unwrap_or_else(|| resolution(domain, f64::INFINITY));
        let mut shape = Grid::covering(domain.min(), domain.max(), nodes)?.shape().to_vec();
        // A thin domain still needs nodes across it.
        shape.iter_mut().for_each(|count| *count = nodes.min(9).max(*count));
        let grid = Grid::new(domain.min(), domain.max(), &shape)?;
        let points = grid.points();
        let coordinates = points.as_slice().unwrap_or_default();
        let inside: Vec<bool> =
            coordinates.par_chunks(shape.len()).map(|point| domain.contains(point)).collect();
        let widened = widen(ArrayD::from_shape_vec(shape, inside.clone())?);
        let near: Vec<usize> =
            widened.iter().enumerate().filter(|(_, is_near)| **is_near).map(|(node, _)| node).collect();
        Ok(Self { points: points.select(Axis(0), &near), grid, inside, near })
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

    /// Puts the values of the evaluated nodes onto the whole grid.
    pub fn spread(&self, values: ArrayView1<f64>) -> Result<gtransnet_output::Field> {
        let mut all = vec![f64::NAN; self.inside.len()];
        self.near.iter().zip(values).for_each(|(&node, &value)| all[node] = value);
        self.masked(all)
    }

    /// A function at every node, or only at those inside the domain.
    pub fn tabulate(
        &self,
        function: impl Fn(&[f64]) -> f64 + Sync,
        only_inside: bool,
    ) -> Result<gtransnet_output::Field> {
        let points = self.grid.points();
        let nodes = points.as_slice().unwrap_or_default().par_chunks(self.grid.dimension()).zip(&self.inside);
        self.masked(
            nodes
                .map(|(point, &inside)| if inside || !only_inside { function(point) } else { f64::NAN })
                .collect(),
        )
    }

    fn masked(&self, values: Vec<f64>) -> Result<gtransnet_output::Field> {
        Ok(gtransnet_output::Field::new(self.grid.clone(), values)?
            .with_inside(self.inside.iter().copied())?)
    }
}

/// Marks every node within [`MARGIN`] of a marked one along each axis.
fn widen(mut marked: ArrayD<bool>) -> ArrayD<bool> {
    for axis in 0..marked.ndim() {
        for mut lane in marked.lanes_mut(Axis(axis)) {
            let before = lane.to_vec();
            for (node, mark) in lane.iter_mut().enumerate() {
                *mark =
                    before[node.saturating_sub(MARGIN)..before.len().min(node + MARGIN + 1)].contains(&true);
            }
        }
    }
    marked
}
