//! The work on one group of pieces: from modes to values at the quadrature points, and back.
//!
//! A piece's mean stays in double precision, and only what varies about it goes through the products. So a small
//! wave on a large mean keeps its digits.

use std::cell::RefCell;
use std::ops::Range;

use gtransnet_linalg::pulp::Simd;
use gtransnet_linalg::{Position, Rows, Vector, vectorized, with_lanes};
use gtransnet_model::{Function, Sites};
use gtransnet_stepping::Job;
use gtransnet_tiles::{Batch, Group, Kind};

use super::FieldSpace;
use super::false_flux::Dissipation;

/// Room for the work on one group. `u` and `values` have a row of padded points for each piece.
#[derive(Default)]
pub(crate) struct Scratch {
    in_modes: Rows,
    at_points: Rows,
    means: Vec<f64>,
    pub u: Rows<f64>,
    pub values: Rows<f64>,
    /// Those of the points along each axis, if a term depends on them.
    pub coordinates: Vec<Vec<f64>>,
    /// What a [`Pass`](super::points::Pass) leaves.
    pub columns: Vec<Rows<f64>>,
    pub ranges: Vec<[f64; 2]>,
    pub results: Vec<Rows<f64>>,
}

thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());

/// The coordinates (1 + ω) `now` − ω `before`.
#[derive(Clone, Copy)]
pub(crate) struct Extrapolation<'a> {
    pub now: &'a [f64],
    pub before: &'a [f64],
    pub ratio: f64,
}

impl<'a> Extrapolation<'a> {
    pub fn none(now: &'a [f64]) -> Self {
        Self { now, before: now, ratio: 0.0 }
    }

    /// ũ and μ̃.
    pub fn in_job(job: &Job<'a>) -> [Self; 2] {
        let (current, previous, ratio) = (job.current.parts(), job.previous.parts(), job.bdf.ratio());
        [
            Self { now: current.u, before: previous.u, ratio },
            Self { now: current.mu, before: previous.mu, ratio },
        ]
    }

    #[inline(always)]
    pub fn at(self, index: usize) -> f64 {
        self.now[index] + self.ratio * (self.now[index] - self.before[index])
    }

    /// Those of one piece.
    #[inline(always)]
    pub fn on_piece(self, piece: usize, width: usize) -> Self {
        Self {
            now: &self.now[piece * width..][..width],
            before: &self.before[piece * width..][..width],
            ..self
        }
    }

    #[inline(always)]
    pub fn read<S: Simd>(self, at: Position<S>) -> Vector<S> {
        let now = at.read(self.now);
        now + (now - at.read(self.before)) * self.ratio
    }
}

impl Scratch {
    /// The rows of `in_modes` become the coordinates of each function in turn, on each piece.
    fn load(&mut self, functions: &[Extrapolation], group: &Group, width: usize) {
        self.in_modes.reshape(functions.len() * group.pieces.len(), width);
        self.means.clear();
        with_lanes!(|lanes| {
            let mut rows = self.in_modes.chunks_exact_mut(width);
            for function in functions {
                for (piece, row) in group.pieces.clone().zip(&mut rows) {
                    let own = function.on_piece(piece, width);
                    self.means.push(own.at(0));
                    for at in lanes.over(width) {
                        at.write(row, own.read(at));
                    }
                }
            }
        });
    }

    /// Finds what each function adds to its mean at the points, for [`Scratch::take`]. A cut piece's matrix comes from
    /// memory, so two functions cost little more than one.
    pub fn find_waves(&mut self, functions: &[Extrapolation], group: &Group, kind: &Kind) {
        self.load(functions, group, kind.eigenvalues.len());
        kind.values.times(&self.in_modes, &mut self.at_points);
        self.u.reshape(group.pieces.len(), kind.weights.len());
        self.values.reshape(group.pieces.len(), kind.weights.len());
    }

