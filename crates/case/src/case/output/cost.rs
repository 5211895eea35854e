//! What a run costs with its pictures. The constants are fitted to `cargo xtask bench scaling sizes scan`.

use gtransnet_solver::{Method, Plan};

use super::nodes::{BATCH_VALUES, FRAME_NODES};
use crate::case::Case;

/// By dimension, the seconds that one thread takes to draw a frame, and the bytes that it holds meanwhile.
const FRAME_SECONDS: [f64; 3] = [0.0016, 0.003, 0.03];
const CANVAS_BYTES: [f64; 3] = [5e6, 6.5e6, 22e6];
/// By dimension, a frame that is kept for the animation.
const FRAME_BYTES: [f64; 3] = [0.07e6, 0.13e6, 0.07e6];
/// A node's coordinates and marks, and what writing and drawing one snapshot holds for it.
const LATTICE_BYTES: f64 = 28.0;
const SNAPSHOT_BYTES: f64 = 25.0;
/// By dimension, what is held for each value at a node inside. A curve is drawn through all of its values.
const VALUE_BYTES: [f64; 3] = [35.0, 15.0, 12.0];
/// What a porous body in 3D adds, for each cell of the grid that its inner walls cross.
const WALL_CELL_BYTES: f64 = 1.8e3;
/// By dimension, the seconds to evaluate a field on tiles at a node, and to draw from it.
const NODE_SECONDS: [f64; 3] = [5e-8, 1e-7, 2e-7];
/// What every run takes for its checkpoints, its curves and its report.
const LEAST_SECONDS: f64 = 0.02;
/// The rate at which one thread evaluates a global network.
const FLOPS: f64 = 40e9;
/// The share of its peak that a global network still holds while the pictures are drawn.
const NETWORK_RESIDENT: f64 = 0.5;
/// Tiles free many small blocks, which the allocator keeps. Drawing reuses only about this much of them.
const REUSED_BYTES: f64 = 7e6;

/// Of the stored fields that are read at once, so many copies are held while they are decoded and evaluated.
const FIELD_COPIES: f64 = 3.0;

/// The pixels of a snapshot's picture and of a frame, over those that a run gives them.
#[derive(Clone, Copy)]
pub struct Canvas {
    pub snapshot: f64,
    pub frame: f64,
}

/// How much there is to write and to draw.
struct Outputs {
    /// The dimension less one.
    axis: usize,
    fields: f64,
    nodes: f64,
    /// The share of the nodes that lies in the domain.
    inside: f64,
    /// In 3D, the area of the wall beyond that of the bounding box, in cells.
    wall_cells: f64,
    /// The size of a picture, beside that of a square domain.
    aspect: f64,
    /// The number of pictures.
    stills: f64,
    /// The values at nodes that are evaluated in all, and at once.
    all_values: f64,
    values: f64,
}

impl Outputs {
    fn of(case: &Case) -> Self {
        let domain = &case.domain;
        let sides = || domain.min().iter().zip(domain.max()).map(|(min, max)| max - min);
        let spacing = sides().fold(0.0, f64::max) / case.output.resolution.unwrap_or(1) as f64;
        let nodes: f64 = sides().map(|side| (side / spacing).max(1.0)).product();
        let inside = domain.measure() / sides().product::<f64>();
        let wall_cells = match sides().collect::<Vec<_>>()[..] {
            [a, b, c] => {
                (domain.boundary_measure() - 2.0 * (a * b + b * c + c * a)).max(0.0) / spacing.powi(2)
            }
            _ => 0.0,
        };
        let aspect = match sides().collect::<Vec<_>>()[..] {
            [a, b] => (a / b).min(b / a).max(0.3),
            _ => 1.0,
        };
        let (snapshots, frames) = ((case.output.times.len() + 2) as f64, case.output.frames as f64);
        let (stills, axis) = (frames + 2.0 * snapshots, domain.dimension() - 1);
        // A snapshot has u and μ on all the nodes, and a frame only u, on fewer.
        let fields = case.names.fields.len() as f64;
        let all_values = fields * (2.0 * snapshots * nodes + frames * nodes.min(FRAME_NODES[axis]));
        let values = all_values.min((BATCH_VALUES as f64).max(2.0 * fields * nodes));
        Self { axis, fields, nodes, inside, wall_cells, aspect, stills, all_values, values }
    }

    fn bytes(&self, canvas: Canvas) -> f64 {
        let threads = rayon::current_num_threads() as f64;
        let at_nodes = (LATTICE_BYTES + threads * self.fields * SNAPSHOT_BYTES) * self.nodes
            + WALL_CELL_BYTES * self.wall_cells;
        let pictures = threads * CANVAS_BYTES[self.axis] * canvas.snapshot.max(canvas.frame);
        let frames = self.stills * FRAME_BYTES[self.axis] * canvas.frame;
        VALUE_BYTES[self.axis] * self.inside * self.values + at_nodes + self.aspect * (pictures + frames)
    }
}

/// The peak bytes of drawing a stored run, of whose fields `stored` bytes are read at once.
pub fn of_drawing(case: &Case, canvas: Canvas, stored: u64) -> u64 {
    (Outputs::of(case).bytes(canvas) + FIELD_COPIES * stored as f64) as u64
}

/// The peak bytes of the whole run, and its seconds on [the reference machine](super::speed).
pub fn predict(case: &Case, plan: &Plan) -> (u64, f64) {
    let (outputs, threads) = (Outputs::of(case), rayon::current_num_threads() as f64);
    let Outputs { axis, nodes, inside, stills, all_values, values, .. } = outputs;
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

    let seconds = LEAST_SECONDS + plan.seconds() + (evaluation + stills * FRAME_SECONDS[axis]) / threads;
    let drawing = outputs.bytes(Canvas { snapshot: 1.0, frame: 1.0 });
    let solver = plan.memory_bytes() as f64;
    let resident = if layers.is_some() { NETWORK_RESIDENT * solver } else { solver - REUSED_BYTES };
    (solver.max(resident + drawing) as u64, seconds)
}
