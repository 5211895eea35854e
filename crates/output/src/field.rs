//! Values on a uniform lattice.

use std::path::Path;

use ndarray::{Array2, ArrayViewD};
use ndarray_npy::{ViewNpyExt, WriteNpyExt};

use crate::{Error, Result, file::read_with, write_atomic};

/// A uniform lattice in 1, 2 or 3 dimensions, whose first and last nodes lie on the faces of a box.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    min: Vec<f64>,
    max: Vec<f64>,
    shape: Vec<usize>,
}

impl Grid {
    /// The lattice from the corner `min` to the corner `max` with `shape[axis]` nodes along each axis.
    pub fn new(min: &[f64], max: &[f64], shape: &[usize]) -> Result<Self> {
        let valid = (1..=3).contains(&shape.len())
            && [min.len(), max.len()] == [shape.len(); 2]
            && min.iter().zip(max).all(|(low, high)| low < high && (high - low).is_normal())
            && shape.iter().all(|&nodes| nodes >= 2)
            && shape.iter().map(|&nodes| nodes as f64).product::<f64>() <= 2f64.powi(31);
        let (min, max, shape) = (min.to_vec(), max.to_vec(), shape.to_vec());
        if valid { Ok(Self { min, max, shape }) } else { Err(Error::Grid { min, max, shape }) }
    }

    /// A lattice with nearly square cells and `nodes` nodes along the box's longest side.
    pub fn covering(min: &[f64], max: &[f64], nodes: usize) -> Result<Self> {
        let sides = || min.iter().zip(max).map(|(low, high)| high - low);
        let longest = sides().fold(0.0, f64::max);
        let along = |side: f64| ((side / longest * (nodes as f64 - 1.0)).round().max(1.0) + 1.0) as usize;
        Self::new(min, max, &sides().map(along).collect::<Vec<_>>())
    }

    /// The lower corner of the box.
    pub fn min(&self) -> &[f64] {
        &self.min
    }

    /// The upper corner of the box.
    pub fn max(&self) -> &[f64] {
        &self.max
    }

    /// The number of nodes along each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.shape.len()
    }

    /// The nodes, one in each row, with the last coordinate varying fastest. [`Field::new`] uses this order.
    pub fn points(&self) -> Array2<f64> {
        Array2::from_shape_fn((self.node_count(), self.dimension()), |(node, axis)| {
            self.coordinate(axis, self.index_along(axis, node))
        })
    }

    /// The coordinate along `axis` of the nodes that have this index along it.
    pub fn coordinate(&self, axis: usize, index: usize) -> f64 {
        let fraction = index as f64 / (self.shape[axis] - 1) as f64;
        if fraction == 1.0 { self.max[axis] } else { self.min[axis] + fraction * self.side(axis) }
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.shape.iter().product()
    }

    pub(crate) fn side(&self, axis: usize) -> f64 {
        self.max[axis] - self.min[axis]
    }

    /// The distance between neighbours along `axis`.
    pub fn spacing(&self, axis: usize) -> f64 {
        self.side(axis) / (self.shape[axis] - 1) as f64
    }

    /// How far apart, in the order of [`Grid::points`], two neighbours along `axis` are.
    pub fn stride(&self, axis: usize) -> usize {
        self.shape[axis + 1..].iter().product()
    }

    /// The index along `axis` of the node with this number.
    pub fn index_along(&self, axis: usize, node: usize) -> usize {
        node / self.stride(axis) % self.shape[axis]
    }

    /// The nodes before and after `node` along `axis`; `node` itself stands in beyond a face.
    pub fn neighbours(&self, axis: usize, node: usize) -> [usize; 2] {
        let (index, stride) = (self.index_along(axis, node), self.stride(axis));
        [
            if index > 0 { node - stride } else { node },
            if index + 1 < self.shape[axis] { node + stride } else { node },
        ]
    }

    fn one_for_each_node<T>(&self, what: &'static str, items: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
        let items = Vec::from_iter(items);
        Error::check_length(what, self.node_count(), items.len())?;
        Ok(items)
    }

    fn view<'a, T>(&self, items: &'a [T]) -> ArrayViewD<'a, T> {
        ArrayViewD::from_shape(self.shape(), items).expect("there is an item for each node")
    }
}

/// A value at every node of a [`Grid`], and which nodes lie inside the domain.
///
/// Arrays are indexed `[x, y, z]`, here and in `.npy` files, like NumPy's `meshgrid(..., indexing="ij")`.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    grid: Grid,
    // Flat, in the order of the nodes: loops over arrays of any dimension are several times slower.
    pub(crate) values: Vec<f64>,
    pub(crate) inside: Vec<bool>,
}

impl Field {
    /// A field with values in the order of [`Grid::points`] and every node inside.
    pub fn new(grid: Grid, values: impl IntoIterator<Item = f64>) -> Result<Self> {
        let values = grid.one_for_each_node("values, one for each node", values)?;
        Ok(Self { inside: vec![true; values.len()], grid, values })
    }

