//! The work on one group of pieces: from modes to values at the quadrature points, and back.
//!
//! A piece's mean stays in double precision, and only what varies about it goes through the products. So a small
//! wave on a large mean keeps its digits.

use std::cell::RefCell;
use std::ops::Range;

use gtransnet_linalg::{LANES, Rows, blocks, blocks_mut, vectorized};
use gtransnet_tiles::{Batch, Group, Kind};

use super::Tiled;
use super::sums::{Lanes, lanes};
use crate::function::Function;
use crate::site::Sites;

/// Room for the work on one group. The arrays of doubles hold the padded points of one piece after another.
#[derive(Default)]
pub(super) struct Scratch {
    in_modes: Rows,
    at_points: Rows,
    means: Vec<f64>,
    pub u: Vec<f64>,
    pub values: Vec<f64>,
    /// Those of the points along each axis, if a term depends on them.
    pub coordinates: Vec<Vec<f64>>,
}

thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());

/// The coordinates (1 + ω) `now` − ω `before`.
#[derive(Clone, Copy)]
pub(super) struct Extrapolation<'a> {
    pub now: &'a [f64],
    pub before: &'a [f64],
    pub ratio: f64,
}

impl<'a> Extrapolation<'a> {
    pub fn none(now: &'a [f64]) -> Self {
        Self { now, before: now, ratio: 0.0 }
    }

    #[inline(always)]
    pub fn at(self, index: usize) -> f64 {
        self.now[index] + self.ratio * (self.now[index] - self.before[index])
    }

    #[inline(always)]
    pub fn over(self, range: Range<usize>) -> impl Iterator<Item = [f64; LANES]> + 'a {
        let pairs = blocks(&self.now[range.clone()]).zip(blocks(&self.before[range]));
        pairs.map(
            #[inline(always)]
            move |(now, before)| {
                lanes(
                    #[inline(always)]
                    |k| now[k] + self.ratio * (now[k] - before[k]),
                )
            },
        )
    }
}

impl Scratch {
    #[inline(always)]
    fn load(&mut self, coordinates: Extrapolation, group: &Group, width: usize) {
        self.in_modes.reshape(group.pieces.len(), width);
        self.means.clear();
        for (row, piece) in group.pieces.clone().enumerate() {
            let own = piece * width..(piece + 1) * width;
            self.means.push(coordinates.at(own.start));
            for (to, from) in blocks_mut(self.in_modes.row_mut(row)).zip(coordinates.over(own)) {
                *to = lanes(
                    #[inline(always)]
                    |k| from[k] as f32,
                );
            }
        }
    }

    /// `u` becomes the function with these coordinates, times `unit`. At the padding it is the mean.
    #[inline(always)]
    pub fn evaluate(&mut self, coordinates: Extrapolation, group: &Group, kind: &Kind, unit: f64) {
        self.load(coordinates, group, kind.eigenvalues.len());
        kind.values.times(&self.in_modes, &mut self.at_points);
        self.u.resize(self.at_points.len(), 0.0);
        self.values.resize(self.at_points.len(), 0.0);
        for (row, (u, &mean)) in self.u.chunks_exact_mut(kind.weights.len()).zip(&self.means).enumerate() {
            for (u, wave) in blocks_mut(u).zip(blocks(self.at_points.row(row))) {
                *u = lanes(
                    #[inline(always)]
                    |k| unit * (mean + f64::from(wave[k])),
                );
            }
        }
    }

