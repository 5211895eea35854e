//! Predictions of memory and time, from counts of bytes and operations.

use gtransnet_equations::{balance_memory, implicit_memory};
use gtransnet_model::Law;
use gtransnet_stepping::Implicit;
use gtransnet_tiles::{Census, Recipe};

use crate::Problem;

/// What the cost of one network depends on. Sizes are floats, so that an absurd one cannot overflow.
#[derive(Debug, Clone)]
pub(super) struct Work {
    /// Otherwise it is the Galerkin form.
    pub is_collocation: bool,
    pub layers: Vec<f64>,
    pub points: f64,
    pub dimension: f64,
    pub variable_mobility: bool,
}

/// Rates of one thread of an Intel Xeon at 2.6 GHz, for which all times here are given.
const FLOPS: f64 = 46e9;
const BYTES_A_SECOND: f64 = 18e9;
/// The program, its threads and the back end's buffers.
const BASE_BYTES: f64 = 33e6;
/// The allocator keeps freed matrices, as long as they are small.
const MOST_KEPT_BYTES: f64 = 20e6;
/// What an adaptive step of one network counts for, in fixed ones. It is fitted to the times of whole runs.
const ADAPTIVE_STEP: f64 = 2.1;

impl Work {
    fn features(&self) -> f64 {
        self.layers[self.layers.len() - 1]
    }

    fn hidden_weights(&self) -> f64 {
        self.layers.windows(2).map(|pair| pair[0] * pair[1]).sum()
    }

    /// The peak, in bytes.
    pub fn memory(&self) -> f64 {
        let (n, d) = (self.features(), self.dimension);
        let (tall, square, gradients) =
            (self.points * n, n * n, if self.variable_mobility { d } else { 0.0 });
        let band = tall / (self.points / n.max(2048.0)).ceil();
        let doubles = match self.is_collocation {
            false => (tall + (4.0 * square + d * band).max(tall / 2.0 + 2.0 * square))
                .max((1.0 + gradients) * tall / 2.0 + 2.0 * square + 2.0 * d * band),
            true => ((3.5 + d) * tall + 9.0 * square).max((1.5 + gradients / 2.0) * tall + 38.0 * square),
        };
        BASE_BYTES + MOST_KEPT_BYTES.min(20.0 * square) + 8.0 * (doubles + self.hidden_weights())
    }

    /// Set-up and so many steps, in seconds.
    pub fn seconds(&self, steps: f64, is_adaptive: bool) -> f64 {
        let steps = if is_adaptive { ADAPTIVE_STEP * steps } else { steps };
        let (n, d) = (self.features(), self.dimension);
        let (tall, gradients) = (self.points * n, if self.variable_mobility { d } else { 0.0 });
        let features = 2.0 * (2.0 + d) * self.points * self.hidden_weights();
        let (factorisations, step_entries) = match self.is_collocation {
            false => {
                ((4.0 + 2.0 * d + 2.0 * gradients) * tall * n + 15.0 * n.powi(3), (1.0 + gradients) * tall)
            }
            // With a few step sizes to land on the output times, and the energy measured at each step.
            true => (
                (16.0 + 2.0 * d) * tall * n + 250.0 * n.powi(3),
                (3.0 + gradients) * tall + (5.0 + 3.5 * gradients) * n * n,
            ),
        };
        ((features + factorisations) / FLOPS + steps * 4.0 * step_entries / BYTES_A_SECOND)
            / rayon::current_num_threads() as f64
    }
}

/// What the cost of tiles depends on.
#[derive(Debug, Clone)]
pub(super) struct TileWork {
    dimension: usize,
    fields: f64,
    pieces: f64,
    /// The pieces that are no whole tiles, and their points.
    irregular: f64,
    irregular_points: f64,
    /// Those of them that have matrices of their own.
    originals: f64,
    original_points: f64,
    /// The irregular pieces in halved tiles.
    halved: f64,
    moments: f64,
    /// The entries of the glue's blocks, which only a scan has.
    block_entries: f64,
    /// The points on the walls, each times its number of moments.
    wall_entries: f64,
    variable_mobility: bool,
    /// Whether the potential has bounds, as one with logarithms does.
    is_bounded: bool,
    /// Whether a velocity or a displacement is solved for.
    has_a_balance: bool,
}

