//! Seeded tanh networks with exact derivatives: the spatial basis of gtransnet.
//!
//! The hidden layers are drawn once from a seed and never trained:
//!
//! ψ₁(x) = tanh(γ (A (x − x_c) + R r)),  ψₗ = tanh(Wₗ ψₗ₋₁).
//!
//! The rows of A are uniform on the unit sphere, and Wₗ is normal with variance δ / Nₗ₋₁. With one layer
//! this is TransNet, whose offsets r are uniform on [0, 1]; with more it is GTransNet, with r on [−1, 1].
//! The features φⱼ are the neurons of the last layer.
//!
//! The `gtransnet` crate is the stable interface; what it does not re-export may change.

mod architecture;
mod evaluate;
mod network;
mod random;
mod tanh;

pub use architecture::{Architecture, BasisError};
pub use evaluate::Operator;
pub use network::Network;
pub use random::{Purpose, Stream, keyed};