    /// `into` becomes the coordinates of `values` times `factor`.
    #[inline(always)]
    pub fn project(&mut self, kind: &Kind, factor: f64, into: &mut [f64]) {
        let (width, points) = (kind.eigenvalues.len(), kind.weights.len());
        self.at_points.reshape(self.values.len() / points, points);
        self.means.clear();
        for (row, values) in self.values.chunks_exact(points).enumerate() {
            // The other modes have zero mean, so a constant changes nothing in them. Leaving it out keeps the digits.
            let (reference, mut rest) = (values[0], Lanes::default());
            for (single, (value, weight)) in
                blocks_mut(self.at_points.row_mut(row)).zip(blocks(values).zip(blocks(&kind.weights)))
            {
                let weighed = lanes(
                    #[inline(always)]
                    |k| factor * weight[k] * (value[k] - reference),
                );
                *single = lanes(
                    #[inline(always)]
                    |k| weighed[k] as f32,
                );
                rest = Lanes(lanes(
                    #[inline(always)]
                    |k| rest.0[k] + weighed[k],
                ));
            }
            self.means.push(factor * reference + rest.sum());
        }
        kind.values.times_transposed(&self.at_points, &mut self.in_modes);
        for (row, (into, &mean)) in into.chunks_exact_mut(width).zip(&self.means).enumerate() {
            for (to, from) in blocks_mut(into).zip(blocks(self.in_modes.row(row))) {
                *to = lanes(
                    #[inline(always)]
                    |k| from[k].into(),
                );
            }
            into[0] = mean;
        }
    }

    /// Takes `factor` ⨍ M ∇μ·∇vₖ from each coordinate in `from`, with M in `values`.
    #[inline(always)]
    pub fn subtract_flux(
        &mut self,
        mu: Extrapolation,
        group: &Group,
        kind: &Kind,
        factor: f64,
        from: &mut [f64],
    ) {
        let Some(gradients) = &kind.gradients else { return };
        let (width, points) = (kind.eigenvalues.len(), kind.weights.len());
        self.load(mu, group, width);
        gradients.times(&self.in_modes, &mut self.at_points);
        for (row, mobilities) in self.values.chunks_exact(points).enumerate() {
            for slopes in self.at_points.row_mut(row).chunks_exact_mut(points) {
                for (slopes, (mobility, weight)) in
                    blocks_mut(slopes).zip(blocks(mobilities).zip(blocks(&kind.weights)))
                {
                    *slopes = lanes(
                        #[inline(always)]
                        |k| slopes[k] * (factor * mobility[k] * weight[k]) as f32,
                    );
                }
            }
        }
        gradients.times_transposed(&self.at_points, &mut self.in_modes);
        from.iter_mut().zip(&*self.in_modes).for_each(|(entry, &flux)| *entry -= f64::from(flux));
    }
}

impl Tiled {
    /// Runs `work` on each group of a batch, in vector instructions.
    #[inline(always)]
    pub(super) fn for_groups(&self, batch: &Batch, mut work: impl FnMut(&Group, &Kind, &mut Scratch)) {
        SCRATCH.with_borrow_mut(|scratch| {
            vectorized(
                #[inline(always)]
                || {
                    for group in &batch.groups {
                        work(group, &self.space.kinds[group.kind], scratch);
                    }
                },
            );
        });
    }

    /// Where a group's coordinates lie among those of its batch.
    #[inline(always)]
    pub(super) fn within(&self, batch: &Batch, group: &Group) -> Range<usize> {
        let [start, end] = [group.pieces.start, group.pieces.end]
            .map(|piece| (piece - batch.pieces.start) * self.space.width);
        start..end
    }

    /// Leaves the coordinates of a group's points in the scratch. The padding repeats a point of its piece.
    pub(super) fn locate(&self, group: &Group, kind: &Kind, scratch: &mut Scratch) {
        scratch.coordinates.resize(self.domain.dimension(), Vec::new());
        for (axis, along) in scratch.coordinates.iter_mut().enumerate() {
            along.clear();
            for piece in group.pieces.clone() {
                let (cell, first) = (self.space.layout.cell(piece), along.len());
                let (start, side) = (cell.min[axis], cell.sides()[axis]);
                along.extend(kind.points.iter().map(|unit| start + unit[axis] * side));
                along.resize(first + kind.weights.len(), along[first]);
            }
        }
    }
}

impl Scratch {
    /// Fills `values` with a function of `u`, at the points that [`Tiled::locate`] left if it needs any.
    #[inline(always)]
    pub fn apply(&mut self, function: &Function, time: f64) {
        let coordinates = if function.varies_in_space() { &self.coordinates[..] } else { &[] };
        function.fill(&self.u, Sites { coordinates, time }, &mut self.values);
    }
}
