//! The pass over the quadrature points: from modes to values, through the model, and back to modes.
//!
//! A piece's mean stays in double precision, and only what varies about it goes through the products. So a small
//! wave on a large mean keeps its digits.

use std::cell::RefCell;
use std::ops::Range;

use gtransnet_linalg::{LANES, Rows, blocks, blocks_mut, share_each, vectorized};
use gtransnet_tiles::{Batch, Group, Kind};

use super::Tiled;
use super::state::{Parts, PartsMut};
use super::sums::{Lanes, dot, lanes};
use crate::form::Job;
use crate::nodes::Totals;
use crate::{Diagnostics, Implicit, State};

/// A piece is no interface if its ε²|∇u|² and its ε²Δu are under this share of an interface's.
const GENTLE: f64 = 0.15;

/// What a pass gathers beside its projections.
#[derive(Default)]
pub(super) struct Tally {
    totals: Totals,
    /// ∫|∇u|².
    square_gradient: f64,
    /// The greatest M(ũ), if it varies.
    pub greatest_mobility: f64,
    /// The greatest F″ at the least and greatest ũ, if the next step depends on it.
    pub steepest: f64,
    /// The rate of the fastest wave on any piece that is unstable.
    growth_rate: f64,
    /// The mean of Δt s on each piece, if there is a source.
    pub sources: Vec<f64>,
}

impl Tally {
    fn merge(parts: Vec<Self>) -> Self {
        Self {
            totals: Totals::merge(parts.iter().map(|part| &part.totals)),
            square_gradient: parts.iter().map(|part| part.square_gradient).sum(),
            greatest_mobility: parts.iter().map(|part| part.greatest_mobility).fold(0.0, f64::max),
            steepest: parts.iter().map(|part| part.steepest).fold(0.0, f64::max),
            growth_rate: parts.iter().map(|part| part.growth_rate).fold(0.0, f64::max),
            sources: parts.into_iter().flat_map(|part| part.sources).collect(),
        }
    }
}

