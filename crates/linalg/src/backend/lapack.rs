//! The back end on ndarray-linalg and the system's OpenBLAS.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2};
use ndarray_linalg::{Diag, Eigh, JobSvd, QRInto, SVDDC, SolveTriangular, UPLO};
use openblas_src as _;

use super::Triangle;
use crate::LinalgError;

/// Whether the back end spreads one product over the threads itself.
pub const THREADS_ITSELF: bool = true;

pub fn multiply(mut into: ArrayViewMut2<f64>, add: bool, scale: f64, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    general_mat_mul(scale, &a, &b, f64::from(add), &mut into);
}

pub fn solve_triangular(triangle: Triangle, matrix: ArrayView2<f64>, mut sides: ArrayViewMut2<f64>) {
    let triangle = match triangle {
        Triangle::Upper => UPLO::Upper,
        Triangle::Lower => UPLO::Lower,
    };
    let (matrix, packed) = (matrix.as_standard_layout(), sides.as_standard_layout().into_owned());
    match matrix.solve_triangular(triangle, Diag::NonUnit, &packed) {
        Ok(solution) => sides.assign(&solution),
        // A zero on the diagonal: the same outcome as dividing by it.
        Err(_) => sides.fill(f64::NAN),
    }
}

/// The ascending eigenvalues and the eigenvectors, as columns, of a symmetric matrix.
pub fn symmetric_eigen(matrix: ArrayView2<f64>) -> Result<(Array1<f64>, Array2<f64>), LinalgError> {
    let failed = LinalgError::NoConvergence { what: "eigenproblem", order: matrix.nrows() };
    matrix.eigh(UPLO::Lower).map_err(|_| failed)
}

/// OpenBLAS decides for itself when a matrix is too small to share.
pub use self::symmetric_eigen as small_symmetric_eigen;

/// The descending singular values and the right singular vectors, as columns, of a square matrix.
pub fn singular_vectors(matrix: ArrayView2<f64>) -> Result<(Array1<f64>, Array2<f64>), LinalgError> {
    match matrix.to_owned().svddc(JobSvd::Some) {
        Ok((_, values, Some(transposed))) => Ok((values, transposed.reversed_axes())),
        _ => Err(LinalgError::NoConvergence { what: "singular value decomposition", order: matrix.nrows() }),
    }
}

/// Least squares as in a textbook: LAPACK's reduced A = QR with Q formed, then R c = Qᵀb.
pub struct TextbookQr {
    q: Array2<f64>,
    r: Array2<f64>,
}

impl TextbookQr {
    /// Factorises a matrix with at least as many rows as columns.
    pub fn new(matrix: Array2<f64>) -> Result<Self, LinalgError> {
        let failed = LinalgError::NoConvergence { what: "QR factorisation", order: matrix.ncols() };
        let (q, r) = matrix.qr_into().map_err(|_| failed)?;
        Ok(Self { q, r })
    }

    /// The triangular factor R.
    pub fn r(&self) -> ArrayView2<'_, f64> {
        self.r.view()
    }

    /// The c that minimises ‖A c − b‖.
    pub fn solve(&self, b: ArrayView1<f64>) -> Array1<f64> {
        let mut c = self.q.t().dot(&b);
        for i in (0..c.len()).rev() {
            let known = self.r.row(i).slice(ndarray::s![i + 1..]).dot(&c.slice(ndarray::s![i + 1..]));
            c[i] = (c[i] - known) / self.r[[i, i]];
        }
        c
    }
}