    /// `u` becomes the function of that number, times `unit`. At the padding it is the mean.
    pub fn take(&mut self, function: usize, unit: f64) {
        with_lanes!(|lanes| {
            let (pieces, points, unit) = (self.u.count(), self.u.width(), lanes.all(unit));
            for piece in 0..pieces {
                let row = function * pieces + piece;
                let (u, wave, mean) =
                    (self.u.row_mut(piece), &self.at_points.row(row)[..points], self.means[row]);
                for at in lanes.over(points) {
                    at.write(u, (at.read(wave) + mean) * unit);
                }
            }
        });
    }

    /// Both at once, for one function.
    pub fn evaluate(&mut self, function: Extrapolation, group: &Group, kind: &Kind, unit: f64) {
        self.find_waves(&[function], group, kind);
        self.take(0, unit);
    }

    /// `into` becomes the coordinates of `values` times `factor`.
    pub fn project(&mut self, kind: &Kind, factor: f64, into: &mut [f64]) {
        self.at_points.reshape(self.values.count(), kind.weights.len());
        self.means.clear();
        with_lanes!(|lanes| {
            let (weights, factors) = (&kind.weights[..], lanes.all(factor));
            for piece in 0..self.values.count() {
                let values = &self.values.row(piece)[..weights.len()];
                let singles = &mut self.at_points.row_mut(piece)[..weights.len()];
                // The other modes have zero mean, so a constant changes nothing in them. Leaving it out keeps the digits.
                let (reference, mut rest) = (values[0], lanes.all(0.0));
                for at in lanes.over(weights.len()) {
                    let weighed = factors * at.read(weights) * (at.read(values) - reference);
                    at.write(singles, weighed);
                    rest += weighed;
                }
                self.means.push(factor * reference + rest.sum());
            }
        });
        kind.values.times_transposed(&self.at_points, &mut self.in_modes);
        // The compiler would turn a mere copy in explicit vectors into gathers, which are ten times slower.
        vectorized(
            #[inline(always)]
            || into.iter_mut().zip(&*self.in_modes).for_each(|(to, &single)| *to = single.into()),
        );
        into.iter_mut().step_by(kind.eigenvalues.len()).zip(&self.means).for_each(|(to, mean)| *to = *mean);
    }

    /// The same for one of the `results`, or for zero.
    pub fn project_result(&mut self, result: Option<usize>, kind: &Kind, factor: f64, into: &mut [f64]) {
        let Some(result) = result else { return into.fill(0.0) };
        std::mem::swap(&mut self.values, &mut self.results[result]);
        self.project(kind, factor, into);
        std::mem::swap(&mut self.values, &mut self.results[result]);
    }

    /// Finds the gradient of a function at the points, for [`Scratch::take_slope`].
    pub fn find_slopes(&mut self, function: Extrapolation, group: &Group, kind: &Kind) {
        self.load(&[function], group, kind.eigenvalues.len());
        kind.gradients
            .as_ref()
            .expect("the form has asked for them")
            .times(&self.in_modes, &mut self.at_points);
    }

    /// `u` becomes its component along an axis, times `factor`.
    pub fn take_slope(&mut self, axis: usize, kind: &Kind, factor: f64) {
        let points = kind.weights.len();
        self.u.reshape(self.means.len(), points);
        with_lanes!(|lanes| {
            for piece in 0..self.means.len() {
                let (u, slopes) =
                    (self.u.row_mut(piece), &self.at_points.row(piece)[axis * points..][..points]);
                for at in lanes.over(points) {
                    at.write(u, at.read(slopes) * factor);
                }
            }
        });
    }

    /// Adds `factor` ⨍ q·∇vₖ to each coordinate in `to`, for the flux q whose components are these `results`.
    pub fn add_flux(&mut self, results: &[usize], kind: &Kind, factor: f64, to: &mut [f64]) {
        let (pieces, points) = (to.len() / kind.eigenvalues.len(), kind.weights.len());
        self.at_points.reshape(pieces, results.len() * points);
        with_lanes!(|lanes| {
            for piece in 0..pieces {
                for (weighed, &result) in self.at_points.row_mut(piece).chunks_exact_mut(points).zip(results)
                {
                    let (flux, weights) =
                        (&self.results[result].row(piece)[..points], &kind.weights[..points]);
                    for at in lanes.over(points) {
                        at.write(weighed, at.read(flux) * at.read(weights) * factor);
                    }
                }
            }
        });
        let gradients = kind.gradients.as_ref().expect("the form has asked for them");
        gradients.times_transposed(&self.at_points, &mut self.in_modes);
        with_lanes!(|lanes| {
            let fluxes: &[f32] = &self.in_modes;
            for at in lanes.over(to.len()) {
                at.write(to, at.read(to) + at.read(fluxes));
            }
        });
    }

