//! Conjugate gradients on the multipliers.

use std::cell::RefCell;
use std::sync::PoisonError;

use gtransnet_linalg::{share_each, vectorized};

use super::pair::{Pair, Shifts, inverse, minus, plus, times};
use super::pieces::{Responses, Scratch, Work};
use super::preconditioner::Preconditioner;
use crate::{Batch, Group, Space};

const MOST_ITERATIONS: usize = 1000;
/// The multipliers that one thread takes at a time.
const STRETCH: usize = 4096;
/// The moments come from products in single precision, so jumps cannot be told below this share of them.
const SINGLE_ROUNDING: f64 = 1e-7;
/// The means are in double precision.
const DOUBLE_ROUNDING: f64 = 1e-14;

pub static COUNTS: [std::sync::atomic::AtomicUsize; 2] =
    [const { std::sync::atomic::AtomicUsize::new(0) }; 2];

/// The iteration did not converge, which in practice means that its input was not finite.
#[derive(Debug, Clone, Copy)]
pub struct NoConvergence;

/// The first three have an extra entry of zero, which is the multiplier of every wall.
#[derive(Default)]
pub(super) struct Vectors {
    multipliers: Vec<Pair>,
    change: Vec<Pair>,
    direction: Vec<Pair>,
    /// The jumps that are left.
    residual: Vec<Pair>,
    /// S times the direction, and then the preconditioned residual.
    image: Vec<Pair>,
    /// Each piece's share of the jumps.
    shares: Vec<Pair>,
}

thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());

struct Solver<'a, const COMPLEX: bool> {
    space: &'a Space,
    responses: Responses,
    preconditioner: &'a Preconditioner,
}

impl Space {
    /// Solves (A + s) w = b for a pair of shifts.
    ///
    /// For each group, `fill` turns its part of the two arrays `w` into b. Once they hold w, `finish` gets them with
    /// the first multipliers' outflow from each piece, over its measure. It adds to one result for each batch.
    /// `multipliers` goes in as a guess. The iteration stops when the root mean square of the jumps is `tolerance`.
    pub fn solve<T: Default + Send + Sync>(
        &self,
        shifts: Shifts,
        w: [&mut [f64]; 2],
        multipliers: &mut [Pair],
        tolerance: f64,
        fill: &(dyn Fn(&Group, [&mut [f64]; 2]) + Sync),
        finish: &(dyn Fn(&Group, [&mut [f64]; 2], &[Pair], &mut T) + Sync),
    ) -> Result<Vec<T>, NoConvergence> {
        match shifts.is_complex {
            true => self.solve_as::<true, T>(shifts.values, w, multipliers, tolerance, fill, finish),
            false => self.solve_as::<false, T>(shifts.values, w, multipliers, tolerance, fill, finish),
        }
    }

    fn solve_as<const COMPLEX: bool, T: Default + Send + Sync>(
        &self,
        shifts: Pair,
        [first, second]: [&mut [f64]; 2],
        multipliers: &mut [Pair],
        tolerance: f64,
        fill: &(dyn Fn(&Group, [&mut [f64]; 2]) + Sync),
        finish: &(dyn Fn(&Group, [&mut [f64]; 2], &[Pair], &mut T) + Sync),
    ) -> Result<Vec<T>, NoConvergence> {
        let (glue, preconditioner) = (&self.glue, self.glue.preconditioner::<COMPLEX>(self, shifts));
        let responses = vectorized(
            #[inline(always)]
            || Responses::new::<COMPLEX>(&self.kinds, self.width, shifts),
        );
        let solver = Solver::<COMPLEX> { space: self, responses, preconditioner: &preconditioner };
        let spare = || glue.vectors.lock().unwrap_or_else(PoisonError::into_inner);
        let mut vectors = std::mem::take(&mut *spare());
        vectors.resize(glue.len(), glue.multipliers.len());
        vectors.multipliers[..glue.len()].copy_from_slice(multipliers);

        let rounding = solver.start([first, second], &mut vectors, fill);
        solver.iterate(&mut vectors, tolerance.max(rounding))?;
        let results = solver.finish([first, second], &vectors, finish);
        multipliers.copy_from_slice(&vectors.multipliers[..glue.len()]);
        *spare() = vectors;
        Ok(results)
    }
}

impl Vectors {
    fn resize(&mut self, multipliers: usize, rows: usize) {
        for vector in [&mut self.multipliers, &mut self.change, &mut self.direction] {
            vector.resize(multipliers + 1, [0.0; 2]);
        }
        self.residual.resize(multipliers, [0.0; 2]);
        self.image.resize(multipliers, [0.0; 2]);
        self.shares.resize(rows, [0.0; 2]);
    }
}

