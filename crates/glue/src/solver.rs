//! A solve on the glued pieces, by conjugate gradients on the multipliers.

use std::cell::RefCell;
use std::sync::PoisonError;

use gtransnet_linalg::{LANES, Prefetcher, vectorized, with_lanes};
use gtransnet_tiles::{Batch, Group};

use super::pair::{Pair, Shifts, each_times, inverse, plus, sum_of_products, swapped, times};
use super::pieces::{Responses, SWEEP, Scratch, Work};
use super::preconditioner::Preconditioner;
use super::sparse::Scalar;
use super::{Roots, WallLaw};
use crate::GluedSpace;

pub(super) const MOST_ITERATIONS: usize = 1000;
/// The threads share the multipliers in about this many stretches,
const STRETCHES: usize = 16;
/// whose length lies in this range.
const STRETCH: [usize; 2] = [256, 4096];
/// The moments come from products in single precision, so jumps cannot be told below this share of them.
pub(super) const SINGLE_ROUNDING: f64 = 1e-7;
/// The means are in double precision.
const DOUBLE_ROUNDING: f64 = 1e-14;
/// The rounding is estimated from the lowest modes, and slivers may have far more of it in their highest. So the
/// estimate doubles after each so many iterations.
const PATIENCE: usize = 100;

/// Whatever the caller wants summed while the solution is in cache.
pub type Sums = [f64; 13];

/// What is done before and after a solve of (A + s) w = b, a little at a time and on any thread.
pub trait Equations: Sync {
    /// Guesses some multipliers, from number `first` on.
    fn guess(&self, first: usize, multipliers: &mut [Pair]);

    /// Turns a group's part of the two arrays into b.
    fn right_side(&self, group: &Group, w: [&mut [f64]; 2]);

    /// Takes a group's part of w, with the first multipliers' outflow from each piece over its measure.
    fn finish_pieces(&self, group: &Group, w: [&mut [f64]; 2], outflows: &[Pair]) -> Sums;

    /// Takes some multipliers, with the jumps that are left.
    fn finish_faces(&self, multipliers: &mut [Pair], jumps: &[Pair]) -> Sums;
}

/// The iteration did not converge, which in practice means that its input was not finite.
#[derive(Debug, Clone, Copy)]
pub struct NoConvergence;

/// The root mean square of the jumps at which an iteration stops.
pub(super) fn enough(tolerance: f64, rounding: f64, iteration: usize) -> f64 {
    tolerance.max(rounding * f64::from(1 << (iteration / PATIENCE)))
}

/// The length of a vector of so many multipliers. The rest are zeros, and stand for the multipliers of every plain wall.
pub(super) fn padded(multipliers: usize) -> usize {
    (multipliers + SWEEP).next_multiple_of(LANES)
}

/// All but the shares are [`padded`].
#[derive(Default)]
pub(super) struct Vectors {
    pub guess: Vec<Pair>,
    pub change: Vec<Pair>,
    pub direction: Vec<Pair>,
    preconditioned: Vec<Pair>,
    /// The jumps that are left.
    pub residual: Vec<Pair>,
    /// Each piece's share of the jumps.
    pub shares: Vec<Pair>,
}

thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());

pub(super) struct Solver<'a, const COMPLEX: bool> {
    pub space: &'a GluedSpace,
    equations: &'a dyn Equations,
    responses: Responses,
    /// The multipliers that one thread takes at a time.
    stretch: usize,
}

impl GluedSpace {
    /// Solves (A + s) w = b for a pair of shifts, until the root mean square of the jumps is `tolerance`.
    ///
    /// It is for a layout without patches of wall.
    pub fn solve(
        &self,
        shifts: Shifts,
        equations: &dyn Equations,
        w: [&mut [f64]; 2],
        multipliers: &mut [Pair],
        tolerance: f64,
    ) -> Result<Sums, NoConvergence> {
        if shifts.is_complex {
            let preconditioner = self.glue.complex_preconditioner(self, shifts.values);
            Solver::new(self, equations, shifts).solve(&preconditioner, w, multipliers, tolerance)
        } else {
            let preconditioner = self.glue.real_preconditioner(self, shifts.values);
            Solver::new(self, equations, shifts).solve(&preconditioner, w, multipliers, tolerance)
        }
    }

