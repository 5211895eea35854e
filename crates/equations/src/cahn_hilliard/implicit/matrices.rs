//! The modes of a piece in double precision, and products with them.

use gtransnet_glue::moment_matrix;
use gtransnet_linalg::{SmallMatrix, product};
use gtransnet_tiles::Kind;
use ndarray::{Array1, Array2, ShapeBuilder, aview1};

/// A kind's matrices in double precision, with a row for each point or moment.
pub(super) struct Matrices {
    pub values: Array2<f64>,
    /// One for each axis, if the mobility varies.
    pub gradients: Vec<Array2<f64>>,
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
}

/// ⨍ factor · aₖ bₗ, where `factors` hold the weights too.
pub(super) fn weighted_product(a: &Array2<f64>, factors: Array1<f64>, b: &Array2<f64>) -> Array2<f64> {
    product(a.t(), with_rows_scaled(b, &factors).view())
}

pub(super) fn with_rows_scaled(matrix: &Array2<f64>, factors: &Array1<f64>) -> Array2<f64> {
    let mut scaled = matrix.clone();
    scaled.columns_mut().into_iter().for_each(|mut column| column *= factors);
    scaled
}

/// The coordinates of values at the points. A constant is left out of the products, as the matrices are rounded.
pub(super) fn project(matrices: &Matrices, values: Array1<f64>) -> Array1<f64> {
    let mean = values.dot(&matrices.weights);
    let mut coordinates = ((values - mean) * &matrices.weights).dot(&matrices.values);
    coordinates[0] = mean;
    coordinates
}