/// Room for the work on one group. The arrays of doubles hold the padded points of one piece after another.
#[derive(Default)]
pub(super) struct Scratch {
    in_modes: Rows,
    at_points: Rows,
    means: Vec<f64>,
    pub u: Vec<f64>,
    pub values: Vec<f64>,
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
    fn subtract_flux(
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

    pub(super) fn has_explicit_terms(&self) -> bool {
        self.scaled.model.source.is_some() || self.scaled.has_variable_mobility()
    }

    /// Leaves the projection of f(ũ) in `into.u`, and that of Δt (s + ∇·(M(ũ)∇μ̃)), if there is any, in `into.mu`.
    /// With `measure`, it also tallies the energy of the current state while each piece's matrix is in cache.
    pub(super) fn forces(&self, job: &Job, into: &mut PartsMut, measure: bool) -> Tally {
        let (space, model) = (&self.space, &self.scaled.model);
        let (current, previous) = (self.parts(job.current), self.parts(job.previous));
        let u = Extrapolation { now: current.u, before: previous.u, ratio: job.bdf.ratio() };
        let mu = Extrapolation { now: current.mu, before: previous.mu, ..u };
        let flux_factor = job.bdf.step * self.scaled.mobility / self.scaled.mobility_bound;

        let batches = space.split(into.u, space.width).zip(space.split(into.mu, space.width));
        Tally::merge(share_each(batches, |((batch, forces), (_, explicit))| {
            let mut tally = Tally::default();
            self.for_groups(
                batch,
                #[inline(always)]
                |group, kind, scratch| {
                    let own = self.within(batch, group);
                    if measure {
                        self.tally(&current, group, kind, scratch, &mut tally);
                    }
                    scratch.evaluate(u, group, kind, self.unit);
                    if self.scaled.scheme.guidance.implicit == Implicit::WhileSteep {
                        tally.steepest = extremes(&scratch.u)
                            .map(|u| model.potential.curvature(u))
                            .into_iter()
                            .fold(tally.steepest, f64::max);
                    }
                    model.potential.slope.fill(&scratch.u, &mut scratch.values);
                    scratch.project(kind, 1.0 / self.potential_unit(), &mut forces[own.clone()]);

                    let explicit = &mut explicit[own];
                    if model.source.is_some() {
                        self.fill_source(group, kind, job.time, &mut scratch.values);
                        scratch.project(kind, job.bdf.step / self.unit, explicit);
                        tally.sources.extend(explicit.iter().step_by(space.width));
                    } else if self.scaled.has_variable_mobility() {
                        explicit.fill(0.0);
                    }
                    if self.scaled.has_variable_mobility() {
                        model.mobility.fill_clamped(&scratch.u, &mut scratch.values);
                        tally.greatest_mobility = tally.greatest_mobility.max(extremes(&scratch.values)[1]);
                        scratch.subtract_flux(mu, group, kind, flux_factor, explicit);
                    }
                },
            );
            tally
        }))
    }

    fn fill_source(&self, group: &Group, kind: &Kind, time: f64, values: &mut [f64]) {
        let dimension = self.domain.dimension();
        for (piece, values) in group.pieces.clone().zip(values.chunks_exact_mut(kind.weights.len())) {
            values[kind.points.len()..].fill(0.0);
            for (value, point) in values.iter_mut().zip(self.space.points(piece, kind)) {
                *value = self.scaled.model.source(&point[..dimension], time).unwrap_or(0.0);
            }
        }
    }

    #[inline(always)]
    fn tally(&self, state: &Parts, group: &Group, kind: &Kind, scratch: &mut Scratch, tally: &mut Tally) {
        let Parts { u, mu, .. } = state;
        scratch.evaluate(Extrapolation::none(u), group, kind, self.unit);
        self.scaled.model.potential.value.fill(&scratch.u, &mut scratch.values);
        let (mut energy, mut magnitude) = (Lanes::default(), Lanes::default());
        for (piece, values) in group.pieces.clone().zip(scratch.values.chunks_exact(kind.weights.len())) {
            energy = energy.fold(values, &kind.weights, |sum, value, weight| sum + weight * value);
            magnitude =
                magnitude.fold(values, &kind.weights, |sum, value, weight| sum + weight * value.abs());
            let own = &u[piece * self.space.width..];
            let square_gradient =
                Lanes::default().fold(own, &kind.eigenvalues, |sum, c, lambda| sum + lambda * c * c).sum();
            tally.square_gradient += kind.volume * square_gradient;
            tally.growth_rate = tally
                .growth_rate
                .max(self.growth_rate([own[0], mu[piece * self.space.width]], square_gradient));
        }
        let share = kind.volume / self.volume;
        tally.totals.add_part(share * energy.sum(), share * magnitude.sum(), extremes(&scratch.u));
    }

    /// The rate of the fastest wave on a piece with these means of u and μ and this ⨍|∇u|²; zero if it holds an
    /// interface, or the crest of a wave that has already grown.
    #[inline(always)]
    fn growth_rate(&self, [u, mu]: [f64; 2], square_gradient: f64) -> f64 {
        let (scaled, guidance) = (&self.scaled, &self.scaled.scheme.guidance);
        let steepness = scaled.gradient * scaled.scheme.potential_unit * self.unit.powi(2) * square_gradient;
        // The first test spares most pieces the call of F″.
        let is_gentle = |curvature: f64| steepness < GENTLE * guidance.steepness_of_an_interface(curvature);
        if !is_gentle(-guidance.usual_curvature) {
            return 0.0;
        }
        let (u, potential) = (self.unit * u, &scaled.model.potential);
        let curvature = potential.curvature(u);
        // ε²Δu = F′(u) − μ.
        let is_flat = || {
            (potential.slope(u) - self.potential_unit() * mu).abs()
                < -GENTLE * curvature * guidance.unstable_width
        };
        if is_gentle(curvature) && is_flat() {
            guidance.growth_rate(&scaled.model, u, curvature)
        } else {
            0.0
        }
    }

    pub(super) fn measure_only(&self, state: &State) -> Tally {
        let parts = self.parts(state);
        Tally::merge(share_each(&self.space.batches, |batch| {
            let mut tally = Tally::default();
            self.for_groups(
                batch,
                #[inline(always)]
                |group, kind, scratch| self.tally(&parts, group, kind, scratch, &mut tally),
            );
            tally
        }))
    }

    pub(super) fn diagnostics(&self, state: &State, tally: &Tally) -> Diagnostics {
        use crate::form::Advance;
        // Without the jumps' part the energy would be off in first order, and could seem to rise.
        let square_gradient = (tally.square_gradient + self.summary(state).closing_gradient).max(0.0);
        let mean_square_gradient = self.unit.powi(2) * square_gradient / self.volume;
        let mut diagnostics =
            tally.totals.diagnostics(&self.scaled, self.volume(), mean_square_gradient, self.mass(state));
        diagnostics.growth_rate = tally.growth_rate;
        // The jumps are known only to single precision.
        diagnostics.energy_resolution += 2e-7 * diagnostics.gradient_energy;
        diagnostics
    }

    /// For a group whose function is in `scratch.values`, with the projection `coordinates` in units of `unit`: the
    /// mean square, on each piece, of what that projection misses.
    #[inline(always)]
    pub(super) fn misses(
        &self,
        coordinates: &[f64],
        kind: &Kind,
        unit: f64,
        scratch: &mut Scratch,
    ) -> Vec<f64> {
        let alone = Group::alone(coordinates.len() / self.space.width);
        scratch.evaluate(Extrapolation::none(coordinates), &alone, kind, unit);
        scratch.u.iter_mut().zip(&scratch.values).for_each(|(fit, value)| *fit = (*fit - value).powi(2));
        scratch.u.chunks_exact(kind.weights.len()).map(|squares| dot(squares, &kind.weights)).collect()
    }

    /// The root mean square of what the modes miss of f(u). A smaller tile reaches further, and counts for less.
    pub(super) fn unresolved(&self, state: &State) -> f64 {
        let u = Extrapolation::none(self.parts(state).u);
        let parts = share_each(&self.space.batches, |batch| {
            let (mut sum, mut projection) = (0.0, Vec::new());
            self.for_groups(
                batch,
                #[inline(always)]
                |group, kind, scratch| {
                    scratch.evaluate(u, group, kind, self.unit);
                    self.scaled.model.potential.slope.fill(&scratch.u, &mut scratch.values);
                    projection.resize(group.pieces.len() * self.space.width, 0.0);
                    scratch.project(kind, 1.0 / self.potential_unit(), &mut projection);
                    let missed: f64 =
                        self.misses(&projection, kind, self.potential_unit(), scratch).iter().sum();
                    sum += kind.volume * kind.size.powi(4) * missed;
                },
            );
            sum
        });
        (parts.iter().sum::<f64>() / self.volume).sqrt()
    }
}

#[inline(always)]
fn extremes(values: &[f64]) -> [f64; 2] {
    // Unlike `f64::min`, a bare comparison is one instruction.
    let (lesser, greater) =
        (|a: f64, b: f64| if b < a { b } else { a }, |a: f64, b: f64| if b > a { b } else { a });
    let least = Lanes::all(f64::INFINITY).fold(values, values, |least, x, _| lesser(least, x));
    let greatest = Lanes::all(f64::NEG_INFINITY).fold(values, values, |greatest, x, _| greater(greatest, x));
    [least.reduce(lesser), greatest.reduce(greater)]
}
