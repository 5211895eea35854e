//! Thermal noise, as fluctuation and dissipation demand it.
//!
//! An Allen-Cahn field gets the source √(2kTM) η, and a Cahn-Hilliard field that flux along each axis. η is white down to a
//! cutoff: it is independent at the nodes of a lattice and linear between them, and is drawn anew for each interval of time.
//! So it is a function of place and time that the seed alone decides, whatever the tiles, the steps and the ranks.

use std::array::from_fn;

use gtransnet_basis::keyed;
use gtransnet_geometry::Domain;
use gtransnet_geometry::cut::{Cell, Place};
use gtransnet_stepping::Job;

use super::Coupled;

/// The noise moves u⁺ − ũ by less than this many of its own kicks.
const KICKS: f64 = 2.0;
/// A step that reaches into an interval by under this share of it does so by rounding.
const ROUNDING: f64 = 1e-6;

/// The nodes are the centres of equal cells, so each stands for the same measure.
#[derive(Clone, Copy)]
struct Axis {
    start: f64,
    spacing: f64,
    nodes: i64,
    is_periodic: bool,
}

impl Axis {
    fn new(domain: &Domain, axis: usize, cutoff: f64) -> Self {
        if axis >= domain.dimension() {
            return Self { start: -0.5, spacing: 1.0, nodes: 1, is_periodic: false };
        }
        let (start, length) = (domain.min()[axis], domain.max()[axis] - domain.min()[axis]);
        // An offset that is no round number keeps rounding errors from deciding the count.
        let nodes = (length / cutoff + 0.618).max(1.0) as i64;
        Self { start, spacing: length / nodes as f64, nodes, is_periodic: domain.periodic()[axis] }
    }

    /// A coordinate in spacings from the first node.
    fn position(self, x: f64) -> f64 {
        (x - self.start) / self.spacing - 0.5
    }

    /// The node that stands for one beyond the ends.
    fn node(self, index: i64) -> u64 {
        (if self.is_periodic { index.rem_euclid(self.nodes) } else { index.clamp(0, self.nodes - 1) }) as u64
    }
}

/// η for one field, as one step takes it.
pub(super) struct ThermalNoise {
    axes: [Axis; 3],
    dimension: usize,
    /// The key and the weight of each interval that the step draws on.
    draws: Vec<(u64, f64)>,
}

impl Coupled {
    /// The lattice of a field, the interval, and the root mean square of η at a node; `None` if it has no noise.
    fn lattice(&self, field: usize) -> Option<([Axis; 3], f64, f64)> {
        let (cutoff, interval) =
            self.prepared.scales[field].thermal_cutoff.zip(self.prepared.guidance.noise_interval)?;
        let axes = from_fn(|axis| Axis::new(&self.fields[field].domain, axis, cutoff));
        Some((
            axes,
            interval,
            (interval * axes.iter().map(|axis| axis.spacing).product::<f64>()).sqrt().recip(),
        ))
    }

    /// With W for the integral of η, the step takes a₀(W⁺ − Wⁿ) − ω²(Wⁿ − Wⁿ⁻¹)/(1 + ω) over Δt, and so adds W⁺ − Wⁿ.
    pub(super) fn thermal_noise(&self, field: usize, job: &Job) -> Option<ThermalNoise> {
        let ((axes, interval, size), bdf) = (self.lattice(field)?, job.bdf);
        let (key, now) = (keyed(self.prepared.seed, field as u64), job.time - bdf.step);
        let before = if bdf.ratio() > 0.0 { now - bdf.step / bdf.ratio() } else { now };
        let draw = |number: u64| {
            let overlap = |from: f64, to: f64| {
                let within = |time: f64| (time / interval - number as f64).clamp(0.0, 1.0);
                interval * (within(to) - within(from))
            };
            let weight =
                (bdf.leading() * overlap(now, job.time) - bdf.memory() * overlap(before, now)) / bdf.step;
            (weight.abs() > ROUNDING).then(|| (keyed(key, number), size * weight))
        };
        let draws = ((before / interval) as u64..=(job.time / interval) as u64).filter_map(draw).collect();
        Some(ThermalNoise { axes, dimension: self.space().layout.dimension, draws })
    }

    /// How much of u⁺ − ũ a field's noise may account for. Error control does not chase that.
    pub(super) fn deviation_by_noise(&self, field: usize) -> f64 {
        let (Some((axes, interval, size)), terms) = (self.lattice(field), &self.terms().fields[field]) else {
            return 0.0;
        };
        let of_a_divergence =
            || axes[..self.space().layout.dimension].iter().map(|axis| 2.0 / axis.spacing.powi(2)).sum();
        let factor: f64 = if terms.equation.is_of_fourth_order() { of_a_divergence() } else { 1.0 };
        KICKS
            * interval
            * size
            * (2.0 * terms.thermal_energy * self.prepared.scales[field].mobility * factor).sqrt()
    }
}

impl ThermalNoise {
    /// Multiplies the `values` at some points of a cell's unit box by one component of η.
    pub fn multiply(&self, component: usize, (cell, points): (&Cell, &[Place]), values: &mut [f64]) {
        let axes = self.axes;
        let first: [i64; 3] = from_fn(|a| axes[a].position(cell.min[a]).floor() as i64);
        let counts: [i64; 3] = from_fn(|a| {
            if a < self.dimension { axes[a].position(cell.max[a]).floor() as i64 + 2 - first[a] } else { 1 }
        });
        let mut at_nodes = Vec::with_capacity(counts.iter().product::<i64>() as usize);
        for k in 0..counts[2] {
            for j in 0..counts[1] {
                let row = axes[2].node(first[2] + k) * axes[1].nodes as u64 + axes[1].node(first[1] + j);
                let number =
                    |i: i64| 3 * (row * axes[0].nodes as u64 + axes[0].node(first[0] + i)) + component as u64;
                let at = |i: i64| {
                    self.draws
                        .iter()
                        .map(|&(key, weight)| weight * uniform(keyed(key, number(i))))
                        .sum::<f64>()
                };
                at_nodes.extend((0..counts[0]).map(at));
            }
        }
        let strides = [1, counts[0] as usize, (counts[0] * counts[1]) as usize];
        for (value, &unit) in values.iter_mut().zip(points) {
            let (place, mut index, mut shares) = (cell.world(unit), 0, [0.0; 3]);
            for a in 0..self.dimension {
                let position = axes[a].position(place[a]) - first[a] as f64;
                let below = (position as usize).min(counts[a] as usize - 2);
                (index, shares[a]) = (index + below * strides[a], position - below as f64);
            }
            let between = |axis: usize, [below, above]: [f64; 2]| below + shares[axis] * (above - below);
            let on_a_row = |first: usize| between(0, [at_nodes[first], at_nodes[first + 1]]);
            let on_a_plane = |first: usize| between(1, [on_a_row(first), on_a_row(first + strides[1])]);
            *value *= match self.dimension {
                1 => on_a_row(index),
                2 => on_a_plane(index),
                _ => between(2, [on_a_plane(index), on_a_plane(index + strides[2])]),
            };
        }
    }
}

/// With mean zero and variance one. Many intervals add up to each fluctuation, so it need not be normal.
fn uniform(bits: u64) -> f64 {
    3.0_f64.sqrt() * bits as i64 as f64 / i64::MAX as f64
}
