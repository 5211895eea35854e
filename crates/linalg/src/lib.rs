//! Factorisations and the streaming kernel of gtransnet.
//!
//! This is the only crate that knows a back end: faer, or ndarray-linalg with the feature `lapack`.
//! Work is divided by the shapes alone, never by the number of threads, so results are the same
//! bytes however many threads run.
//!
//! The crate serves the other gtransnet crates and is no stable interface. As in ndarray, shapes that
//! do not match are a bug in the caller and panic.

mod backend;
mod batch;
mod dense;
mod householder;
mod lanes;
mod least_squares;
mod lu;
mod qr;
mod share;
mod simd;
mod small;
mod stream;
mod strips;

#[cfg(feature = "lapack")]
pub use backend::TextbookQr;
pub use backend::{singular_vectors, small_symmetric_eigen, symmetric_eigen};
pub use batch::{Affine, Arithmetic};
pub use dense::{
    assign, copy, divide_by_upper, gram, inverse_gram, multiply, product, solve_upper,
    solve_upper_transposed, zeros,
};
pub use lanes::{LANES, Lanes, Number, Position, Vector};
pub use least_squares::{LeastSquares, RIDGE};
pub use lu::Lu;
pub use pulp;
pub use qr::Qr;
pub use share::share_each;
pub use simd::{Prefetcher, instruction_set, instructions, vectorized};
pub use small::{Rows, SmallMatrix};
pub use stream::{BLOCK, Block, Precision, Read, RowMatrix, Write, fused_pass};
pub use strips::{Strips, Weights};

/// Why a factorisation or an allocation failed.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum LinalgError {
    /// An iterative decomposition gave up, which in practice means that its input was not finite.
    #[error("the {what} of order {order} did not converge")]
    NoConvergence {
        /// The decomposition.
        what: &'static str,
        /// The order of the matrix.
        order: usize,
    },
    /// The system refused the memory.
    #[error("could not allocate {bytes} bytes; use fewer features or points")]
    OutOfMemory {
        /// The size asked for.
        bytes: usize,
    },
}
