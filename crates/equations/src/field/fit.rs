//! From a function to a state on tiles.

use gtransnet_geometry::cut::{Cell, TermRule};
use gtransnet_geometry::scattered;
use gtransnet_glue::{Equations, GluedSpace, Pair, Roots, Shifts, Sums, WallLaw};
use gtransnet_linalg::share_each;
use gtransnet_model::SolverError;
use gtransnet_stepping::{Sampler, State, Summary};
use gtransnet_tiles::{Group, Kind, Projected, TiledField};
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::FieldSpace;
use super::pattern::Pattern;
use super::scratch::{Extrapolation, Scratch};
use super::sums::{NO_RANGE, dot, extremes, hull};
use crate::Initial;

/// The function is sampled on about this many points at a time.
const POINTS_AT_A_TIME: usize = 1 << 17;
/// A piece on which the modes miss this share of the function's range holds a jump, or something like one.
const ROUGH: f64 = 0.01;
/// The means of all rough pieces together are found from about this many points,
const ROUGH_POINTS: usize = 1 << 20;
/// and that of each from a number in this range.
const POINTS_ON_A_ROUGH_PIECE: [usize; 2] = [512, 1 << 15];
/// The fit is tried at this many scattered points of the bounding box.
const TRIAL_POINTS: usize = 1000;
/// The jumps are closed in the norm ⨍|∇u|² + s u² with this s, which is about the greatest Λ that matters. Like the
/// other shifts here it is for the smallest tile, or closing a jump between small tiles would move u far beyond them.
const GLUING_SHIFT: f64 = 300.0;
/// The first state may pass the bounds of its potential by this share of their range.
const PAST_BOUNDS: f64 = 1e-3;
/// Smoothing gives up at this shift, which reaches over a whole ordinary tile.
const LEAST_SMOOTHING_SHIFT: f64 = 2.5;
/// The first μ is that of a step so short that its shifts are this large.
const FIRST_SHIFT: f64 = 1e4;

/// One field's state without its μ, and how well that fits its function. See [`Fit`](crate::Fit).
pub(crate) struct FieldFit {
    pub state: State,
    pub missed: f64,
    pub misses: Vec<f64>,
}

/// The projection of a function on each piece by itself.
struct Projection {
    coordinates: Vec<f64>,
    /// The mean square of what it misses on each piece.
    misses: Vec<f64>,
    range: [f64; 2],
    /// Whether it misses most of the variation on some piece.
    has_a_speck: bool,
}

impl FieldSpace {
    /// Fits a function at a time, with its true mass, and adds noise, with none.
    pub(crate) fn fit_values(
        &self,
        Initial { function, formula, noise }: Initial,
        time: f64,
    ) -> Result<FieldFit, SolverError> {
        let mut projection = self.project(function)?;
        let is_followed = match formula.and_then(|formula| self.pattern(formula)) {
            Some(pattern) => self.follow(&pattern, &mut projection),
            None => self.correct_rough_means(function, &mut projection).map(|()| false)?,
        };
        let missed = match is_followed {
            true => 0.0,
            false => {
                let at_the_points = self.mean_over_pieces(projection.misses.iter().copied()).sqrt();
                at_the_points.max(self.missed_between_the_points(function, &projection)?)
            }
        };
        let mut state = self.blank_state();
        state.mu.fill(0.0);
        state.parts_mut().u.copy_from_slice(&projection.coordinates);
        if let Some(noise) = noise {
            let noise = self.project(noise)?.coordinates;
            let mass = self.mean_over_pieces(noise.iter().copied().step_by(self.space.width));
            state.u += &ndarray::aview1(&noise);
            state.u.iter_mut().step_by(self.space.width).for_each(|mean| *mean -= mass);
        }
        state.summary = Summary { time, ..Summary::default() };
        let unglued = state.u.clone();
        if projection.has_a_speck {
            // Jumps that large are best closed in the plain mean square, which keeps the speck's centre of mass.
            let shift = self.on_the_smallest_tile(FIRST_SHIFT);
            self.glue(&mut state, Gluing { space: &self.space, shift, smooths: true }, 0.0)?;
        } else {
            self.close_jumps(&mut state, 0.0)?;
        }
        let closing = (unglued - &state.u).pow2();
        let pieces = closing.exact_chunks(self.space.width).into_iter().zip(&projection.misses);
        let misses = pieces
            .map(|(closing, miss)| closing.sum() + miss / (self.units.unit * self.units.unit))
            .collect();
        self.smooth_into_bounds(&mut state)?;
        Ok(FieldFit { state, missed, misses })
    }

