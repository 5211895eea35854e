//! The streaming kernel: Bᵀ f(A x) in one trip through memory.
//!
//! A time step is bound by memory traffic. So each block of rows is multiplied by the vectors, handed
//! to the caller's pointwise function, and multiplied back while it is still in cache.

mod kernels;
mod matrix;
mod pass;

pub use matrix::{Precision, RowMatrix};
pub use pass::{Block, Read, Write, fused_pass};

/// The number of rows that the pointwise function sees at once.
pub const BLOCK: usize = 8;
