//! The implicit step on tiles, for steep potentials and degenerate mobilities.
//!
//! On each piece, with K(M) = ⨍ M ∇vₖ·∇vₗ, the multipliers q and p, and V for the piece's measure,
//!
//! a₀c − r − Δt ŝ + Δt K(M(u)) μ + V⁻¹Bᵀq = 0,  μ − ε²Λc − f̂(u) − V⁻¹Bᵀp = 0,
//!
//! and on the faces Bc = 0 and Bμ = 0. Newton's method solves them with the true Jacobian. A piece's block of that
//! is dense and small, so it is condensed onto the multipliers, and those are solved for directly.
//! A wall's law gives the equations of its own multipliers, and stays within the block.

mod matrices;
mod piece;

use gtransnet_glue::Direct;
use gtransnet_linalg::{Lu, product};
use gtransnet_model::{Formula, SolverError, Variable};
use gtransnet_stepping::{Advance, Job, Report, Size, State};
use ndarray::{Array1, Array2, ArrayView1, Axis, aview1, s};
use rayon::prelude::*;

use self::matrices::{Matrices, project};
use self::piece::Piece;
use super::Tiled;
use crate::field::scratch::Extrapolation;
use crate::field::source::Source;
use crate::field::state::Moments;
use crate::field::walls::{Setting, WallsAt};

const MOST_ITERATIONS: usize = 40;
/// The iteration ends when an update is this share of u − ũ,
const NEWTON_TOLERANCE: f64 = 3e-3;
/// or this share of the span of u.
const ROUNDING: f64 = 1e-11;
/// The Jacobian is kept while each update is under this share of the last.
const GOOD_CONTRACTION: f64 = 0.1;
/// An update that moves u by more than this share of its span at any point is scaled down.
const LONGEST_UPDATE: f64 = 0.25;
/// If a fixed step fails, it is reached through these shares of it.
const APPROACH: [f64; 6] = [1e-4, 1e-3, 1e-2, 0.1, 0.3, 1.0];

/// A piece's block of the Jacobian, and how its unknowns answer to the multipliers of its faces.
struct Block {
    factor: Lu,
    response: Array2<f64>,
}

/// The unknowns of each piece, and q and p for each moment of a face.
#[derive(Clone)]
struct Iterate {
    pieces: Vec<Array1<f64>>,
    multipliers: Vec<f64>,
}

struct Newton<'a> {
    form: &'a Tiled,
    job: &'a Job<'a>,
    matrices: Vec<Matrices>,
    /// Each piece's kind, and the multipliers of its rows.
    rows: Vec<(usize, Vec<Option<usize>>)>,
    walls: WallsAt<'a>,
    /// The source, if it depends on u.
    reaction: Option<&'a Formula>,
    /// Δt ⨍s on each piece, and r + Δt ŝ, with what of the source is known beforehand.
    sources: Vec<f64>,
    known: Vec<Array1<f64>>,
    /// The coordinates of u on the line through the last two states.
    predictor: Vec<Array1<f64>>,
}

impl Tiled {
    /// Overwrites `next` with the result of an implicit step.
    pub(super) fn step_implicitly(
        &self,
        job: &Job,
        (source, levels): (Option<&Source>, &[f64]),
        next: &mut State,
    ) -> Result<(), SolverError> {
        let newton = Newton::new(self, job, source, levels);
        let (current, previous, width) = (job.current.parts(), job.previous.parts(), self.space.width);
        let along_line = |ratio: f64| {
            let [u, mu] = [(current.u, previous.u), (current.mu, previous.mu)]
                .map(|(now, before)| Extrapolation { now, before, ratio });
            let of_piece = |piece: usize| {
                [u, mu]
                    .into_iter()
                    .flat_map(|part| (piece * width..(piece + 1) * width).map(move |i| part.at(i)))
                    .chain(vec![0.0; 2 * newton.wall_rows(piece)])
                    .collect()
            };
            Iterate {
                pieces: (0..self.space.pieces()).map(of_piece).collect(),
                multipliers: vec![0.0; 2 * self.space.multipliers()],
            }
        };
        let approached =
            || APPROACH.into_iter().try_fold(along_line(0.0), |guess, share| newton.solve(guess, share));
        let may_not_shrink = self.scaled.scheme.guidance.has_fixed_steps;
        let solution = newton
            .solve(along_line(job.predictor.ratio()), 1.0)
            .or_else(|| may_not_shrink.then(approached)?);
        newton.store(solution.ok_or(SolverError::NoConvergence)?, next);
        Ok(())
    }
}