    /// Says which nodes lie inside the domain, in the order of [`Grid::points`].
    ///
    /// Figures use the values up to two cells outside, which should continue the field smoothly or be NaN.
    pub fn with_inside(mut self, inside: impl IntoIterator<Item = bool>) -> Result<Self> {
        self.inside = self.grid.one_for_each_node("inside flags, one for each node", inside)?;
        Ok(self)
    }

    /// The lattice.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The values, inside and outside.
    pub fn values(&self) -> ArrayViewD<'_, f64> {
        self.grid.view(&self.values)
    }

    /// Which nodes lie inside the domain.
    pub fn inside(&self) -> ArrayViewD<'_, bool> {
        self.grid.view(&self.inside)
    }

    /// The least and greatest finite value inside the domain, if there is any.
    pub fn range(&self) -> Option<(f64, f64)> {
        extent(self.masked())
    }

    /// Writes the values atomically as a NumPy array of `float64`, with NaN outside the domain.
    pub fn write_npy(&self, path: impl AsRef<Path>) -> Result<()> {
        let (path, masked) = (path.as_ref(), Vec::from_iter(self.masked()));
        // The header takes 128 bytes.
        let mut bytes = Vec::with_capacity(128 + size_of_val(&masked[..]));
        let failure = |cause| Error::Write { path: path.into(), cause: std::io::Error::other(cause) };
        self.grid.view(&masked).write_npy(&mut bytes).map_err(failure)?;
        write_atomic(path, bytes)
    }

    /// Reads a NumPy array of `float64` as a field on the box from `min` to `max`. NaN marks the outside.
    pub fn read_npy(path: impl AsRef<Path>, min: &[f64], max: &[f64]) -> Result<Self> {
        read_with(path.as_ref(), |bytes| {
            // A view checks the header against the file's length before anything is allocated. It needs
            // the data to be aligned.
            let mut buffer = vec![0u8; bytes.len() + 8];
            let start = buffer.as_ptr().addr().wrapping_neg() % 8;
            let aligned = &mut buffer[start..start + bytes.len()];
            aligned.copy_from_slice(bytes);
            let values = ArrayViewD::<f64>::view_npy(aligned)?;
            let field = Self::new(Grid::new(min, max, values.shape())?, values.iter().copied())?;
            Ok(field.with_inside(values.iter().map(|value| !value.is_nan()))?)
        })
    }

    pub(crate) fn masked(&self) -> impl Iterator<Item = f64> {
        self.values.iter().zip(&self.inside).map(|(&value, &inside)| if inside { value } else { f64::NAN })
    }

    pub(crate) fn fills_grid(&self) -> bool {
        !self.inside.contains(&false)
    }

    /// The values in the order of the nodes, with gaps just outside the domain filled from their neighbours,
    /// so that interpolation reaches the wall.
    pub(crate) fn extended(&self) -> Vec<f64> {
        let mut values = self.values.clone();
        let strides = Vec::from_iter((0..self.grid.dimension()).map(|axis| self.grid.stride(axis)));
        let mut gaps: Vec<usize> = (self.inside.iter().enumerate())
            .filter_map(|(node, inside)| (!inside && !values[node].is_finite()).then_some(node))
            .collect();
        // A cubic stencil reaches two nodes along each axis.
        for _ in 0..2 * self.grid.dimension() {
            let is_known = |node: usize| values.get(node).is_some_and(|value| value.is_finite());
            let mean_around = |&node: &usize| {
                // Most gaps are far from any value, which is quickly seen if the faces are ignored.
                if !strides
                    .iter()
                    .any(|&stride| is_known(node.wrapping_sub(stride)) || is_known(node + stride))
                {
                    return f64::NAN;
                }
                let around = (0..self.grid.dimension()).flat_map(|axis| self.grid.neighbours(axis, node));
                let known = around.map(|node| values[node]).filter(|value| value.is_finite());
                let (sum, count) = known.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
                sum / count
            };
            let means: Vec<f64> = gaps.iter().map(mean_around).collect();
            gaps.iter().zip(means).for_each(|(&node, mean)| values[node] = mean);
            gaps.retain(|&node| !values[node].is_finite());
        }
        values
    }

    /// A smooth function at the nodes that is negative inside: the mask with its staircase blurred.
    pub(crate) fn blurred_mask(&self) -> Vec<f64> {
        let mut level: Vec<f64> = self.inside.iter().map(|&inside| if inside { -1.0 } else { 1.0 }).collect();
        for axis in (0..self.grid.dimension()).cycle().take(3 * self.grid.dimension()) {
            let blur = |node| {
                let [before, after] = self.grid.neighbours(axis, node);
                0.25 * (level[before] + level[after]) + 0.5 * level[node]
            };
            level = (0..level.len()).map(blur).collect();
        }
        level
    }
}

/// The least and greatest of the finite values.
pub(crate) fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}
