//! The paper's dynamic runs, with everything that it states about them.
//!
//! The binary of the same name runs each on the paper's network, and `converged` runs them all on tiles.

pub mod coarsening_2d;
pub mod coarsening_3d;
pub mod degenerate_mobility;
pub mod irregular_domains;
pub mod shape_relaxation;

use anyhow::Result;

use crate::Options;
use crate::dynamics::Case;

/// One of the paper's experiments.
pub struct Dynamic {
    /// Its name.
    pub name: &'static str,
    /// Its runs.
    pub cases: fn(&Options) -> Result<Vec<Case>>,
    /// The values of u in the two phases.
    pub wells: [f64; 2],
}

/// All of them, in the paper's order.
pub const DYNAMICS: [Dynamic; 5] = [
    Dynamic { name: "shape-relaxation", cases: shape_relaxation::cases, wells: [-1.0, 1.0] },
    Dynamic { name: "coarsening-2d", cases: coarsening_2d::cases, wells: [-1.0, 1.0] },
    Dynamic { name: "irregular-domains", cases: irregular_domains::cases, wells: [0.0, 1.0] },
    Dynamic { name: "coarsening-3d", cases: coarsening_3d::cases, wells: [-1.0, 1.0] },
    Dynamic { name: "degenerate-mobility", cases: degenerate_mobility::cases, wells: [-1.0, 1.0] },
];