impl<'a> Newton<'a> {
    fn new(form: &'a Tiled, job: &'a Job<'a>, source: Option<&'a Source>, levels: &'a [f64]) -> Self {
        let (space, dimension) = (&form.space, form.domain.dimension());
        let matrices: Vec<Matrices> =
            space.kinds.par_iter().map(|kind| Matrices::new(kind, space.functions(), dimension)).collect();
        let rows = space.rows_of_pieces();
        let own = |state: &State, piece: usize| {
            state.u.slice(s![piece * space.width..(piece + 1) * space.width]).to_owned()
        };
        let reaction = source.map(|source| &source.formula).filter(|formula| formula.uses(Variable::U));
        let of_piece = |(piece, &(kind, _)): (usize, &(usize, _))| {
            let (now, before) = (own(job.current, piece), own(job.previous, piece));
            let (mut known, mut gain) = (job.bdf.history(&now, &before), 0.0);
            if let Some(source) = source {
                let by_its_own_points = || {
                    let u =
                        form.units.unit * matrices[kind].values.dot(&job.bdf.extrapolation(&now, &before));
                    let at =
                        |(&u, x)| source.formula.at([form.within_bounds(u), 0.0], &form.site(x, job.time));
                    project(
                        &matrices[kind],
                        u.iter().zip(space.points(piece, &space.kinds[kind])).map(at).collect(),
                    )
                };
                // Newton's method takes a reaction at those points, so only what they miss at ũ is known.
                let projection = match (source.projections.get(piece).map(|own| aview1(own)), reaction) {
                    (Some(better), Some(_)) => &better - &by_its_own_points(),
                    (Some(better), None) => better.to_owned(),
                    (None, Some(_)) => Array1::zeros(space.width),
                    (None, None) => by_its_own_points(),
                };
                known.scaled_add(job.bdf.step / form.units.unit, &projection);
                gain = job.bdf.step / form.units.unit * projection[0];
            }
            (gain, (known, job.predictor.extrapolation(&now, &before)))
        };
        let (sources, (known, predictor)) = rows.par_iter().enumerate().map(of_piece).unzip();
        Self {
            form,
            job,
            matrices,
            rows,
            walls: form.walls_in(job, Setting { levels, ..form.wall_setting() }),
            reaction,
            sources,
            known,
            predictor,
        }
    }

    /// The number of moments on a piece's walls.
    fn wall_rows(&self, piece: usize) -> usize {
        let layout = &self.form.space.layout;
        layout.patches[layout.patches_of(piece)].iter().map(|patch| patch.count()).sum()
    }

