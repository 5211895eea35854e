//! The four operations that a back end supplies: product, triangular solve, eigenproblem and SVD.

#[cfg(not(feature = "lapack"))]
mod faer;
#[cfg(feature = "lapack")]
mod lapack;

#[cfg(not(feature = "lapack"))]
pub use self::faer::*;
#[cfg(feature = "lapack")]
pub use self::lapack::*;

#[derive(Clone, Copy)]
pub enum Triangle {
    Upper,
    Lower,
}