    /// Projects a pattern anew on the pieces whose points cannot follow it. Says whether none of it is mere noise.
    fn follow(&self, pattern: &Pattern, projection: &mut Projection) -> bool {
        let project = |piece: usize, rule: Option<TermRule>| {
            Some(rule.map(|rule| self.space.project(piece, &rule, &rule.values, rule.usual)))
        };
        let (width, mut has_noise) = (self.space.width, false);
        for (piece, projected) in self.on_rough_pieces(pattern, project).0.iter().cloned() {
            let Some(Projected { coordinates, miss }) = projected else {
                has_noise = true;
                continue;
            };
            projection.has_a_speck |= miss > coordinates[1..].iter().map(|wave| wave * wave).sum();
            let own = &mut projection.coordinates[piece * width..][..width];
            own.iter_mut().zip(coordinates).for_each(|(own, better)| *own = better / self.units.unit);
            projection.misses[piece] = miss;
        }
        projection.has_a_speck = self.space.ranks().any(projection.has_a_speck);
        !self.space.ranks().any(has_noise)
    }

    /// A wave that is shorter than the spacing of the points looks smooth at them, and shows only elsewhere.
    fn missed_between_the_points(
        &self,
        function: &Sampler,
        projection: &Projection,
    ) -> Result<f64, SolverError> {
        let (bounds, dimension) = (Cell::around(&self.domain), self.domain.dimension());
        let points = scattered(dimension, 1..TRIAL_POINTS).map(|unit| bounds.world(unit));
        let is_own = |point: &[f64; 3]| {
            self.domain.contains(&point[..dimension]) && self.space.layout.is_in_charge_of(*point)
        };
        let rows = self.as_rows(&Vec::from_iter(points.filter(is_own)));
        let fit = self.space.field([(&projection.coordinates[..], self.units.unit)]);
        let missed = function(rows.view())? - TiledField::evaluate(&[(&fit, 0)], rows.view()).row(0);
        let [squares, count] = self.space.ranks().sum([missed.pow2().sum(), missed.len() as f64]);
        Ok((squares / count.max(1.0)).sqrt())
    }

    fn mean_over_pieces(&self, values: impl Iterator<Item = f64>) -> f64 {
        let volumes = self.space.measures();
        let [sum] = self.space.ranks().sum([volumes.zip(values).map(|(volume, value)| volume * value).sum()]);
        sum / self.volume
    }

    fn as_rows(&self, points: &[[f64; 3]]) -> Array2<f64> {
        Array2::from_shape_fn((points.len(), self.domain.dimension()), |(row, axis)| points[row][axis])
    }

    fn project(&self, function: &Sampler) -> Result<Projection, SolverError> {
        let (space, mut range) = (&self.space, [f64::INFINITY, f64::NEG_INFINITY]);
        let (mut coordinates, mut misses) = (vec![0.0; space.pieces() * space.width], Vec::new());
        let (mut batches, dimension) =
            (space.split(&mut coordinates, space.width).peekable(), self.domain.dimension());
        while batches.peek().is_some() {
            let (mut points, mut taken) = (Vec::new(), Vec::new());
            while let Some((batch, into)) = batches.next_if(|_| points.len() < POINTS_AT_A_TIME * dimension) {
                taken.push((batch, into, points.len() / dimension));
                for group in &batch.groups {
                    for piece in group.pieces.clone() {
                        let own = space.points(piece, &space.kinds[group.kind]);
                        own.for_each(|point| points.extend(point.into_iter().take(dimension)));
                    }
                }
            }
            let rows = ArrayView2::from_shape((points.len() / dimension, dimension), &points);
            let values = function(rows.expect("whole points"))?.to_vec();
            range = values.iter().fold(range, |[min, max], &value| [min.min(value), max.max(value)]);
            let of_batches = share_each(taken, |(batch, into, first)| {
                let (mut rest, mut misses) = (&values[first..], Vec::new());
                self.for_groups(batch, |group, kind, scratch| {
                    scratch.values.reshape(group.pieces.len(), kind.weights.len());
                    for row in scratch.values.chunks_exact_mut(kind.weights.len()) {
                        let (at_points, padding) = row.split_at_mut(kind.points.len());
                        at_points.copy_from_slice(
                            rest.split_off(..at_points.len()).expect("a value at each point"),
                        );
                        padding.fill(0.0);
                    }
                    let into = &mut into[self.within(batch, group)];
                    scratch.project(kind, 1.0 / self.units.unit, into);
                    misses.extend(self.misses(into, kind, self.units.unit, scratch));
                });
                misses
            });
            misses.extend(of_batches.into_iter().flatten());
        }
        drop(batches);
        Ok(Projection { coordinates, misses, range: space.ranks().extremes(range), has_a_speck: false })
    }