    /// The same with a law for each patch of wall, which concerns the two unknowns that `roots` join into w.
    pub fn solve_with_walls(
        &self,
        (roots, laws): (Roots, &[WallLaw]),
        equations: &dyn Equations,
        w: [&mut [f64]; 2],
        multipliers: &mut [Pair],
        tolerance: f64,
    ) -> Result<Sums, NoConvergence> {
        if !self.has_walls() {
            self.solve(roots.shifts, equations, w, multipliers, tolerance)
        } else if roots.shifts.is_complex {
            Solver::<true>::new(self, equations, roots.shifts).solve_with_walls(
                roots,
                laws,
                w,
                multipliers,
                tolerance,
            )
        } else {
            Solver::<false>::new(self, equations, roots.shifts).solve_with_walls(
                roots,
                laws,
                w,
                multipliers,
                tolerance,
            )
        }
    }
}

impl Vectors {
    fn resize(&mut self, multipliers: usize, rows: usize) {
        let Self { guess, change, direction, preconditioned, residual, shares } = self;
        for vector in [guess, change, direction, preconditioned, residual] {
            vector.resize(padded(multipliers), [0.0; 2]);
            // A solve that overflowed may have left NaN there.
            vector[multipliers..].fill([0.0; 2]);
        }
        shares.resize(rows, [0.0; 2]);
    }
}

fn add(sums: Sums, more: Sums) -> Sums {
    std::array::from_fn(|i| sums[i] + more[i])
}

/// Each jump becomes the sum of the shares in its two rows.
fn add_shares(rows: &[[u32; 2]], shares: &[Pair], jumps: &mut [Pair], prefetcher: Prefetcher) {
    const BURST: usize = 64;
    for (jumps, rows) in jumps.chunks_mut(BURST).zip(rows.chunks(BURST)) {
        // The rows of a face follow one another, so every third reaches nearly all their lines.
        prefetcher.ahead_of_each(rows.iter().step_by(3).flatten().map(|&row| &shares[row as usize]));
        for (jump, &[below, above]) in jumps.iter_mut().zip(rows) {
            *jump = plus(shares[below as usize], shares[above as usize]);
        }
    }
}

/// Takes so many entries off the front of a slice.
#[inline(always)]
fn take<'a, T>(from: &mut &'a mut [T], count: usize) -> &'a mut [T] {
    from.split_off_mut(..count).expect("the batches divide the whole")
}

impl<'s, const COMPLEX: bool> Solver<'s, COMPLEX> {
    fn new(space: &'s GluedSpace, equations: &'s dyn Equations, shifts: Shifts) -> Self {
        let stretch = padded(space.glue.len())
            .div_ceil(STRETCHES)
            .clamp(STRETCH[0], STRETCH[1])
            .next_multiple_of(LANES);
        Self { space, equations, responses: Responses::new::<COMPLEX>(space, shifts.values), stretch }
    }

    fn solve(
        &self,
        preconditioner: &Preconditioner<Scalar<COMPLEX>>,
        [first, second]: [&mut [f64]; 2],
        multipliers: &mut [Pair],
        tolerance: f64,
    ) -> Result<Sums, NoConvergence> {
        let mut vectors = self.guess();
        let rounding = self.start([first, second], &mut vectors);
        self.iterate(preconditioner, &mut vectors, [tolerance, rounding])?;
        Ok(self.finish([first, second], multipliers, vectors))
    }

    /// Takes over the vectors of the last solve, with the guess in them and no change.
    pub fn guess(&self) -> Vectors {
        let glue = &self.space.glue;
        let mut vectors = std::mem::take(&mut *glue.vectors.lock().unwrap_or_else(PoisonError::into_inner));
        vectors.resize(glue.len(), glue.row_count());
        let stretches =
            vectors.guess[..glue.len()].chunks_mut(self.stretch).zip(vectors.change.chunks_mut(self.stretch));
        self.space.share(stretches.enumerate(), |(index, (guess, change))| {
            self.equations.guess(index * self.stretch, guess);
            change.fill([0.0; 2]);
        });
        vectors
    }

    /// Runs `work` on each group of a batch.
    fn for_groups(&self, batch: &Batch, mut work: impl FnMut(Work, &mut Scratch)) {
        SCRATCH.with_borrow_mut(|scratch| {
            batch
                .groups
                .iter()
                .for_each(|group| work(Work::new(self.space, group, &self.responses), scratch));
        });
    }

    fn shares_by_batch<'a>(&'a self, mut shares: &'a mut [Pair]) -> impl Iterator<Item = &'a mut [Pair]> {
        self.space.batches.iter().map(move |batch| take(&mut shares, batch.rows.len()))
    }

