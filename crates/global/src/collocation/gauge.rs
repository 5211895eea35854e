//! The matrices that the energy is measured with.

use gtransnet_basis::{Network, Operator};
use gtransnet_linalg::{Precision, RowMatrix, divide_by_upper, gram, zeros};
use gtransnet_model::SolverError;
use gtransnet_stepping::Scheme;
use ndarray::{Array2, ArrayView1, ArrayView2};

use crate::nodes::Nodes;

pub(super) struct Gauge {
    /// √w times the basis at the quadrature points.
    pub values: RowMatrix,
    /// The mean of ∇vᵢ·∇vⱼ.
    stiffness: RowMatrix,
}

impl Gauge {
    /// From the weighted values and gradients of the orthonormal basis.
    pub fn new(
        values: ArrayView2<f64>,
        gradients: &[Array2<f64>],
        precision: Precision,
    ) -> Result<Self, SolverError> {
        let stiffness =
            gradients.iter().fold(zeros(values.ncols(), values.ncols()), |sum, part| sum + gram(part.view()));
        let stiffness = RowMatrix::new(stiffness.view(), Precision::Double)?;
        Ok(Self { values: RowMatrix::new(values, precision)?, stiffness })
    }

    /// At nodes of its own, for the basis Φ S₁₁⁻¹.
    pub fn sample(
        network: &Network,
        nodes: &Nodes,
        triangle: ArrayView2<f64>,
        scheme: &Scheme,
    ) -> Result<Self, SolverError> {
        let operators =
            std::iter::once(Operator::Value).chain((0..nodes.points().ncols()).map(Operator::Partial));
        let mut matrices: Vec<Array2<f64>> =
            operators.clone().map(|_| zeros(nodes.len(), network.features())).collect();
        network.fill(
            nodes.points(),
            operators.zip(matrices.iter_mut().map(|matrix| matrix.view_mut())).collect(),
        );
        for matrix in &mut matrices {
            nodes.weigh(matrix.view_mut());
            divide_by_upper(matrix.view_mut(), triangle);
        }
        matrices[1..].iter_mut().for_each(|gradient| *gradient *= scheme.length_unit);
        Self::new(matrices[0].view(), &matrices[1..], scheme.precision)
    }

    pub fn mean_square_gradient(&self, coordinates: ArrayView1<f64>) -> f64 {
        self.stiffness.times(&[coordinates])[0].dot(&coordinates)
    }
}
