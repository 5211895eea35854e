//! The default back end, which needs no system library.

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::linalg::{matmul::matmul, triangular_solve};
use faer::{Accum, Par};
use faer_ext::IntoFaer;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2};

use super::Triangle;
use crate::{LinalgError, zeros};

/// Whether the back end spreads one product over the threads itself.
pub const THREADS_ITSELF: bool = false;

/// faer splits its sums by this number, so it must not follow the thread count.
const DEGREE: usize = 4;

pub fn multiply(into: ArrayViewMut2<f64>, add: bool, scale: f64, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    let mode = if add { Accum::Add } else { Accum::Replace };
    matmul(into.into_faer(), mode, a.into_faer(), b.into_faer(), scale, Par::Seq);
}

pub fn solve_triangular(triangle: Triangle, matrix: ArrayView2<f64>, sides: ArrayViewMut2<f64>) {
    let (matrix, sides) = (matrix.into_faer(), sides.into_faer());
    match triangle {
        Triangle::Upper => triangular_solve::solve_upper_triangular_in_place(matrix, sides, Par::Seq),
        Triangle::Lower => triangular_solve::solve_lower_triangular_in_place(matrix, sides, Par::Seq),
    }
}

/// The ascending eigenvalues and the eigenvectors, as columns, of a symmetric matrix.
pub fn symmetric_eigen(matrix: ArrayView2<f64>) -> Result<(Array1<f64>, Array2<f64>), LinalgError> {
    eigen(matrix, Par::rayon(DEGREE))
}

/// The same on the calling thread, for one of many small matrices.
pub fn small_symmetric_eigen(matrix: ArrayView2<f64>) -> Result<(Array1<f64>, Array2<f64>), LinalgError> {
    eigen(matrix, Par::Seq)
}

fn eigen(matrix: ArrayView2<f64>, par: Par) -> Result<(Array1<f64>, Array2<f64>), LinalgError> {
    let order = matrix.nrows();
    let (mut values, mut vectors) = (vec![0.0; order], zeros(order, order));
    let scratch = self_adjoint_evd_scratch::<f64>(order, ComputeEigenvectors::Yes, par, Default::default());
    self_adjoint_evd(
        matrix.into_faer(),
        DiagMut::from_slice_mut(&mut values),
        Some(vectors.view_mut().into_faer()),
        par,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .map_err(|_| LinalgError::NoConvergence { what: "eigenproblem", order })?;
    Ok((values.into(), vectors))
}

/// The descending singular values and the right singular vectors, as columns, of a square matrix.
pub fn singular_vectors(matrix: ArrayView2<f64>) -> Result<(Array1<f64>, Array2<f64>), LinalgError> {
    let order = matrix.nrows();
    let (mut values, mut vectors) = (vec![0.0; order], zeros(order, order));
    let par = Par::rayon(DEGREE);
    let (left, right) = (ComputeSvdVectors::No, ComputeSvdVectors::Thin);
    svd(
        matrix.into_faer(),
        DiagMut::from_slice_mut(&mut values),
        None,
        Some(vectors.view_mut().into_faer()),
        par,
        MemStack::new(&mut MemBuffer::new(svd_scratch::<f64>(
            order,
            order,
            left,
            right,
            par,
            Default::default(),
        ))),
        Default::default(),
    )
    .map_err(|_| LinalgError::NoConvergence { what: "singular value decomposition", order })?;
    Ok((values.into(), vectors))
}
