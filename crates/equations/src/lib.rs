//! The equations on tiles, one module for each.
//!
//! The crate serves the other gtransnet crates and is no stable interface.

mod cahn_hilliard;

pub use cahn_hilliard::{Fit, Outlook, STEEP, SpatialAccuracy, Tiled, Verdict};