    /// c and μ, from the unknowns of a piece.
    fn halves<'b>(&self, unknowns: &'b Array1<f64>) -> (ArrayView1<'b, f64>, ArrayView1<'b, f64>) {
        let width = self.form.space.width;
        unknowns.slice(s![..2 * width]).split_at(Axis(0), width)
    }

    /// The multipliers of a piece's faces, and `None` for each side that is a plain wall.
    fn faces_of(&self, piece: usize) -> &[Option<usize>] {
        let all = &self.rows[piece].1;
        &all[..all.len() - self.wall_rows(piece)]
    }

    /// Solves the equations with this share of the step's diffusion.
    fn solve(&self, mut iterate: Iterate, share: f64) -> Option<Iterate> {
        let (mut jacobian, mut last_size) = (None, f64::INFINITY);
        for _ in 0..MOST_ITERATIONS {
            let (blocks, direct) = &*jacobian.get_or_insert_with(|| self.jacobian(&iterate, share));
            let update = self.update(&iterate, blocks, direct, share);
            let (size, longest) = self.size_of(&update);
            if !size.is_finite() {
                return None;
            }
            let damping = (LONGEST_UPDATE / longest).min(1.0);
            iterate
                .pieces
                .iter_mut()
                .zip(&update.pieces)
                .for_each(|(x, change)| x.scaled_add(damping, change));
            iterate
                .multipliers
                .iter_mut()
                .zip(&update.multipliers)
                .for_each(|(x, change)| *x += damping * change);
            if damping == 1.0
                && size <= ROUNDING.max(NEWTON_TOLERANCE * self.deviation(&iterate).second.sqrt())
            {
                return Some(iterate);
            }
            if damping < 1.0 || size > GOOD_CONTRACTION * last_size {
                jacobian = None;
            }
            last_size = size;
        }
        None
    }

    fn jacobian(&self, iterate: &Iterate, share: f64) -> (Vec<Block>, Direct) {
        let blocks: Vec<Block> = (0..self.rows.len())
            .into_par_iter()
            .map(|piece| Piece::new(self, piece, iterate, share).block())
            .collect();
        let direct = Direct::new(&self.form.space, &self.rows, &|piece| {
            self.jumps(piece, blocks[piece].response.view())
        });
        (blocks, direct)
    }

    /// For each column of coordinates, a piece's share of the jumps: that of μ and then that of u, moment by moment.
    fn jumps(&self, piece: usize, columns: ndarray::ArrayView2<f64>) -> Array2<f64> {
        let moments = self.matrices[self.rows[piece].0].moments.slice(s![..self.faces_of(piece).len(), ..]);
        let n = self.form.space.width;
        let mut jumps = Array2::zeros((2 * moments.nrows(), columns.ncols()));
        if !jumps.is_empty() {
            jumps.slice_mut(s![..;2, ..]).assign(&product(moments, columns.slice(s![n..2 * n, ..])));
            jumps.slice_mut(s![1..;2, ..]).assign(&product(moments, columns.slice(s![..n, ..])));
        }
        jumps
    }

    /// Newton's update: first on each piece alone, and then the multipliers that close the jumps of that.
    fn update(&self, iterate: &Iterate, blocks: &[Block], direct: &Direct, share: f64) -> Iterate {
        let alone = |(piece, block): (usize, &Block)| {
            let change = -block.factor.solve_one(Piece::new(self, piece, iterate, share).residual().view());
            let jumps = self.jumps(piece, (&iterate.pieces[piece] + &change).view().insert_axis(Axis(1)));
            (change, jumps)
        };
        let (mut pieces, shares): (Vec<_>, Vec<_>) = blocks.par_iter().enumerate().map(alone).unzip();
        let unknowns = |piece: usize| {
            self.faces_of(piece).iter().flat_map(|i| [0, 1].map(|half| i.map(|i| 2 * i + half)))
        };
        let mut multipliers = vec![0.0; iterate.multipliers.len()];
        for (piece, shares) in shares.iter().enumerate() {
            unknowns(piece)
                .zip(shares)
                .filter_map(|(i, share)| Some((i?, share)))
                .for_each(|(i, share)| multipliers[i] += share);
        }
        direct.solve(&self.form.space, &mut multipliers);
        pieces.par_iter_mut().zip(blocks).enumerate().for_each(|(piece, (change, block))| {
            *change -= &block
                .response
                .dot(&unknowns(piece).map(|i| i.map_or(0.0, |i| multipliers[i])).collect::<Array1<f64>>());
        });
        Iterate { pieces, multipliers }
    }

    fn share_of(&self, piece: usize) -> f64 {
        self.form.space.kinds[self.rows[piece].0].volume / self.form.volume
    }

    /// The root mean square of an update, and the most that it moves u at any point.
    ///
    /// Near the bound of a logarithm u barely moves while μ is still far off, so μ counts too: by the change of u
    /// that would move it as much where F is not steep.
    fn size_of(&self, update: &Iterate) -> (f64, f64) {
        let scheme = &self.form.scaled.scheme;
        let weight_of_mu = 0.1 * scheme.potential_unit / scheme.guidance.usual_curvature;
        let (mut squares, mut longest) = (0.0, 0.0_f64);
        for (piece, change) in update.pieces.iter().enumerate() {
            let (c, mu) = self.halves(change);
            squares += self.share_of(piece) * (c.dot(&c) + weight_of_mu.powi(2) * mu.dot(&mu));
            longest =
                self.matrices[self.rows[piece].0].values.dot(&c).fold(longest, |most, u| most.max(u.abs()));
        }
        let ([squares], [longest]) = self.form.space.ranks().sum_and_greatest([squares], [longest]);
        (squares.sqrt(), longest)
    }

    /// The mean and the mean square of u − ũ.
    fn deviation(&self, iterate: &Iterate) -> Moments {
        self.difference(iterate, |piece| self.predictor[piece].clone())
    }

    /// The same for u less the function with these coordinates on each piece.
    fn difference(&self, iterate: &Iterate, other: impl Fn(usize) -> Array1<f64>) -> Moments {
        let mut moments = Moments::default();
        for (piece, coordinates) in iterate.pieces.iter().enumerate() {
            let off = &self.halves(coordinates).0 - &other(piece);
            moments.first += self.share_of(piece) * off[0];
            moments.second += self.share_of(piece) * off.dot(&off);
        }
        moments.over(self.form.space.ranks())
    }

    fn store(&self, mut solution: Iterate, next: &mut State) {
        let (form, width) = (self.form, self.form.space.width);
        let (parts, mut gain, mut through_walls) = (next.parts_mut(), 0.0, Vec::new());
        for (number, (kind, _)) in self.rows.iter().enumerate() {
            // The mean follows from the fluxes alone, so that the mass does not rest on the accuracy of the solve.
            let (piece, volume) = (Piece::new(self, number, &solution, 1.0), form.space.kinds[*kind].volume);
            let outflow = piece.multipliers(0).dot(&self.matrices[*kind].moments.column(0));
            let reacted = piece.reacted().map_or(0.0, |coordinates| coordinates[0]);
            let through_its_walls = piece.wall_outflows();
            gain += volume * (self.sources[number] + reacted) - through_its_walls.iter().sum::<f64>();
            through_walls.extend(through_its_walls);
            let coordinates = &mut solution.pieces[number];
            coordinates[0] = (self.known[number][0] + reacted - outflow / volume) / self.job.bdf.leading();
            let targets =
                parts.u[number * width..][..width].iter_mut().chain(&mut parts.mu[number * width..][..width]);
            targets.zip(&*coordinates).for_each(|(to, from)| *to = *from);
        }
        let [gain] = form.space.ranks().sum([gain]);
        // A stabilised step has other multipliers, and starts its iteration afresh.
        parts.multipliers.fill([0.0; 2]);
        form.summarise(next, self.job.time);
        next.summary.report = self.report(&solution, gain);
        next.wall_inflows = form.wall_inflows(through_walls.into_iter(), 1.0 / self.job.bdf.step);
    }

    /// The step has no splitting, and so no lag. `gain` is what the source and the walls added, times a₀.
    fn report(&self, solution: &Iterate, gain: f64) -> Report {
        let (form, width) = (self.form, self.form.space.width);
        let size = |moments: Moments| {
            let (mean, spread) = moments.mean_and_spread(1.0);
            Size { mean: form.units.unit * mean.abs(), spread: form.units.unit * spread }
        };
        let from_the_mean = |piece: usize| {
            let mut constant = Array1::zeros(width);
            constant[0] = solution.pieces[piece][0];
            constant
        };
        let last = |piece: usize| self.job.current.u.slice(s![piece * width..(piece + 1) * width]).to_owned();
        Report {
            deviation: size(self.deviation(solution)),
            change: size(self.difference(solution, last)),
            local_spread: size(self.difference(solution, from_the_mean)).spread,
            inflow: form.volume() * form.units.unit * gain / (self.job.bdf.step * form.volume),
            ..Report::default()
        }
    }
}