    /// The mass decides the final state, and a Gauss rule gets that of a jump wrong by a whole row of points. So on
    /// each rough piece, what the fit misses is averaged over many scattered points.
    fn correct_rough_means(
        &self,
        function: &Sampler,
        projection: &mut Projection,
    ) -> Result<(), SolverError> {
        let (layout, dimension) = (&self.space.layout, self.domain.dimension());
        let least = (ROUGH * (projection.range[1] - projection.range[0])).powi(2);
        let is_rough: Vec<bool> = projection.misses.iter().map(|&miss| miss > least && least > 0.0).collect();
        // A jump may also cut the corner of a neighbour, where that has no point.
        let is_doubtful = layout.with_neighbours(&is_rough);
        let doubtful: Vec<usize> = (0..is_rough.len()).filter(|&piece| is_doubtful[piece]).collect();
        let [on_all_ranks] = self.space.ranks().sum([doubtful.len() as f64]);
        if doubtful.is_empty() {
            return Ok(());
        }
        let [fewest, most] = POINTS_ON_A_ROUGH_PIECE;
        let count = (ROUGH_POINTS / on_all_ranks as usize).clamp(fewest, most);
        let fit = self.space.field([(&projection.coordinates[..], self.units.unit)]);
        for pieces in doubtful.chunks(POINTS_AT_A_TIME / count) {
            let points_of = |&piece: &usize| -> Vec<[f64; 3]> {
                let first = layout.common_number(piece) * count;
                let own =
                    scattered(dimension, first..first + count).filter(|&unit| layout.holds(piece, unit));
                own.map(|unit| layout.cell(piece).world(unit))
                    .filter(|point| self.domain.contains(&point[..dimension]))
                    .collect()
            };
            let points: Vec<Vec<[f64; 3]>> = pieces.par_iter().map(points_of).collect();
            let rows = self.as_rows(&points.concat());
            let mut missed =
                (function(rows.view())? - TiledField::evaluate(&[(&fit, 0)], rows.view()).row(0)).into_iter();
            for (&piece, own) in pieces.iter().zip(&points) {
                let weights = own.iter().map(|point| self.domain.revolution().weight(point[0]));
                let sum: f64 = weights.clone().zip(&mut missed).map(|(weight, miss)| weight * miss).sum();
                // On a sliver the few points that fall within it tell less than its own rule.
                if 4 * own.len() >= fewest {
                    projection.coordinates[piece * self.space.width] +=
                        sum / (weights.sum::<f64>() * self.units.unit);
                }
            }
        }
        Ok(())
    }

    /// The fit of a jump overshoots it. Where that takes u past its bounds, it is smoothed until it no longer does.
    fn smooth_into_bounds(&self, state: &mut State) -> Result<(), SolverError> {
        let Some([low, high]) = self.units.bounds else { return Ok(()) };
        let shifts = std::iter::successors(Some(self.on_the_smallest_tile(4.0 * GLUING_SHIFT)), |shift| {
            Some(shift / 1.5)
        });
        for shift in shifts.take_while(|&shift| shift > LEAST_SMOOTHING_SHIFT) {
            let [min, max] = self.extremes_of(state);
            if (low - min).max(max - high) < PAST_BOUNDS * (high - low) {
                break;
            }
            self.glue(state, Gluing { space: &self.space, shift, smooths: true }, 0.0)?;
        }
        Ok(())
    }

