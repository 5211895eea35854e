//! The implicit step on tiles, for steep potentials and for mobilities of high contrast.
//!
//! On each piece, with the multipliers q and p and with V for the piece's measure, each field has
//!
//! a₀c − r − Δt ⨍s vₖ + Δt ⨍M∇μ·∇vₖ + V⁻¹Bᵀq = 0,  μ − ⨍(∂W/∂c vₖ + ∂W/∂∇c·∇vₖ) − V⁻¹Bᵀp = 0,
//!
//! and on the faces Bc = 0 and Bμ = 0. A field of the second order has ⨍Mμvₖ for its transport, and no q on faces.
//! Newton's method solves them with the true Jacobian. A piece's block of that is dense and small, so it is condensed onto
//! the multipliers, and those are solved for directly. A wall's law gives the equations of its own multipliers, and stays
//! within the block.

mod matrices;
mod piece;
mod result;
mod terms;

use gtransnet_glue::{Direct, GluedSpace};
use gtransnet_linalg::{Lu, product};
use gtransnet_model::SolverError;
use gtransnet_stepping::State;
use gtransnet_tiles::{Layout, Recipe};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1, s};
use rayon::prelude::*;

use self::matrices::{Matrices, times};
use self::piece::Piece;
pub(crate) use self::terms::{AtPoints, Operand, PointTerms, Role, Term, Unknown};
use crate::field::scratch::Extrapolation;

/// For a step that has to be implicit, and for one that is so only to save work.
const MOST_ITERATIONS: [usize; 2] = [40, 12];
/// The iteration ends when what is left is this share of c − c̃,
const NEWTON_TOLERANCE: f64 = 3e-3;
/// or an update is this share of the span of c.
const ROUNDING: f64 = 1e-11;
/// The Jacobian is kept while each update is under this share of the last.
const GOOD_CONTRACTION: f64 = 0.1;
/// An update that moves c by more than this share of its span at any point is scaled down.
const LONGEST_UPDATE: f64 = 0.25;
/// If a fixed step fails, it is reached through these shares of it.
const APPROACH: [f64; 6] = [1e-4, 1e-3, 1e-2, 0.1, 0.3, 1.0];

/// By dimension, what a step of one field costs in stabilised ones.
const COST: [f64; 3] = [20.0, 120.0, 800.0];
/// Steps are not made implicit for the sake of speed if they would take more memory.
const MOST_BYTES: f64 = 4e9;

/// The bytes that the blocks and fronts of so many fields take on so many pieces.
pub fn implicit_memory(dimension: usize, pieces: f64, fields: f64) -> f64 {
    let functions = Recipe::new(dimension).functions as f64;
    let fronts = [0.0, 4e3 * pieces * (1.0 + pieces).log2(), 5e4 * pieces.powf(4.0 / 3.0)][dimension - 1];
    fields * fields * (48.0 * functions * functions * pieces + fronts)
}

/// See [`Adapt::implicit_cost`](gtransnet_stepping::Adapt::implicit_cost), for so many of all the fields.
pub(crate) fn cost(layout: &Layout, [implicit, all]: [usize; 2]) -> Option<f64> {
    let (pieces, fields) = (layout.whole.pieces as f64, implicit as f64);
    (implicit_memory(layout.dimension, pieces, fields) < MOST_BYTES)
        .then(|| 1.0 + COST[layout.dimension - 1] * fields.powi(3) / all as f64)
}

/// A piece's block of the Jacobian, and how its unknowns answer to the multipliers of its faces.
struct Block {
    factor: Lu,
    response: Array2<f64>,
}

/// The unknowns of each piece, and for each moment of a face the multiplier of each glued function.
#[derive(Clone)]
struct Iterate {
    pieces: Vec<Array1<f64>>,
    multipliers: Vec<f64>,
}

