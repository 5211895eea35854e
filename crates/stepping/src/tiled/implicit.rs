//! The implicit step on tiles, for steep potentials and degenerate mobilities.
//!
//! On each piece, with K(M) = ⨍ M ∇vₖ·∇vₗ, the multipliers q and p, and V for the piece's measure,
//!
//! a₀c − r − Δt ŝ + Δt K(M(u)) μ + V⁻¹Bᵀq = 0,  μ − ε²Λc − f̂(u) − V⁻¹Bᵀp = 0,
//!
//! and on the faces Bc = 0 and Bμ = 0. Newton's method solves them with the true Jacobian. A piece's block of that
//! is dense and small, so it is condensed onto the multipliers, and those are solved for directly.

use gtransnet_linalg::{Lu, SmallMatrix, product, zeros};
use gtransnet_tiles::{Direct, Kind};
use ndarray::{Array1, Array2, ArrayView1, Axis, ShapeBuilder, aview1, concatenate, s};
use rayon::prelude::*;

use super::Tiled;
use super::forces::Extrapolation;
use super::state::{Moments, Summary};
use crate::State;
use crate::form::Job;

const MOST_ITERATIONS: usize = 40;
/// The iteration ends when an update is this share of how far u is off its line,
const NEWTON_TOLERANCE: f64 = 3e-3;
/// or this share of the span of u.
const ROUNDING: f64 = 1e-11;
/// The Jacobian is kept while each update is under this share of the last.
const GOOD_CONTRACTION: f64 = 0.1;
/// An update that moves u by more than this share of its span at any point is scaled down.
const LONGEST_UPDATE: f64 = 0.25;
/// If a fixed step fails, it is reached through these shares of it.
const APPROACH: [f64; 6] = [1e-4, 1e-3, 1e-2, 0.1, 0.3, 1.0];

/// A kind's matrices in double precision, with a row for each point or moment.
struct Matrices {
    values: Array2<f64>,
    /// One for each axis, if the mobility varies.
    gradients: Vec<Array2<f64>>,
    moments: Array2<f64>,
    weights: Array1<f64>,
}

impl Matrices {
    fn new(kind: &Kind, functions: usize, dimension: usize) -> Self {
        let (points, width) = (kind.points.len(), kind.eigenvalues.len());
        let transposed = |matrix: &SmallMatrix, first: usize| {
            Array2::from_shape_fn((points, width).f(), |(point, mode)| {
                if mode < functions { matrix.row(mode)[first + point].into() } else { 0.0 }
            })
        };
        let mut values = transposed(&kind.values, 0);
        values.column_mut(0).fill(1.0);
        let along_each_axis =
            |stacked| (0..dimension).map(|axis| transposed(stacked, axis * kind.weights.len())).collect();
        let gradients = kind.gradients.as_ref().map_or(Vec::new(), along_each_axis);
        Self {
            values,
            gradients,
            moments: kind.moment_matrix(),
            weights: aview1(&kind.weights[..points]).to_owned(),
        }
    }
}

/// ⨍ factor · aₖ bₗ, where `factors` hold the weights too.
fn weighted_product(a: &Array2<f64>, factors: Array1<f64>, b: &Array2<f64>) -> Array2<f64> {
    product(a.t(), with_rows_scaled(b, &factors).view())
}

fn with_rows_scaled(matrix: &Array2<f64>, factors: &Array1<f64>) -> Array2<f64> {
    let mut scaled = matrix.clone();
    scaled.columns_mut().into_iter().for_each(|mut column| column *= factors);
    scaled
}

/// A piece's block of the Jacobian, and how its unknowns answer to its multipliers.
struct Block {
    factor: Lu,
    response: Array2<f64>,
}

/// The coordinates of c and then μ on each piece, and q and p for each moment.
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
    /// r + Δt ŝ on each piece.
    known: Vec<Array1<f64>>,
    /// The coordinates of u on the line through the last two states.
    line: Vec<Array1<f64>>,
}