    /// Finds w for the guess, with each piece's share of its jumps. Returns the size of their rounding errors.
    pub fn start(&self, [first, second]: [&mut [f64]; 2], vectors: &mut Vectors) -> f64 {
        let (space, width) = (self.space, self.space.width);
        let (batches, guess) = (space.split(first, width).zip(space.split(second, width)), &vectors.guess);
        let squares = space.share(
            batches.zip(self.shares_by_batch(&mut vectors.shares)),
            |(((batch, mut first), (_, mut second)), mut shares)| {
                let mut squares = [0.0; 5];
                self.for_groups(batch, |work, scratch| {
                    let count = work.group.pieces.len() * width;
                    let (first, second) = (take(&mut first, count), take(&mut second, count));
                    self.equations.right_side(work.group, [first, second]);
                    work.spread::<COMPLEX>(guess, scratch);
                    space.prefetcher.ahead_of(first);
                    work.solve::<COMPLEX>([first, second], scratch);
                    space.prefetcher.ahead_of(second);
                    work.gather(scratch, take(&mut shares, work.group.rows.len()));
                    // The mean and the lowest modes tell the size of w well enough.
                    for w in [first, second] {
                        for piece in w.chunks_exact(width) {
                            squares.iter_mut().zip(&piece[..5]).for_each(|(sum, c)| *sum += c * c);
                        }
                    }
                });
                let [of_means, of_modes @ ..] = squares;
                DOUBLE_ROUNDING.powi(2) * of_means + SINGLE_ROUNDING.powi(2) * of_modes.iter().sum::<f64>()
            },
        );
        space.glue.complete_shares(&mut vectors.shares);
        let [squares] = space.ranks().sum([squares.iter().sum()]);
        (squares / space.layout.whole.pieces as f64).sqrt()
    }

    /// Finds the change of the multipliers.
    fn iterate(
        &self,
        preconditioner: &Preconditioner<Scalar<COMPLEX>>,
        vectors: &mut Vectors,
        [tolerance, rounding]: [f64; 2],
    ) -> Result<(), NoConvergence> {
        let (mut step, mut last_product) = (None, [0.0; 2]);
        for iteration in 0..MOST_ITERATIONS {
            let (product, squares) = self.advance(&preconditioner.inverse_diagonal, vectors, step);
            let enough = enough(tolerance, rounding, iteration).powi(2) * self.space.glue.whole_count as f64;
            // One iteration is always taken, or the error of the guess would build up from step to step.
            if squares == 0.0 || iteration > 0 && squares <= enough {
                return Ok(());
            } else if !squares.is_finite() {
                break;
            }
            let Vectors { residual, preconditioned, .. } = vectors;
            let product = preconditioner.correct_with_product(self.space, residual, preconditioned, product);
            if iteration == 0 {
                std::mem::swap(&mut vectors.direction, &mut vectors.preconditioned);
            } else {
                self.turn(vectors, times::<COMPLEX, _>(product, inverse::<COMPLEX>(last_product)));
            }
            let curvature = self.space.ranks().sum(self.apply(&vectors.direction, &mut vectors.shares));
            (step, last_product) =
                (Some(times::<COMPLEX, _>(product, inverse::<COMPLEX>(curvature))), product);
        }
        Err(NoConvergence)
    }

    /// The direction p becomes z + βp.
    fn turn(&self, vectors: &mut Vectors, beta: Pair) {
        let stretches =
            vectors.direction.chunks_mut(self.stretch).zip(vectors.preconditioned.chunks(self.stretch));
        self.space.share(stretches, |(direction, preconditioned)| {
            with_lanes!(|lanes| {
                let (p, z, beta) =
                    (direction.as_flattened_mut(), preconditioned.as_flattened(), lanes.pairs(beta));
                for at in lanes.over(p.len()) {
                    at.write(p, at.read(z) + each_times::<COMPLEX, _>(lanes, beta, at.read(p)));
                }
            });
        });
    }

    /// Finds each piece's share of S p, and returns this rank's share of pᵀS p.
    pub fn apply(&self, direction: &[Pair], shares: &mut [Pair]) -> Pair {
        let parts = self.space.share(
            self.space.batches.iter().zip(self.shares_by_batch(shares)),
            |(batch, mut shares)| {
                let mut curvature = [0.0; 2];
                self.for_groups(batch, |work, scratch| {
                    let shares = take(&mut shares, work.group.rows.len());
                    curvature = plus(curvature, work.apply::<COMPLEX>(direction, scratch, shares));
                });
                curvature
            },
        );
        self.space.glue.complete_shares(shares);
        parts.into_iter().fold([0.0; 2], plus)
    }

