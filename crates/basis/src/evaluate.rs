//! Values and derivatives of the features, by the chain rule.
//!
//! A block of points goes through the layers as a stack of channels: the values, some directional
//! derivatives, and the Laplacian if it is wanted. A layer is linear in all of them, so it is one product.

use std::f64::consts::TAU;

use gtransnet_linalg::{assign, multiply, product, vectorized, zeros};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder, s};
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
            let stack = self.propagate(points, index * height, count, &channels, scratch);
            for (target, source) in block.into_iter().zip(&sources) {
                assign(target, 1.0, stack.slice(s![source * count..(source + 1) * count, ..]));
            }
        });
    }

    /// Φ W: the functions with these weights, one a column, at the points. Φ is never stored whole.
    ///
    /// # Panics
    /// If the points or the weights do not fit the network.
    pub fn combine(&self, points: ArrayView2<f64>, weights: ArrayView2<f64>) -> Array2<f64> {
        let height = self.block_height(1);
        let mut values = zeros(points.nrows(), weights.ncols());
        let blocks: Vec<_> = values.axis_chunks_iter_mut(Axis(0), height).collect();
        blocks.into_par_iter().enumerate().for_each_init(Scratch::default, |scratch, (index, mut block)| {
            let features = self.propagate(points, index * height, block.nrows(), &[Operator::Value], scratch);
            block.assign(&product(features, weights));
        });
        values
    }

    /// One layer is bound by tanh and wants a block in cache; more are bound by products and want it tall.
    fn block_height(&self, channels: usize) -> usize {
        if self.weights.len() == 1 { 64 } else { (960 / channels).next_multiple_of(8) }
    }

    /// The stacked channels of the last layer, at `count` points from `first` on.
    fn propagate<'s>(
        &self,
        points: ArrayView2<f64>,
        first: usize,
        count: usize,
        channels: &[Operator],
        Scratch { current, next }: &'s mut Scratch,
    ) -> ArrayView2<'s, f64> {
        let rows = count * channels.len();
        let inputs = self.inputs(points, first, count, channels);
        let partials = channels.last().filter(|last| **last == Operator::Laplacian).map(|_| points.ncols());
        for (layer, weights) in self.weights.iter().enumerate() {
            next.resize(rows * weights.nrows(), 0.0);
            let source = if layer == 0 { inputs.view() } else { by_columns(current, rows) };
            let target = ArrayViewMut2::from_shape((rows, weights.nrows()).f(), next).expect("sized above");
            multiply(target, source, weights.t());
            vectorized(
                #[inline(always)]
                || {
                    for (neuron, column) in next.chunks_exact_mut(rows).enumerate() {
                        activate(column, count, if layer == 0 { self.bias[neuron] } else { 0.0 }, partials);
                    }
                },
            );
            std::mem::swap(current, next);
        }
        by_columns(current, rows)
    }

    /// The stacked channels of what the first layer sees: x − x_c, or a point on a circle for a periodic axis.
    fn inputs(
        &self,
        points: ArrayView2<f64>,
        first: usize,
        count: usize,
        channels: &[Operator],
    ) -> Array2<f64> {
        let architecture = self.architecture();
        assert_eq!(points.ncols(), architecture.dimension(), "points of the wrong dimension");
        let mut inputs = zeros(count * channels.len(), self.weights[0].ncols());
        for i in 0..count {
            let mut input = 0;
            for (axis, period) in architecture.periods.iter().enumerate() {
                let mut push = |value: f64, slope: f64, curvature: f64| {
                    for (c, channel) in channels.iter().enumerate() {
                        inputs[[c * count + i, input]] = match channel {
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

#[derive(Default)]
struct Scratch {
    current: Vec<f64>,
    next: Vec<f64>,
}

fn by_columns(entries: &[f64], rows: usize) -> ArrayView2<'_, f64> {
    ArrayView2::from_shape((rows, entries.len() / rows).f(), entries).expect("whole columns")
}

/// Turns one neuron's channels of z into those of ψ = tanh z:
/// ∂ψ = (1 − ψ²) ∂z and Δψ = (1 − ψ²)(Δz − 2ψ |∇z|²).
///
/// With `partials`, the first so many derivatives are the gradient and the last channel is the Laplacian.
#[inline(always)]
fn activate(column: &mut [f64], count: usize, bias: f64, partials: Option<usize>) {
    let (values, derivatives) = column.split_at_mut(count);
    for value in values.iter_mut() {
        *value = tanh(*value + bias);
    }
    if let Some(partials) = partials {
        let (gradient, laplacian) = derivatives.split_at_mut(derivatives.len() - count);
        for partial in gradient.chunks_exact(count).take(partials) {
            for ((laplacian, slope), value) in laplacian.iter_mut().zip(partial).zip(values.iter()) {
                *laplacian -= 2.0 * value * slope * slope;
            }
        }
    }
    for channel in derivatives.chunks_exact_mut(count) {
        for (derivative, value) in channel.iter_mut().zip(values.iter()) {
            *derivative *= 1.0 - value * value;
        }
    }
}