struct Newton<'a> {
    fields: &'a [Unknown<'a>],
    terms: &'a dyn PointTerms,
    space: &'a GluedSpace,
    matrices: Vec<Matrices>,
    /// Each piece's kind, and the multipliers of its rows.
    rows: Vec<(usize, Vec<Option<usize>>)>,
    /// Those of each piece's points, along each axis.
    coordinates: Vec<Vec<Vec<f64>>>,
    /// The functions that may not jump. The multiplier of each enters the equation of the other function of its field.
    glued: Vec<usize>,
    /// For each piece and each field, Δt s less what the terms will add to it.
    sources: Vec<Vec<Array1<f64>>>,
}

/// The state of each field after the step.
pub(crate) fn step(
    fields: &[Unknown],
    terms: &dyn PointTerms,
    is_fixed: bool,
) -> Result<Vec<State>, SolverError> {
    let newton = Newton::new(fields, terms);
    let approached =
        || APPROACH.into_iter().try_fold(newton.extrapolated(0.0), |guess, share| newton.solve(guess, share));
    let predictor = newton.extrapolated(fields[0].job.predictor.ratio());
    let solution = newton.solve(predictor, 1.0).or_else(|| is_fixed.then(approached)?);
    Ok(newton.states(&solution.ok_or(SolverError::NoConvergence)?))
}

impl<'a> Newton<'a> {
    fn new(fields: &'a [Unknown], terms: &'a dyn PointTerms) -> Self {
        let (space, dimension) = (&*fields[0].field.space, fields[0].field.domain.dimension());
        let (rows, width) = (space.rows_of_pieces(), space.width);
        let along_each_axis = |(piece, (kind, _)): (usize, &(usize, _))| {
            let along =
                |axis: usize| space.points(piece, &space.kinds[*kind]).map(|place| place[axis]).collect();
            (0..dimension).map(along).collect()
        };
        let is_glued =
            |&function: &usize| function % 2 == 0 || fields[function / 2].equation.is_of_fourth_order();
        let mut newton = Self {
            fields,
            terms,
            space,
            matrices: space
                .kinds
                .par_iter()
                .map(|kind| Matrices::new(kind, space.functions(), dimension))
                .collect(),
            coordinates: rows.iter().enumerate().map(along_each_axis).collect(),
            rows,
            glued: (0..2 * fields.len()).filter(is_glued).collect(),
            sources: Vec::new(),
        };
        // The explicit source has followed its patches and pulses, so the terms add only how it changes with the fields.
        let extrapolated = newton.extrapolated(fields[0].job.bdf.ratio());
        let of_piece = |piece: usize| {
            let reactions = Piece::new(&newton, piece, &extrapolated, 1.0).reactions();
            let less_that = |(own, reaction): (&Unknown, Array1<f64>)| match own.explicit {
                [] => -reaction,
                all => &aview1(&all[piece * width..][..width]) - &reaction,
            };
            fields.iter().zip(reactions).map(less_that).collect()
        };
        newton.sources = (0..space.pieces()).into_par_iter().map(of_piece).collect();
        newton
    }

    /// The iterate on the line through the last two states.
    fn extrapolated(&self, ratio: f64) -> Iterate {
        let functions = self.fields.iter().flat_map(|own| Extrapolation::in_job(&own.job));
        let (functions, width) =
            (Vec::from_iter(functions.map(|own| Extrapolation { ratio, ..own })), self.space.width);
        let of_piece = |piece: usize| {
            let coordinates =
                functions.iter().flat_map(|own| (piece * width..(piece + 1) * width).map(|i| own.at(i)));
            coordinates.chain(vec![0.0; functions.len() * self.wall_rows(piece)]).collect()
        };
        Iterate {
            pieces: (0..self.space.pieces()).map(of_piece).collect(),
            multipliers: vec![0.0; self.glued.len() * self.space.multipliers()],
        }
    }

    /// The number of moments on a piece's walls.
    fn wall_rows(&self, piece: usize) -> usize {
        let layout = &self.space.layout;
        layout.patches[layout.patches_of(piece)].iter().map(|patch| patch.count()).sum()
    }