    /// That of the flux whose coordinates were just found, which is M∇μ times a `factor`.
    pub fn dissipation(&self, mu: Extrapolation, group: &Group, kind: &Kind, factor: f64) -> Dissipation {
        let [weighed, plain] = with_lanes!(|lanes| {
            let (eigenvalues, [mut weighed, mut plain]) = (&kind.eigenvalues[..], [lanes.all(0.0); 2]);
            for (row, piece) in group.pieces.clone().enumerate() {
                let (mu, flux) = (mu.on_piece(piece, eigenvalues.len()), self.in_modes.row(row));
                for at in lanes.over(eigenvalues.len()) {
                    weighed += mu.read(at) * at.read(flux);
                    plain += mu.read(at) * mu.read(at) * at.read(eigenvalues);
                }
            }
            [weighed.sum(), plain.sum()]
        });
        Dissipation([kind.volume * weighed / factor, kind.volume * plain])
    }

    /// Takes `factor` ⨍ M ∇μ·∇vₖ from each coordinate in `from`, with M in `values`.
    pub fn subtract_flux(
        &mut self,
        mu: Extrapolation,
        group: &Group,
        kind: &Kind,
        factor: f64,
        from: &mut [f64],
    ) {
        let Some(gradients) = &kind.gradients else { return };
        self.load(&[mu], group, kind.eigenvalues.len());
        gradients.times(&self.in_modes, &mut self.at_points);
        with_lanes!(|lanes| {
            let (weights, factor) = (&kind.weights[..], lanes.all(factor));
            for piece in 0..group.pieces.len() {
                let mobilities = &self.values.row(piece)[..weights.len()];
                for slopes in self.at_points.row_mut(piece).chunks_exact_mut(weights.len()) {
                    for at in lanes.over(weights.len()) {
                        at.write(slopes, at.read(slopes) * (factor * at.read(mobilities) * at.read(weights)));
                    }
                }
            }
        });
        gradients.times_transposed(&self.at_points, &mut self.in_modes);
        with_lanes!(|lanes| {
            let fluxes: &[f32] = &self.in_modes;
            for at in lanes.over(from.len()) {
                at.write(from, at.read(from) - at.read(fluxes));
            }
        });
    }
}

impl FieldSpace {
    /// Runs `work` on each group of a batch.
    pub(crate) fn for_groups(&self, batch: &Batch, mut work: impl FnMut(&Group, &Kind, &mut Scratch)) {
        SCRATCH.with_borrow_mut(|scratch| {
            batch.groups.iter().for_each(|group| work(group, &self.space.kinds[group.kind], scratch));
        });
    }

    /// Where a group's coordinates lie among those of its batch.
    pub(crate) fn within(&self, batch: &Batch, group: &Group) -> Range<usize> {
        let [start, end] = [group.pieces.start, group.pieces.end]
            .map(|piece| (piece - batch.pieces.start) * self.space.width);
        start..end
    }

    /// Leaves the coordinates of a group's points in the scratch. The padding repeats a point of its piece.
    pub(crate) fn locate(&self, group: &Group, kind: &Kind, scratch: &mut Scratch) {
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
    /// Fills `values` with a function of `u`, at the points that [`FieldSpace::locate`] left if it needs any.
    pub fn apply(&mut self, function: &Function, time: f64) {
        let coordinates = if function.varies_in_space() { &self.coordinates[..] } else { &[] };
        function.fill(&self.u, Sites { coordinates, time }, &mut self.values);
    }
}