/// The sums that one pass over the residual r gives: rᵀM⁻¹r, and the sum of the squares of r.
fn total(parts: Vec<(Pair, f64)>) -> (Pair, f64) {
    parts.into_iter().fold(([0.0; 2], 0.0), |sum, part| (plus(sum.0, part.0), sum.1 + part.1))
}

impl<const COMPLEX: bool> Solver<'_, COMPLEX> {
    /// Runs `work` on each group of a batch, in vector instructions.
    #[inline(always)]
    fn for_groups(&self, batch: &Batch, mut work: impl FnMut(Work, &mut Scratch)) {
        SCRATCH.with_borrow_mut(|scratch| {
            vectorized(
                #[inline(always)]
                || {
                    for group in &batch.groups {
                        let (kind, responses) =
                            (&self.space.kinds[group.kind], self.responses.of(group.kind));
                        work(Work { glue: &self.space.glue, group, kind, responses }, scratch);
                    }
                },
            );
        });
    }

    fn shares_by_batch<'a>(&'a self, mut shares: &'a mut [Pair]) -> impl Iterator<Item = &'a mut [Pair]> {
        self.space
            .batches
            .iter()
            .map(move |batch| shares.split_off_mut(..batch.rows.len()).expect("a share for each row"))
    }

    /// Takes the next group's part off the front of a batch's two arrays.
    #[inline(always)]
    fn next_part<'a>(&self, group: &Group, w: &mut [&'a mut [f64]; 2]) -> [&'a mut [f64]; 2] {
        w.each_mut().map(|half| {
            half.split_off_mut(..group.pieces.len() * self.space.width).expect("numbers for each piece")
        })
    }

    /// Finds w for the guess, with each piece's share of its jumps. Returns the size of their rounding errors.
    fn start(
        &self,
        [first, second]: [&mut [f64]; 2],
        vectors: &mut Vectors,
        fill: &(dyn Fn(&Group, [&mut [f64]; 2]) + Sync),
    ) -> f64 {
        let (space, multipliers) = (self.space, &vectors.multipliers);
        let batches = space.split(first, space.width).zip(space.split(second, space.width));
        let squares = share_each(
            batches.zip(self.shares_by_batch(&mut vectors.shares)),
            |(((batch, first), (_, second)), mut shares)| {
                let (mut w, mut squares) = ([first, second], 0.0);
                self.for_groups(
                    batch,
                    #[inline(always)]
                    |work, scratch| {
                        let [first, second] = self.next_part(work.group, &mut w);
                        fill(work.group, [first, second]);
                        work.spread(multipliers, scratch);
                        work.solve::<COMPLEX>([first, second], scratch);
                        work.gather(
                            scratch,
                            shares.split_off_mut(..work.group.rows.len()).expect("a share for each row"),
                        );
                        // The mean and the lowest modes tell the size of w well enough.
                        for piece in first.chunks_exact(space.width).chain(second.chunks_exact(space.width)) {
                            let modes: f64 = piece[1..9].iter().map(|w| w * w).sum();
                            squares += (DOUBLE_ROUNDING * piece[0]).powi(2) + SINGLE_ROUNDING.powi(2) * modes;
                        }
                    },
                );
                squares
            },
        );
        (squares.iter().sum::<f64>() / space.pieces() as f64).sqrt()
    }

    /// Finds the change of the multipliers, and adds it to them.
    fn iterate(&self, vectors: &mut Vectors, tolerance: f64) -> Result<(), NoConvergence> {
        let count = self.space.glue.len();
        self.add_shares(&vectors.shares, &vectors.direction, &mut vectors.residual);
        vectors.change.fill([0.0; 2]);
        vectors.direction.fill([0.0; 2]);
        let (mut step, mut last_product) = ([0.0; 2], [0.0; 2]);
        COUNTS[0].fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        for iteration in 0..MOST_ITERATIONS {
            let (mut product, squares) = self.advance(vectors, step);
            // One iteration is always taken, or the error of the guess would build up from step to step.
            if squares == 0.0 || iteration > 0 && squares <= tolerance.powi(2) * count as f64 {
                if std::env::var_os("KV").is_some() {
                    eprintln!("it {iteration} complex {COMPLEX} soft {}", !self.preconditioner.is_diagonal());
                }
                return Ok(());
            } else if !squares.is_finite() {
                break;
            }
            if !self.preconditioner.is_diagonal() {
                product = plus(product, self.preconditioner.correct::<COMPLEX>(&mut vectors.image));
            }
            let memory = times::<COMPLEX, _>(product, inverse::<COMPLEX>(last_product));
            share_each(
                vectors.direction.chunks_mut(STRETCH).zip(vectors.image.chunks(STRETCH)),
                |(direction, z)| {
                    direction
                        .iter_mut()
                        .zip(z)
                        .for_each(|(p, &z)| *p = plus(z, times::<COMPLEX, _>(memory, *p)));
                },
            );
            self.apply(&vectors.direction, &mut vectors.shares);
            let curvature = self.add_shares(&vectors.shares, &vectors.direction, &mut vectors.image);
            (step, last_product) = (times::<COMPLEX, _>(product, inverse::<COMPLEX>(curvature)), product);
        }
        Err(NoConvergence)
    }

    /// Each piece's share of S p.
    fn apply(&self, direction: &[Pair], shares: &mut [Pair]) {
        share_each(self.space.batches.iter().zip(self.shares_by_batch(shares)), |(batch, mut shares)| {
            self.for_groups(
                batch,
                #[inline(always)]
                |work, scratch| {
                    work.spread(direction, scratch);
                    work.respond::<COMPLEX>(scratch);
                    work.gather(
                        scratch,
                        shares.split_off_mut(..work.group.rows.len()).expect("a share for each row"),
                    );
                },
            );
        });
    }

    /// Adds the two shares of each jump, and returns the product of the jumps with `direction`.
    fn add_shares(&self, shares: &[Pair], direction: &[Pair], jumps: &mut [Pair]) -> Pair {
        let stretches = jumps
            .chunks_mut(STRETCH)
            .zip(self.space.glue.rows.chunks(STRETCH))
            .zip(direction.chunks(STRETCH));
        let products = share_each(stretches, |((jumps, rows), direction)| {
            let mut product = [0.0; 2];
            for ((jump, &[below, above]), &p) in jumps.iter_mut().zip(rows).zip(direction) {
                *jump = plus(shares[below as usize], shares[above as usize]);
                product = plus(product, times::<COMPLEX, _>(p, *jump));
            }
            product
        });
        products.into_iter().fold([0.0; 2], plus)
    }

    /// Goes along the direction by `step`, and leaves M⁻¹r in `image`.
    fn advance(&self, vectors: &mut Vectors, step: Pair) -> (Pair, f64) {
        let Vectors { multipliers, change, direction, residual, image, .. } = vectors;
        let moved =
            multipliers.chunks_mut(STRETCH).zip(change.chunks_mut(STRETCH)).zip(direction.chunks(STRETCH));
        let left = residual
            .chunks_mut(STRETCH)
            .zip(image.chunks_mut(STRETCH))
            .zip(self.preconditioner.inverse_diagonal.chunks(STRETCH));
        total(share_each(
            moved.zip(left),
            |(((multipliers, change), direction), ((residual, image), inverse_diagonal))| {
                let (mut product, mut squares, is_first) = ([0.0; 2], 0.0, step == [0.0; 2]);
                for ((multiplier, change), &p) in multipliers.iter_mut().zip(change).zip(direction) {
                    let along = times::<COMPLEX, _>(step, p);
                    (*multiplier, *change) = (plus(*multiplier, along), plus(*change, along));
                }
                for ((r, image), &weight) in residual.iter_mut().zip(image).zip(inverse_diagonal) {
                    if !is_first {
                        *r = minus(*r, times::<COMPLEX, _>(step, *image));
                    }
                    *image = times::<COMPLEX, _>(weight, *r);
                    product = plus(product, times::<COMPLEX, _>(*r, *image));
                    squares += r[0] * r[0] + r[1] * r[1];
                }
                (product, squares)
            },
        ))
    }

    /// Corrects w for the change of the multipliers, and hands it over.
    fn finish<T: Default + Send + Sync>(
        &self,
        [first, second]: [&mut [f64]; 2],
        vectors: &Vectors,
        finish: &(dyn Fn(&Group, [&mut [f64]; 2], &[Pair], &mut T) + Sync),
    ) -> Vec<T> {
        let space = self.space;
        share_each(
            space.split(first, space.width).zip(space.split(second, space.width)),
            |((batch, first), (_, second))| {
                let (mut w, mut result) = ([first, second], T::default());
                self.for_groups(
                    batch,
                    #[inline(always)]
                    |work, scratch| {
                        let [first, second] = self.next_part(work.group, &mut w);
                        work.spread(&vectors.change, scratch);
                        work.respond::<COMPLEX>(scratch);
                        work.subtract([first, second], scratch);
                        work.outflows(&vectors.multipliers, &mut scratch.means);
                        finish(work.group, [first, second], &scratch.means, &mut result);
                    },
                );
                result
            },
        )
    }
}