    /// The coordinates of one function, from the unknowns of a piece.
    fn function<'b>(&self, unknowns: &'b Array1<f64>, number: usize) -> ArrayView1<'b, f64> {
        unknowns.slice(s![number * self.space.width..(number + 1) * self.space.width])
    }

    /// The multipliers of a piece's faces, and `None` for each side that is a plain wall.
    fn faces_of(&self, piece: usize) -> &[Option<usize>] {
        let all = &self.rows[piece].1;
        &all[..all.len() - self.wall_rows(piece)]
    }

    /// Solves the equations with this share of the step's transport.
    fn solve(&self, mut iterate: Iterate, share: f64) -> Option<Iterate> {
        let (mut jacobian, mut last_size) = (None, f64::INFINITY);
        for _ in 0..MOST_ITERATIONS[usize::from(self.fields[0].job.is_implicit)] {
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
            if damping == 1.0 && size <= ROUNDING.max(NEWTON_TOLERANCE * self.deviation(&iterate)) {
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
        let block = |piece: usize| Piece::new(self, piece, iterate, share).block();
        let blocks: Vec<Block> = (0..self.rows.len()).into_par_iter().map(block).collect();
        let jumps = |piece: usize| self.jumps(piece, blocks[piece].response.view());
        let direct = Direct::new(self.space, &self.rows, self.glued.len(), &jumps);
        (blocks, direct)
    }

    /// For each column of unknowns, a piece's share of the jumps of each glued function, moment by moment.
    fn jumps(&self, piece: usize, columns: ArrayView2<f64>) -> Array2<f64> {
        let moments = self.matrices[self.rows[piece].0].moments.slice(s![..self.faces_of(piece).len(), ..]);
        let (n, count) = (self.space.width, self.glued.len());
        let mut jumps = Array2::zeros((count * moments.nrows(), columns.ncols()));
        for (own, function) in self.glued.iter().enumerate().filter(|_| !moments.is_empty()) {
            let coordinates = columns.slice(s![function * n..(function + 1) * n, ..]);
            jumps.slice_mut(s![own..;count, ..]).assign(&product(moments, coordinates));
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
        let count = self.glued.len();
        let unknowns = |piece: usize| {
            self.faces_of(piece)
                .iter()
                .flat_map(move |i| (0..count).map(move |own| i.map(|i| count * i + own)))
        };
        let mut multipliers = vec![0.0; iterate.multipliers.len()];
        for (piece, shares) in shares.iter().enumerate() {
            unknowns(piece)
                .zip(shares)
                .filter_map(|(i, share)| Some((i?, share)))
                .for_each(|(i, share)| multipliers[i] += share);
        }
        direct.solve(self.space, &mut multipliers);
        pieces.par_iter_mut().zip(blocks).enumerate().for_each(|(piece, (change, block))| {
            let own = Array1::from_iter(unknowns(piece).map(|i| i.map_or(0.0, |i| multipliers[i])));
            *change -= &times(block.response.view(), own.view());
        });
        Iterate { pieces, multipliers }
    }

    fn share_of(&self, piece: usize) -> f64 {
        self.space.kinds[self.rows[piece].0].volume / self.fields[0].field.volume
    }

    /// The root mean square of an update, and the most that it moves a field at any point, over its span.
    ///
    /// Near the bound of a logarithm c barely moves while μ is still far off, so a tenth of what μ stands for counts too.
    fn size_of(&self, update: &Iterate) -> (f64, f64) {
        let (mut squares, mut longest) = (0.0, 0.0_f64);
        for (number, own) in self.fields.iter().enumerate() {
            let span = own.job.current.summary.spread.max(1.0);
            for (piece, change) in update.pieces.iter().enumerate() {
                let [c, mu] = [0, 1].map(|half| self.function(change, 2 * number + half));
                squares += self.share_of(piece) * (c.dot(&c) + (0.1 * own.softness).powi(2) * mu.dot(&mu));
                let at_points = self.matrices[self.rows[piece].0].evaluate(c, None);
                longest = at_points.fold(longest, |most, c| most.max(c.abs() / span));
            }
        }
        let ([squares], [longest]) = self.space.ranks().sum_and_greatest([squares], [longest]);
        (squares.sqrt(), longest)
    }
}
