//! What a run costs with its pictures. The constants are fitted to `cargo xtask bench scaling sizes`.

use gtransnet_solver::{Method, Plan};

use super::grid::{BATCH_VALUES, FRAME_NODES};
use crate::case::Case;

/// By dimension, the seconds that one thread takes to draw a frame, and the bytes that it holds meanwhile.
const FRAME_SECONDS: [f64; 3] = [0.003, 0.008, 0.05];
const CANVAS_BYTES: [f64; 3] = [4e6, 6e6, 17e6];
/// A frame kept for the animation.
const FRAME_BYTES: f64 = 0.3e6;
/// A node's coordinates and marks, and what writing and drawing one snapshot holds for it.
const LATTICE_BYTES: f64 = 50.0;
const SNAPSHOT_BYTES: f64 = 50.0;
/// By dimension, the seconds to evaluate a field on tiles at a node, and to draw from it.
const NODE_SECONDS: [f64; 3] = [5e-8, 1e-7, 2e-7];
/// The rate at which one thread evaluates a global network.
const FLOPS: f64 = 40e9;
/// The share of its peak that a global network still holds while the pictures are drawn.
const NETWORK_RESIDENT: f64 = 0.5;
/// Tiles free many small blocks, which the allocator keeps. Drawing reuses only about this much of them.
const REUSED_BYTES: f64 = 16e6;

/// The peak bytes and the seconds of the whole run.
pub fn predict(case: &Case, plan: &Plan) -> (u64, f64) {
    let (domain, threads) = (&case.domain, rayon::current_num_threads() as f64);
    let sides = || domain.min().iter().zip(domain.max()).map(|(min, max)| max - min);
    let spacing = sides().fold(0.0, f64::max) / case.output.resolution.unwrap_or(1) as f64;
    let nodes: f64 = sides().map(|side| (side / spacing).max(1.0)).product();
    let inside = domain.measure() / sides().product::<f64>();
    let (snapshots, frames) = ((case.output.times.len() + 2) as f64, case.output.frames as f64);
    let (stills, axis) = (frames + 2.0 * snapshots, domain.dimension() - 1);

    // A snapshot has u and μ on all the nodes, and a frame only u, on fewer.
    let all_values = 2.0 * snapshots * nodes + frames * nodes.min(FRAME_NODES[axis]);
    let values = all_values.min((BATCH_VALUES as f64).max(2.0 * nodes));
    let settings = &plan.problem().settings;
    let layers = settings.layers.as_deref().filter(|_| settings.method != Some(Method::Tiles));
    let evaluation = match layers {
        // Each batch of stills evaluates the network once for u and at most once for μ.
        Some(layers) => {
            let weights = layers.windows(2).map(|pair| pair[0] * pair[1]).sum::<usize>() as f64;
            2.0 * weights * inside * nodes * (1.0 + (all_values / values).ceil()) / FLOPS
        }
        None => inside * all_values * NODE_SECONDS[axis],
    };

    let seconds = plan.seconds() + (evaluation + stills * FRAME_SECONDS[axis]) / threads;
    let at_nodes = (LATTICE_BYTES + threads * SNAPSHOT_BYTES) * nodes;
    let drawing = 16.0 * values + at_nodes + threads * CANVAS_BYTES[axis] + stills * FRAME_BYTES;
    let solver = plan.memory_bytes() as f64;
    let resident = if layers.is_some() { NETWORK_RESIDENT * solver } else { solver - REUSED_BYTES };
    (solver.max(resident + drawing) as u64, seconds)
}