impl Tiled {
    /// Overwrites `next` with the result of an implicit step. If Newton's method fails, the state's size is NaN.
    pub(super) fn step_implicitly(&self, job: &Job, next: &mut State) {
        let newton = Newton::new(self, job);
        let (current, previous, width) =
            (self.parts(job.current), self.parts(job.previous), self.space.width);
        let along_line = |ratio: f64| {
            let [u, mu] = [(current.u, previous.u), (current.mu, previous.mu)]
                .map(|(now, before)| Extrapolation { now, before, ratio });
            let of_piece = |piece: usize| {
                [u, mu]
                    .into_iter()
                    .flat_map(|part| (piece * width..(piece + 1) * width).map(move |i| part.at(i)))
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
        match newton.solve(along_line(job.line.ratio()), 1.0).or_else(|| may_not_shrink.then(approached)?) {
            Some(solution) => newton.store(solution, next),
            None => self.set_failed(next),
        }
    }
}

impl<'a> Newton<'a> {
    fn new(form: &'a Tiled, job: &'a Job<'a>) -> Self {
        let (space, dimension) = (&form.space, form.domain.dimension());
        let matrices: Vec<Matrices> =
            space.kinds.par_iter().map(|kind| Matrices::new(kind, space.functions(), dimension)).collect();
        let rows = space.rows_of_pieces();
        let own = |state: &State, piece: usize| {
            state.u.slice(s![piece * space.width..(piece + 1) * space.width]).to_owned()
        };
        let of_piece = |(piece, &(kind, _)): (usize, &(usize, _))| {
            let (now, before) = (own(job.current, piece), own(job.previous, piece));
            let mut known = job.bdf.history(&now, &before);
            if let Some(source) = &form.scaled.model.source {
                let values: Array1<f64> = space
                    .points(piece, &space.kinds[kind])
                    .map(|x| source(&x[..dimension], job.time))
                    .collect();
                known.scaled_add(job.bdf.step / form.unit, &project(&matrices[kind], values));
            }
            (known, job.line.extrapolation(&now, &before))
        };
        let (known, line) = rows.par_iter().enumerate().map(of_piece).unzip();
        Self { form, job, matrices, rows, known, line }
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
                && size <= ROUNDING.max(NEWTON_TOLERANCE * self.off_line(&iterate).second.sqrt())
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

    /// Δt M at the points, and its derivative by the coordinate of u, each times the weights.
    fn mobilities(&self, matrices: &Matrices, u: &Array1<f64>, share: f64) -> [Array1<f64>; 2] {
        let (scaled, unit) = (&self.form.scaled, self.form.unit);
        let factor = share * self.job.bdf.step * scaled.mobility / scaled.mobility_bound;
        let both = u.mapv(|u| scaled.model.mobility.clamped_with_slope(u));
        [
            both.mapv(|pair| factor * pair.0) * &matrices.weights,
            both.mapv(|pair| factor * unit * pair.1) * &matrices.weights,
        ]
    }

    fn residual(&self, piece: usize, iterate: &Iterate, share: f64) -> Array1<f64> {
        let (form, (kind, multipliers)) = (self.form, &self.rows[piece]);
        let (matrices, kind) = (&self.matrices[*kind], &form.space.kinds[*kind]);
        let ((c, mu), lambda) = (halves(&iterate.pieces[piece]), aview1(&kind.eigenvalues));
        let u = form.unit * matrices.values.dot(&c);
        let on_faces = |half: usize| {
            let own: Array1<f64> =
                multipliers.iter().map(|i| i.map_or(0.0, |i| iterate.multipliers[2 * i + half])).collect();
            own.dot(&matrices.moments) / kind.volume
        };

        let mut balance = self.job.bdf.leading() * &c - &self.known[piece] + on_faces(0);
        if matrices.gradients.is_empty() {
            balance.scaled_add(share * self.job.bdf.step * form.scaled.mobility, &(&lambda * &mu));
        } else {
            let [mobilities, _] = self.mobilities(matrices, &u, share);
            matrices
                .gradients
                .iter()
                .for_each(|gradient| balance += &(gradient.dot(&mu) * &mobilities).dot(gradient));
        }
        let force =
            project(matrices, u.mapv(|u| form.scaled.model.potential.slope(u) / form.potential_unit()));
        let definition = &mu - form.scaled.gradient * &lambda * c - force - on_faces(1);
        concatenate![Axis(0), balance, definition]
    }

    fn block(&self, piece: usize, iterate: &Iterate, share: f64) -> Block {
        let (form, kind, n) = (self.form, self.rows[piece].0, self.form.space.width);
        let (matrices, kind) = (&self.matrices[kind], &form.space.kinds[kind]);
        let ((c, mu), lambda) = (halves(&iterate.pieces[piece]), aview1(&kind.eigenvalues));
        let (values, u) = (&matrices.values, form.unit * matrices.values.dot(&c));

        let mut jacobian = Array2::eye(2 * n).reversed_axes();
        let (mut balance_by_c, mut balance_by_mu, mut definition_by_c) =
            jacobian.multi_slice_mut((s![..n, ..n], s![..n, n..], s![n.., ..n]));
        balance_by_c *= self.job.bdf.leading();
        let curvatures =
            u.mapv(|u| form.scaled.model.potential.curvature(u) / form.scaled.scheme.potential_unit);
        definition_by_c -= &weighted_product(values, curvatures * &matrices.weights, values);
        definition_by_c.diag_mut().scaled_add(-form.scaled.gradient, &lambda);
        if matrices.gradients.is_empty() {
            balance_by_mu.diag_mut().scaled_add(share * self.job.bdf.step * form.scaled.mobility, &lambda);
        } else {
            let ([mobilities, slopes], mut along_flux) =
                (self.mobilities(matrices, &u, share), zeros(values.nrows(), n));
            for gradient in &matrices.gradients {
                balance_by_mu += &weighted_product(gradient, mobilities.clone(), gradient);
                along_flux += &with_rows_scaled(gradient, &mu.dot(&gradient.t()));
            }
            balance_by_c += &weighted_product(&along_flux, slopes, values);
        }

        let mut by_multipliers = Array2::zeros((2 * n, 2 * matrices.moments.nrows()));
        if !by_multipliers.is_empty() {
            by_multipliers.slice_mut(s![..n, ..;2]).scaled_add(1.0 / kind.volume, &matrices.moments.t());
            by_multipliers.slice_mut(s![n.., 1..;2]).scaled_add(-1.0 / kind.volume, &matrices.moments.t());
        }
        let factor = Lu::new(jacobian.view());
        Block { response: factor.solve(by_multipliers.view()), factor }
    }

    fn jacobian(&self, iterate: &Iterate, share: f64) -> (Vec<Block>, Direct) {
        let blocks: Vec<Block> =
            (0..self.rows.len()).into_par_iter().map(|piece| self.block(piece, iterate, share)).collect();
        let direct = Direct::new(&self.form.space, &self.rows, &|piece| {
            self.jumps(piece, blocks[piece].response.view())
        });
        (blocks, direct)
    }

    /// For each column of coordinates, a piece's share of the jumps: that of μ and then that of u, moment by moment.
    fn jumps(&self, piece: usize, columns: ndarray::ArrayView2<f64>) -> Array2<f64> {
        let (moments, n) = (&self.matrices[self.rows[piece].0].moments, self.form.space.width);
        let mut jumps = Array2::zeros((2 * moments.nrows(), columns.ncols()));
        if !jumps.is_empty() {
            jumps.slice_mut(s![..;2, ..]).assign(&product(moments.view(), columns.slice(s![n.., ..])));
            jumps.slice_mut(s![1..;2, ..]).assign(&product(moments.view(), columns.slice(s![..n, ..])));
        }
        jumps
    }

    /// Newton's update: first on each piece alone, and then the multipliers that close the jumps of that.
    fn update(&self, iterate: &Iterate, blocks: &[Block], direct: &Direct, share: f64) -> Iterate {
        let alone = |(piece, block): (usize, &Block)| {
            let change = -block.factor.solve_one(self.residual(piece, iterate, share).view());
            let jumps = self.jumps(piece, (&iterate.pieces[piece] + &change).view().insert_axis(Axis(1)));
            (change, jumps)
        };
        let (mut pieces, shares): (Vec<_>, Vec<_>) = blocks.par_iter().enumerate().map(alone).unzip();
        let unknowns =
            |piece: usize| self.rows[piece].1.iter().flat_map(|i| [0, 1].map(|half| i.map(|i| 2 * i + half)));
        let mut multipliers = vec![0.0; iterate.multipliers.len()];
        for (piece, shares) in shares.iter().enumerate() {
            unknowns(piece)
                .zip(shares)
                .filter_map(|(i, share)| Some((i?, share)))
                .for_each(|(i, share)| multipliers[i] += share);
        }
        direct.solve(&mut multipliers);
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
            let (c, mu) = halves(change);
            squares += self.share_of(piece) * (c.dot(&c) + weight_of_mu.powi(2) * mu.dot(&mu));
            longest =
                self.matrices[self.rows[piece].0].values.dot(&c).fold(longest, |most, u| most.max(u.abs()));
        }
        (squares.sqrt(), longest)
    }

    /// The mean and the mean square of u − ũ.
    fn off_line(&self, iterate: &Iterate) -> Moments {
        let mut moments = Moments::default();
        for (piece, (coordinates, line)) in iterate.pieces.iter().zip(&self.line).enumerate() {
            let off = &halves(coordinates).0 - line;
            moments.first += self.share_of(piece) * off[0];
            moments.second += self.share_of(piece) * off.dot(&off);
        }
        moments
    }

    fn store(&self, mut solution: Iterate, next: &mut State) {
        let (form, width) = (self.form, self.form.space.width);
        let parts = form.parts_mut(next);
        for (piece, (coordinates, (kind, multipliers))) in
            solution.pieces.iter_mut().zip(&self.rows).enumerate()
        {
            // The mean follows from the fluxes alone, so that the mass does not rest on the accuracy of the solve.
            let fluxes = multipliers.iter().zip(self.matrices[*kind].moments.column(0));
            let outflow: f64 =
                fluxes.filter_map(|(i, sign)| Some(sign * solution.multipliers[2 * (*i)?])).sum();
            coordinates[0] =
                (self.known[piece][0] - outflow / form.space.kinds[*kind].volume) / self.job.bdf.leading();
            let targets =
                parts.u[piece * width..][..width].iter_mut().chain(&mut parts.mu[piece * width..][..width]);
            targets.zip(&*coordinates).for_each(|(to, from)| *to = *from);
        }
        // A stabilised step has other multipliers, and starts its iteration afresh.
        parts.multipliers.fill([0.0; 2]);
        form.summarise(next);
        let (mean_off_line, spread_off_line) = self.off_line(&solution).mean_and_spread(1.0);
        form.set_summary(next, Summary { mean_off_line, spread_off_line, ..form.summary(next) });
    }
}

/// c and μ.
fn halves(coordinates: &Array1<f64>) -> (ArrayView1<'_, f64>, ArrayView1<'_, f64>) {
    coordinates.view().split_at(Axis(0), coordinates.len() / 2)
}

/// The coordinates of values at the points. A constant is left out of the products, as the matrices are rounded.
fn project(matrices: &Matrices, values: Array1<f64>) -> Array1<f64> {
    let mean = values.dot(&matrices.weights);
    let mut coordinates = ((values - mean) * &matrices.weights).dot(&matrices.values);
    coordinates[0] = mean;
    coordinates
}
