//! Values and derivatives of the features, by the chain rule.
//!
//! A block of points goes through the layers as a stack of channels: the values, some directional
//! derivatives, and the Laplacian if it is wanted. A layer is linear in all of them, so it is one product.

use std::f64::consts::TAU;

use gtransnet_linalg::{Strips, Weights, vectorized, zeros};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;

use crate::Network;
use crate::tanh::tanh;

/// A linear operator applied to every feature.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Operator<'a> {
    /// φ.
    Value,
    /// The derivative along an axis.
    Partial(usize),
    /// The derivative along one direction for each point, such as the normal.
    Along(ArrayView2<'a, f64>),
    /// Δφ.
    Laplacian,
}

/// The channels that some operators need, in the order in which they are stacked.
fn channels<'a>(operators: &[Operator<'a>], dimension: usize) -> Vec<Operator<'a>> {
    let laplacian = operators.contains(&Operator::Laplacian);
    let mut channels = vec![Operator::Value];
    channels
        .extend((0..dimension).map(Operator::Partial).filter(|axis| laplacian || operators.contains(axis)));
    channels.extend(operators.iter().filter(|operator| matches!(operator, Operator::Along(_))));
    channels.extend(laplacian.then_some(Operator::Laplacian));
    channels
}

impl Network {
    /// The matrix of an operator: one row for each point, one column for each feature.
    ///
    /// # Panics
    /// If the points, or the operator, do not fit the network's dimension.
    pub fn matrix(&self, points: ArrayView2<f64>, operator: Operator) -> Array2<f64> {
        let mut matrix = zeros(points.nrows(), self.features());
        self.fill(points, vec![(operator, matrix.view_mut())]);
        matrix
    }

    /// Writes the matrices of several operators for the price of the dearest. Panics as [`Network::matrix`] does.
    pub fn fill(&self, points: ArrayView2<f64>, mut targets: Vec<(Operator, ArrayViewMut2<f64>)>) {
        let operators: Vec<Operator> = targets.iter().map(|(operator, _)| *operator).collect();
        let channels = channels(&operators, points.ncols());
        let height = self.block_height(channels.len());
        let mut blocks: Vec<Vec<ArrayViewMut2<f64>>> =
            (0..points.nrows().div_ceil(height)).map(|_| Vec::new()).collect();
        for (_, target) in &mut targets {
            blocks
                .iter_mut()
                .zip(target.axis_chunks_iter_mut(Axis(0), height))
                .for_each(|(block, rows)| block.push(rows));
        }
        let sources: Vec<usize> = operators
            .iter()
            .map(|operator| {
                channels.iter().position(|channel| channel == operator).expect("an axis of the network")
            })
            .collect();
        blocks.into_par_iter().enumerate().for_each_init(Scratch::default, |scratch, (index, block)| {
            let count = block[0].nrows();
            self.propagate(points, index * height, count, &channels, scratch);
            for (target, source) in block.into_iter().zip(&sources) {
                scratch.current.copy_rows(source * padded(count), target);
            }
        });
    }

    /// Φ W: the functions with these weights, one a column, at the points. Φ is never stored whole.
    ///
    /// # Panics
    /// If the points or the weights do not fit the network.
    pub fn combine(&self, points: ArrayView2<f64>, weights: ArrayView2<f64>) -> Array2<f64> {
        let (height, functions) = (self.block_height(1), Weights::new(weights.t()));
        let mut values = zeros(points.nrows(), weights.ncols());
        let blocks: Vec<_> = values.axis_chunks_iter_mut(Axis(0), height).collect();
        blocks.into_par_iter().enumerate().for_each_init(Scratch::default, |scratch, (index, block)| {
            self.propagate(points, index * height, block.nrows(), &[Operator::Value], scratch);
            scratch.apply(&functions);
            scratch.current.copy_rows(0, block);
        });
        values
    }

    /// The number of points in a block. Its channels must stay in cache, but each block reads all the weights.
    fn block_height(&self, channels: usize) -> usize {
        padded(if self.weights.len() == 1 { 48 } else { 192 / channels })
    }