    /// Goes along the direction by `step`, or without one takes the shares for the first residual r.
    /// Returns rᵀM⁻¹r, and the sum of the squares of r.
    fn advance(
        &self,
        inverse_diagonal: &[Scalar<COMPLEX>],
        vectors: &mut Vectors,
        step: Option<Pair>,
    ) -> (Pair, f64) {
        let Vectors { change, direction, residual, preconditioned, shares, .. } = vectors;
        let stretches = change
            .chunks_mut(self.stretch)
            .zip(residual.chunks_mut(self.stretch).zip(preconditioned.chunks_mut(self.stretch)));
        let parts =
            self.space.share(stretches.enumerate(), |(index, (change, (residual, preconditioned)))| {
                let first = index * self.stretch;
                // The jumps wait where z will be.
                let rows = self.space.glue.rows.get(first..).unwrap_or_default();
                add_shares(rows, shares, preconditioned, self.space.prefetcher);
                with_lanes!(|lanes| {
                    let (r, z) = (residual.as_flattened_mut(), preconditioned.as_flattened_mut());
                    let (change, p) = (change.as_flattened_mut(), direction[first..].as_flattened());
                    let weights: &[f64] = bytemuck::cast_slice(&inverse_diagonal[first..]);
                    let (has_step, step) = (step.is_some(), lanes.pairs(step.unwrap_or_default()));
                    let [mut like, mut unlike, mut squares] = [lanes.all(0.0); 3];
                    for at in lanes.over(r.len()) {
                        let mut left = at.read(z);
                        if has_step {
                            left = at.read(r) - each_times::<COMPLEX, _>(lanes, step, left);
                            at.write(
                                change,
                                at.read(change) + each_times::<COMPLEX, _>(lanes, step, at.read(p)),
                            );
                        }
                        let weighed = each_times::<COMPLEX, _>(lanes, at.read(weights), left);
                        at.write(r, left);
                        at.write(z, weighed);
                        like += left * weighed;
                        unlike += left * swapped(weighed);
                        squares += left * left;
                    }
                    (sum_of_products::<COMPLEX>(like.sum_of_pairs(), unlike.sum_of_pairs()), squares.sum())
                })
            });
        let ([first, second], squares) =
            parts.into_iter().fold(([0.0; 2], 0.0), |sum, part| (plus(sum.0, part.0), sum.1 + part.1));
        let [first, second, squares] = self.space.glue.border.sum_once([first, second, squares], |i| {
            let ([first, second], [a, b]) =
                (times::<COMPLEX, _>(residual[i], preconditioned[i]), residual[i]);
            [first, second, a * a + b * b]
        });
        ([first, second], squares)
    }

    /// Corrects w for the change of the multipliers, and hands both over.
    pub fn finish(
        &self,
        [first, second]: [&mut [f64]; 2],
        multipliers: &mut [Pair],
        vectors: Vectors,
    ) -> Sums {
        let (space, width) = (self.space, self.space.width);
        // Each batch takes a stretch of the faces along, which spares the threads one meeting.
        let (stretch, mut rest) = (multipliers.len().div_ceil(space.batches.len().max(1)), multipliers);
        let stretches = (0..).map(|_| {
            let (start, count) = (space.glue.len() - rest.len(), stretch.min(rest.len()));
            (start, take(&mut rest, count))
        });
        let batches = space.split(first, width).zip(space.split(second, width));
        let parts = space.share(
            batches.zip(stretches),
            |(((batch, mut first), (_, mut second)), (start, multipliers))| {
                let mut sums = self.finish_faces(&vectors, start, multipliers);
                self.for_groups(batch, |work, scratch| {
                    let count = work.group.pieces.len() * width;
                    let (first, second) = (take(&mut first, count), take(&mut second, count));
                    space.prefetcher.ahead_of(first);
                    work.spread::<COMPLEX>(&vectors.change, scratch);
                    space.prefetcher.ahead_of(second);
                    work.correct::<COMPLEX>([first, second], scratch);
                    work.add_outflows(&vectors.guess, &mut scratch.means);
                    sums =
                        add(sums, self.equations.finish_pieces(work.group, [first, second], &scratch.means));
                });
                sums
            },
        );
        let own = parts.into_iter().fold(Sums::default(), add);
        let sums = space.glue.border.sum_once(own, |i| {
            self.equations
                .finish_faces(&mut [plus(vectors.guess[i], vectors.change[i])], &[vectors.residual[i]])
        });
        *space.glue.vectors.lock().unwrap_or_else(PoisonError::into_inner) = vectors;
        sums
    }

    /// Hands over some multipliers, from number `start` on.
    fn finish_faces(&self, vectors: &Vectors, start: usize, multipliers: &mut [Pair]) -> Sums {
        let own = start..start + multipliers.len();
        let terms = vectors.guess[own.clone()].iter().zip(&vectors.change[own.clone()]);
        vectorized(
            #[inline(always)]
            || {
                multipliers
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(to, (&guess, &change))| *to = plus(guess, change))
            },
        );
        self.equations.finish_faces(multipliers, &vectors.residual[own])
    }
}
