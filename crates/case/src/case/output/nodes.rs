//! How many nodes the grid of the snapshots has.

use gtransnet_solver::Domain;

use crate::limits;

/// Pictures are interpolated smoothly, so few nodes across an interface are enough.
const NODES_PER_INTERFACE: f64 = 2.0;

/// The nodes along the domain's measure over its wall's. A ball gets 12 along its radius, and flat facets between
/// them then lose under half a per cent of its volume.
const NODES_PER_THICKNESS: f64 = 4.0;

/// The fewest and most nodes that are chosen for the whole grid, by dimension.
const NODE_RANGES: [[f64; 2]; 3] = [[500.0, 2e4], [1e4, 1e6], [6e4, 2e6]];

/// By dimension, the most nodes that a frame of the animation is drawn from. It has too few pixels to show more.
pub const FRAME_NODES: [f64; 3] = [f64::INFINITY, 2.5e5, 5e5];

/// How many values are held at once.
pub const BATCH_VALUES: usize = 1 << 23;

/// The default number of nodes along the longest side: enough for the interfaces and for the pores.
pub fn resolution(domain: &Domain, interface_width: f64) -> usize {
    let sides = || domain.min().iter().zip(domain.max()).map(|(min, max)| max - min);
    let (longest, dimension) = (sides().fold(0.0, f64::max), domain.dimension());
    let fullness: f64 = sides().map(|side| side / longest).product();
    let [fewest, most] =
        NODE_RANGES[dimension - 1].map(|nodes| (nodes / fullness).powf(1.0 / dimension as f64));
    let mut per_length = NODES_PER_INTERFACE / interface_width;
    // Any grid has the faces of its own box exactly.
    if domain.measure() < (1.0 - 1e-9) * sides().product::<f64>() {
        per_length = per_length.max(NODES_PER_THICKNESS * domain.boundary_measure() / domain.measure());
    }
    let cells = (per_length * longest).max(fewest).min(most).round() as usize;
    cells.saturating_add(1).min(limits::grid_side(dimension))
}