/// By dimension, the seconds that one thread takes for a step on a whole tile, and what a variable mobility adds.
const TILE_STEP: [[f64; 3]; 2] = [[0.7e-6, 1.7e-6, 5.5e-6], [0.2e-6, 0.7e-6, 3e-6]];
/// The logarithms of a potential with bounds add so many steps on a tile.
const FOR_BOUNDS: f64 = 2.5;
/// The same for an implicit step.
const IMPLICIT_STEP: [f64; 3] = [3.4e-5, 5e-4, 1e-2];
/// The same for the balance of forces, and for setting it up on each piece.
const BALANCE_STEP: [f64; 3] = [0.0, 6e-5, 1e-3];
const BALANCE_SET_UP: [f64; 3] = [0.0, 2e-3, 0.03];
/// An irregular piece slows the glue as much as one more tile would, and one that is no copy as much as so many more again.
const TILES_AN_ORIGINAL: f64 = 2.0;
/// Where tiles of several sizes meet at a wall, the glue needs more iterations and a larger factor. By dimension, an
/// irregular piece in a halved tile counts for so many more tiles, and takes so many more bytes.
const TILES_A_HALVED_PIECE: [f64; 3] = [0.0, 4.0, 14.0];
const HALVED_PIECE_BYTES: [f64; 3] = [0.0, 2e4, 7e4];
/// The seconds of a step that the threads do not share, and what conditions on the walls add to that for each piece.
const SERIAL_STEP: f64 = 7e-5;
const SERIAL_WITH_WALLS: f64 = 1.4e-6;
/// The seconds that a step spends on each entry of the conditions on the walls.
const WALL_ENTRY_SECONDS: f64 = 3e-8;
/// By dimension, the seconds to find the shared functions, and the modes of one irregular piece.
const FUNCTIONS_SECONDS: [f64; 3] = [1e-3, 8e-3, 0.05];
const MODES_SECONDS: [f64; 3] = [5e-5, 7e-4, 7e-3];
/// The seconds to survey the shape, for each point of an irregular piece.
const SURVEY_SECONDS: f64 = 8e-6;
/// The glue of a scan takes many iterations, and keeps several sets of its blocks. These are the seconds that one thread
/// takes for a step, by dimension, and the bytes, for each entry of a block.
const BLOCK_ENTRY_SECONDS: [f64; 3] = [0.0, 0.6e-7, 2.2e-7];
const BLOCK_ENTRY_BYTES: f64 = 170.0;

impl TileWork {
    pub fn new(problem: &Problem, census: &Census) -> Self {
        Self {
            irregular: census.irregular as f64,
            irregular_points: census.irregular_points as f64,
            originals: census.originals as f64,
            original_points: census.original_points as f64,
            halved: census.halved as f64,
            moments: census.rows as f64 / 2.0,
            block_entries: census.block_entries as f64,
            wall_entries: census.wall_entries as f64,
            ..Self::of_whole_tiles(problem, census.pieces as f64)
        }
    }

    pub fn of_whole_tiles(problem: &Problem, pieces: f64) -> Self {
        let (dimension, variable_mobility) = (
            problem.domain.dimension(),
            problem.model.mobility().as_constant().is_none() || problem.needs_slopes(),
        );
        Self {
            dimension,
            fields: problem.model.fields() as f64,
            pieces,
            irregular: 0.0,
            irregular_points: 0.0,
            originals: 0.0,
            original_points: 0.0,
            halved: 0.0,
            moments: 0.0,
            block_entries: 0.0,
            wall_entries: 0.0,
            variable_mobility,
            is_bounded: problem.model.potential().bounds().is_some(),
            has_a_balance: problem.mechanics().is_some_and(|own| !matches!(own.law, Law::Given(_))),
        }
    }

    /// That of as many whole tiles as this has pieces.
    pub fn on_whole_tiles(&self, problem: &Problem) -> Self {
        Self { moments: self.moments, ..Self::of_whole_tiles(problem, self.pieces) }
    }

