//! Random noise as a function of position.

use gtransnet_basis::{Purpose, Stream};

use crate::Domain;

/// A thin domain across a large box gets a coarser lattice rather than more nodes than this.
const MOST_NODES: f64 = 1.6e7;

/// Values uniform in ± an amplitude at the nodes of a lattice, and linear between them.
#[derive(Debug)]
pub(crate) struct Noise {
    axes: Vec<LatticeAxis>,
    values: Vec<f64>,
    amplitude: f64,
}

#[derive(Debug)]
struct LatticeAxis {
    start: f64,
    length: f64,
    cells: usize,
    /// One more than the cells, except on a periodic axis, whose last node is its first.
    nodes: usize,
}

impl Noise {
    pub fn new(domain: &Domain, spacing: f64, seed: u64, amplitude: f64) -> Self {
        let most_cells = MOST_NODES.powf(1.0 / domain.dimension() as f64);
        let axis = |axis: usize| {
            let (start, length) = (domain.min()[axis], domain.max()[axis] - domain.min()[axis]);
            // An offset that is no round number keeps rounding errors from deciding the count.
            let cells = (length / spacing + 0.618).clamp(1.0, most_cells) as usize;
            LatticeAxis { start, length, cells, nodes: cells + usize::from(!domain.periodic()[axis]) }
        };
        let axes: Vec<LatticeAxis> = (0..domain.dimension()).map(axis).collect();
        let mut stream = Stream::new(seed, Purpose::Noise);
        let values = (0..axes.iter().map(|axis| axis.nodes).product())
            .map(|_: usize| stream.uniform(-1.0, 1.0))
            .collect();
        Self { axes, values, amplitude }
    }

    pub fn at(&self, point: &[f64]) -> f64 {
        let corner = |corner: usize| {
            let (mut index, mut weight) = (0, 1.0);
            for (k, (axis, x)) in self.axes.iter().zip(point).enumerate() {
                let position = ((x - axis.start) / axis.length).clamp(0.0, 1.0) * axis.cells as f64;
                let (cell, side) = ((position as usize).min(axis.cells - 1), corner >> k & 1);
                weight *= 1.0 - (position - (cell + side) as f64).abs();
                index = index * axis.nodes + (cell + side) % axis.nodes;
            }
            weight * self.values[index]
        };
        self.amplitude * (0..1 << self.axes.len()).map(corner).sum::<f64>()
    }
}
