//! The wall energy that gives a contact angle θ, for any potential with two phases.
//!
//! With W for the height of F above its common tangent, an interface has the tension σ = ε∫√(2W) du. The energy
//! w = −ε cos θ ∫√(2W) du differs between the phases by σ cos θ, which is Young's law. Its slope vanishes in both, so
//! the wall leaves them as they are. Outside them the root counts as negative, and goes on as a straight line.

use std::f64::consts::PI;

use crate::{Phases, Potential};

const INTERVALS: usize = 256;

/// The root √(2W), linear between nodes.
#[derive(Clone, Default)]
pub struct Wetting {
    /// From one phase to the other. They crowd towards both, where a logarithm bends sharply.
    nodes: Vec<f64>,
    roots: Vec<f64>,
    /// The integral of the root up to each node, less half of the whole.
    integrals: Vec<f64>,
}

impl Wetting {
    /// For the phases in a window of u. Without any, as above a critical point, the energy is zero.
    pub fn new(potential: &Potential, window: [f64; 2]) -> Self {
        let gaps = Phases::within(potential, window).ok().flatten().unwrap_or_default();
        let (Some(&first), Some(last)) = (gaps.first(), gaps.last()) else { return Self::default() };
        let Phases { low, high, .. } = Phases { high: last.high, ..first }.refined(potential);
        let (at_low, at_high) = (potential.value(low), potential.value(high));
        let shares = (0..=INTERVALS).map(|node| (1.0 - (PI * node as f64 / INTERVALS as f64).cos()) / 2.0);
        let node_and_root = |share: f64| {
            let u = low + share * (high - low);
            let height = potential.value(u) - (at_low + share * (at_high - at_low));
            (u, if share > 0.0 && share < 1.0 { (2.0 * height.max(0.0)).sqrt() } else { 0.0 })
        };
        let (nodes, roots): (Vec<f64>, Vec<f64>) = shares.map(node_and_root).unzip();
        let mut integrals = vec![0.0];
        for i in 0..INTERVALS {
            integrals.push(integrals[i] + (nodes[i + 1] - nodes[i]) * (roots[i] + roots[i + 1]) / 2.0);
        }
        let half = integrals[INTERVALS] / 2.0;
        integrals.iter_mut().for_each(|integral| *integral -= half);
        Self { nodes, roots, integrals }
    }

    /// w, w′ and w″, each over −ε cos θ.
    pub fn at(&self, u: f64) -> [f64; 3] {
        if self.nodes.is_empty() {
            return [0.0; 3];
        }
        let i = self.nodes.partition_point(|&node| node < u).clamp(1, INTERVALS) - 1;
        let (past, slope) =
            (u - self.nodes[i], (self.roots[i + 1] - self.roots[i]) / (self.nodes[i + 1] - self.nodes[i]));
        [self.integrals[i] + past * (self.roots[i] + past * slope / 2.0), self.roots[i] + past * slope, slope]
    }
}

#[test]
fn the_double_well_gives_the_cubic() {
    let wetting = Wetting::new(&Potential::double_well(), [-1.7, 2.0]);
    for u in [-1.003, -1.0, -0.4, 0.0, 0.77, 1.0] {
        let exact = [u - u * u * u / 3.0, 1.0 - u * u].map(|value| value / 2_f64.sqrt());
        assert!((0..2).all(|order| (wetting.at(u)[order] - exact[order]).abs() < 5e-5), "{u}");
    }
}
