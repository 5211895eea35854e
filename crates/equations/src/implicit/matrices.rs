//! The modes of a piece in double precision, and products with them.

use gtransnet_glue::moment_matrix;
use gtransnet_linalg::{SmallMatrix, product};
use gtransnet_tiles::Kind;
use ndarray::{Array1, Array2, ArrayView1, Axis, ShapeBuilder, aview1};

/// A kind's matrices in double precision, with a row for each point or moment.
pub(super) struct Matrices {
    values: Array2<f64>,
    /// One for each axis, if any term has a flux.
    gradients: Vec<Array2<f64>>,
    pub moments: Array2<f64>,
    pub weights: Array1<f64>,
}

impl Matrices {
    pub fn new(kind: &Kind, functions: usize, dimension: usize) -> Self {
        let (points, width) = (kind.points.len(), kind.eigenvalues.len());
        let transposed = |matrix: &SmallMatrix, first: usize| {
            Array2::from_shape_fn((points, width).f(), |(point, mode)| {
                if mode < functions { matrix.row(mode)[first + point].into() } else { 0.0 }
            })
        };
        let mut values = transposed(&kind.values, 0);
        values.column_mut(0).fill(1.0);
        let along_each_axis =
            |stacked| (0..dimension).map(|axis| transposed(stacked, axis * kind.weights.len())).collect();
        let gradients = kind.gradients.as_ref().map_or(Vec::new(), along_each_axis);
        Self {
            values,
            gradients,
            moments: moment_matrix(kind),
            weights: aview1(&kind.weights[..points]).to_owned(),
        }
    }

    /// The number of a function's coordinates.
    pub fn width(&self) -> usize {
        self.values.ncols()
    }

    /// The values of the modes, or their slopes along an axis.
    pub fn modes(&self, axis: Option<usize>) -> &Array2<f64> {
        axis.map_or(&self.values, |axis| &self.gradients[axis])
    }

    /// Those of the function with these coordinates.
    pub fn evaluate(&self, coordinates: ArrayView1<f64>, axis: Option<usize>) -> Array1<f64> {
        times(self.modes(axis).view(), coordinates)
    }

    /// ⨍ term · vₖ, or the same with its slope. A constant is left out of the products with vₖ, as the matrices are rounded.
    pub fn project(&self, term: &Array1<f64>, axis: Option<usize>) -> Array1<f64> {
        let mean = if axis.is_none() { term.dot(&self.weights) } else { 0.0 };
        let mut coordinates = times(self.modes(axis).t(), ((term - mean) * &self.weights).view());
        coordinates[0] = mean;
        coordinates
    }
}

pub(super) fn times(matrix: ndarray::ArrayView2<f64>, vector: ArrayView1<f64>) -> Array1<f64> {
    product(matrix, vector.insert_axis(Axis(1))).remove_axis(Axis(1))
}