    /// That of so many times the pieces, of the same sorts.
    pub fn grown(&self, factor: f64) -> Self {
        Self {
            pieces: factor * self.pieces,
            irregular: factor * self.irregular,
            irregular_points: factor * self.irregular_points,
            originals: factor * self.originals,
            original_points: factor * self.original_points,
            halved: factor * self.halved,
            moments: factor * self.moments,
            block_entries: factor * self.block_entries,
            wall_entries: factor * self.wall_entries,
            ..*self
        }
    }

    pub fn coordinates(&self) -> f64 {
        self.fields * self.pieces * Recipe::new(self.dimension).functions as f64
    }

    /// The bytes of the irregular pieces' matrices that a step reads.
    fn streamed(&self) -> f64 {
        let matrices = if self.variable_mobility { 1 + self.dimension } else { 1 };
        4.0 * (matrices * Recipe::new(self.dimension).functions) as f64 * self.original_points
    }

    /// The peak, in bytes. It comes with a checkpoint, which holds two states and their fields beside the run's own.
    pub fn memory(&self) -> f64 {
        let functions = Recipe::new(self.dimension).functions as f64;
        let axis = self.dimension - 1;
        let states =
            [155.0, 150.0, 180.0][axis] * self.coordinates() + (150.0 + 80.0 * self.fields) * self.moments;
        let irregular =
            self.streamed() + 110.0 * self.irregular_points + 11.0 * functions * functions * self.originals;
        // The iteration with walls keeps its directions.
        let walls =
            if self.wall_entries > 0.0 { 10.0 * self.wall_entries + 400.0 * self.moments } else { 0.0 };
        let blocks = BLOCK_ENTRY_BYTES * self.block_entries;
        let halved = HALVED_PIECE_BYTES[axis] * self.halved;
        let balance =
            f64::from(self.has_a_balance) * balance_memory(self.dimension, self.pieces, self.originals);
        0.45 * BASE_BYTES + balance + 600.0 * self.pieces + states + irregular + walls + blocks + halved
    }

    /// What the blocks and fronts of an implicit step add to that.
    pub fn implicit_memory(&self, implicit: Implicit) -> f64 {
        if implicit == Implicit::Always {
            implicit_memory(self.dimension, self.pieces, self.fields) + 2.0 * self.streamed()
        } else {
            0.0
        }
    }

    /// The seconds that one thread takes for a stabilised step.
    pub fn step_seconds(&self) -> f64 {
        let axis = self.dimension - 1;
        let on_tile = TILE_STEP[0][axis] + f64::from(self.variable_mobility) * TILE_STEP[1][axis];
        let in_the_glue =
            self.irregular + TILES_AN_ORIGINAL * self.originals + TILES_A_HALVED_PIECE[axis] * self.halved;
        let tiles = (1.0 + f64::from(self.is_bounded) * FOR_BOUNDS) * self.pieces + in_the_glue;
        let on_irregular = self.streamed() / BYTES_A_SECOND + self.block_entries * BLOCK_ENTRY_SECONDS[axis];
        f64::from(self.has_a_balance) * self.pieces * BALANCE_STEP[axis]
            + self.fields * (tiles * on_tile + on_irregular + self.wall_entries * WALL_ENTRY_SECONDS)
    }

    /// Set-up and so many steps, in seconds.
    pub fn seconds(&self, steps: f64, implicit: Implicit) -> f64 {
        let axis = self.dimension - 1;
        let step = match implicit {
            Implicit::Always => self.pieces * IMPLICIT_STEP[axis],
            _ => self.step_seconds(),
        };
        let set_up = self.irregular_points * SURVEY_SECONDS + self.originals * MODES_SECONDS[axis];
        let factorisation =
            f64::from(self.has_a_balance) * (self.pieces + self.originals) * BALANCE_SET_UP[axis];
        let shared = set_up + factorisation + (steps + 30.0) * step;
        let serial =
            SERIAL_STEP + if self.wall_entries > 0.0 { SERIAL_WITH_WALLS * self.pieces } else { 0.0 };
        FUNCTIONS_SECONDS[axis] + steps * serial + shared / rayon::current_num_threads() as f64
    }
}