    fn extremes_of(&self, state: &State) -> [f64; 2] {
        let of_batches = share_each(&self.space.batches, |batch| {
            let mut range = NO_RANGE;
            self.for_groups(batch, |group, kind, scratch| {
                scratch.evaluate(Extrapolation::none(state.parts().u), group, kind, self.units.unit);
                range = hull(range, extremes(&scratch.u));
            });
            range
        });
        self.space.ranks().extremes(of_batches.into_iter().fold(NO_RANGE, hull))
    }

    /// The shifts of a step so short that it moves u by next to nothing. It gives the first μ.
    pub(crate) fn shift_of_an_instant(&self) -> f64 {
        self.on_the_smallest_tile(FIRST_SHIFT)
    }

    /// A shift that does on the smallest tile what this one does on an ordinary one.
    fn on_the_smallest_tile(&self, shift: f64) -> f64 {
        let [inverse_size] = self.space.ranks().greatest([self
            .space
            .kinds
            .iter()
            .map(|kind| 1.0 / kind.size)
            .fold(1.0, f64::max)]);
        shift * inverse_size * inverse_size
    }

    /// Moves u to a function near it whose jumps have no moments beyond `tolerance`. That keeps the mass of each body.
    pub(crate) fn close_jumps(&self, state: &mut State, tolerance: f64) -> Result<(), SolverError> {
        self.glue(
            state,
            Gluing { space: &self.space, shift: self.on_the_smallest_tile(GLUING_SHIFT), smooths: false },
            tolerance,
        )
    }

    fn glue(&self, state: &mut State, gluing: Gluing, tolerance: f64) -> Result<(), SolverError> {
        let (parts, mut unused) = (state.parts_mut(), vec![0.0; self.sizes()[0]]);
        let (w, closed) =
            ([parts.u, &mut unused[..]], vec![WallLaw::default(); self.space.layout.patches.len()]);
        let solved = if !self.space.has_walls() {
            let shifts = Shifts { values: [gluing.shift; 2], is_complex: false };
            self.space.solve(shifts, &gluing, w, parts.multipliers, tolerance)
        } else {
            // Walls need two roots that differ. The second is twice the first, and has nothing to solve.
            let roots = Roots::new(1.5 * gluing.shift, 2.0 * gluing.shift.powi(2));
            self.space.solve_with_walls((roots, &closed), &gluing, w, parts.multipliers, tolerance)
        };
        self.summarise(state, state.summary.time);
        solved.map(drop).map_err(|_| not_glued())
    }

    /// For a group whose function is in `scratch.values`, with the projection `coordinates` in units of `unit`: the
    /// mean square, on each piece, of what that projection misses.
    fn misses(&self, coordinates: &[f64], kind: &Kind, unit: f64, scratch: &mut Scratch) -> Vec<f64> {
        let alone = Group::alone(coordinates.len() / self.space.width);
        scratch.evaluate(Extrapolation::none(coordinates), &alone, kind, unit);
        scratch.u.iter_mut().zip(&*scratch.values).for_each(|(fit, value)| *fit = (*fit - value).powi(2));
        scratch.u.chunks_exact(kind.weights.len()).map(|squares| dot(squares, &kind.weights)).collect()
    }
}

/// (A + s) w = (Λ + s) c, which only closes the jumps; or (A + s) w = s c, which also smooths.
struct Gluing<'a> {
    space: &'a GluedSpace,
    shift: f64,
    smooths: bool,
}

impl Equations for Gluing<'_> {
    fn guess(&self, _: usize, multipliers: &mut [Pair]) {
        multipliers.fill([0.0; 2]);
    }

    fn right_side(&self, group: &Group, [u, _]: [&mut [f64]; 2]) {
        let eigenvalues = self.space.kinds[group.kind].eigenvalues.iter().cycle();
        u.iter_mut()
            .zip(eigenvalues)
            .for_each(|(c, lambda)| *c *= if self.smooths { self.shift } else { lambda + self.shift });
    }

    fn finish_pieces(&self, _: &Group, _: [&mut [f64]; 2], _: &[Pair]) -> Sums {
        Sums::default()
    }

    fn finish_faces(&self, multipliers: &mut [Pair], _: &[Pair]) -> Sums {
        multipliers.fill([0.0; 2]);
        Sums::default()
    }
}

pub(crate) fn not_glued() -> SolverError {
    SolverError::Factorisation(
        "the tiles cannot be joined; check that the potential and the walls are finite at the initial field"
            .into(),
    )
}