    /// Leaves in `scratch` the stacked channels of the last layer, at `count` points from `first` on.
    fn propagate(
        &self,
        points: ArrayView2<f64>,
        first: usize,
        count: usize,
        channels: &[Operator],
        scratch: &mut Scratch,
    ) {
        let partials = channels.last().filter(|last| **last == Operator::Laplacian).map(|_| points.ncols());
        scratch.current.assign(self.inputs(points, first, count, channels).view());
        for weights in &self.weights {
            scratch.apply(weights);
            vectorized(
                #[inline(always)]
                || activate(scratch.current.entries_mut(), channels.len(), partials),
            );
        }
    }

    /// The stacked channels of what the first layer sees: x − x_c, or a point on a circle for a periodic axis, and 1.
    fn inputs(
        &self,
        points: ArrayView2<f64>,
        first: usize,
        count: usize,
        channels: &[Operator],
    ) -> Array2<f64> {
        let architecture = self.architecture();
        assert_eq!(points.ncols(), architecture.dimension(), "points of the wrong dimension");
        let mut inputs = zeros(padded(count) * channels.len(), self.weights[0].inputs());
        inputs.slice_mut(s![..count, -1]).fill(1.0);
        for i in 0..count {
            let mut input = 0;
            for (axis, period) in architecture.periods.iter().enumerate() {
                let mut push = |value: f64, slope: f64, curvature: f64| {
                    for (c, channel) in channels.iter().enumerate() {
                        inputs[[c * padded(count) + i, input]] = match channel {
                            Operator::Value => value,
                            Operator::Partial(along) => slope * f64::from(*along == axis),
                            Operator::Along(directions) => slope * directions[[first + i, axis]],
                            Operator::Laplacian => curvature,
                        };
                    }
                    input += 1;
                };
                let x = points[[first + i, axis]] - architecture.center[axis];
                match period.map(|period| period / TAU) {
                    None => push(x, 1.0, 0.0),
                    Some(radius) => {
                        let (sin, cos) = (x / radius).sin_cos();
                        push(radius * cos, -sin, -cos / radius);
                        push(radius * sin, cos, -sin / radius);
                    }
                }
            }
        }
        inputs
    }
}

/// The number of rows that a channel of so many points takes in the stack.
fn padded(count: usize) -> usize {
    count.next_multiple_of(Strips::ROWS)
}

#[derive(Default)]
struct Scratch {
    current: Strips,
    next: Strips,
}

impl Scratch {
    /// Takes the current stack through a linear layer.
    fn apply(&mut self, weights: &Weights) {
        self.next.multiply(&self.current, weights);
        std::mem::swap(&mut self.current, &mut self.next);
    }
}

/// Turns the channels of z into those of ψ = tanh z: ∂ψ = (1 − ψ²) ∂z and Δψ = (1 − ψ²)(Δz − 2ψ |∇z|²).
///
/// With `partials`, the first so many derivatives are the gradient and the last channel is the Laplacian.
#[inline(always)]
fn activate(stack: &mut [f64], channels: usize, partials: Option<usize>) {
    /// So many entries of every channel stay in the first cache.
    const RUN: usize = 512;
    let size = stack.len() / channels;
    let (values, derivatives) = stack.split_at_mut(size);
    for (first, values) in (0..).step_by(RUN).zip(values.chunks_mut(RUN)) {
        for value in values.iter_mut() {
            *value = tanh(*value);
        }
        if let Some(partials) = partials {
            let (gradient, laplacian) = derivatives.split_at_mut(derivatives.len() - size);
            for partial in gradient.chunks_exact(size).take(partials) {
                for ((laplacian, slope), value) in
                    laplacian[first..].iter_mut().zip(&partial[first..]).zip(values.iter())
                {
                    *laplacian -= 2.0 * value * slope * slope;
                }
            }
        }
        for channel in derivatives.chunks_exact_mut(size) {
            for (derivative, value) in channel[first..].iter_mut().zip(values.iter()) {
                *derivative *= 1.0 - value * value;
            }
        }
    }
}
