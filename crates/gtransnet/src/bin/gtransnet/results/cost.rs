//! What a run costs with its pictures. The constants are fitted to `cargo xtask bench scaling`.

use gtransnet::Plan;

use super::grid::BATCH_VALUES;
use crate::case::Case;

/// By dimension, the seconds that one thread takes to draw a frame, and the bytes that it holds meanwhile.
const FRAME_SECONDS: [f64; 3] = [0.003, 0.008, 0.05];
const CANVAS_BYTES: [f64; 3] = [4e6, 6e6, 17e6];
/// A frame kept for the animation.
const FRAME_BYTES: f64 = 0.3e6;
/// The rate at which one thread evaluates the network.
const FLOPS: f64 = 40e9;
/// The share of its peak that the solver still holds while the pictures are drawn.
const SOLVER_RESIDENT: f64 = 0.5;

/// The peak bytes and the seconds of the whole run.
pub fn predict(case: &Case, plan: &Plan) -> (u64, f64) {
    let (domain, threads) = (&case.domain, rayon::current_num_threads() as f64);
    let sides = || domain.min().iter().zip(domain.max()).map(|(min, max)| max - min);
    let spacing = sides().fold(0.0, f64::max) / case.output.resolution.unwrap_or(1) as f64;
    let nodes: f64 = sides().map(|side| (side / spacing).max(1.0)).product();
    let evaluated = nodes * domain.measure() / sides().product::<f64>();
    let stills = (case.output.frames + 2 * (case.output.times.len() + 2)) as f64;

    // Each batch of stills evaluates the network once for u and at most once for μ.
    let values = (stills * nodes).min(BATCH_VALUES as f64);
    let layers = plan.problem().settings.layers.as_deref().unwrap_or_default();
    let weights = layers.windows(2).map(|pair| pair[0] * pair[1]).sum::<usize>() as f64;
    let flops = 2.0 * weights * evaluated * (1.0 + (stills * nodes / values).ceil());

    let axis = domain.dimension() - 1;
    let seconds = plan.seconds() + (flops / FLOPS + stills * FRAME_SECONDS[axis]) / threads;
    let drawing = 16.0 * values + threads * (CANVAS_BYTES[axis] + 50.0 * nodes) + stills * FRAME_BYTES;
    let solver = plan.memory_bytes() as f64;
    (solver.max(SOLVER_RESIDENT * solver + drawing) as u64, seconds)
}
