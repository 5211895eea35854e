//! A solution on tiles as a function of position, apart from the solver and the domain.

use std::array::from_fn;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use gtransnet_geometry::cut::{Cell, Place};
use gtransnet_linalg::vectorized;
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::Functions;
use crate::functions::combine;
use crate::layout::{Map, Tile, in_frame};
use crate::modes::Modes;

/// The values on so many pieces are found before they are put in their places.
const PIECES_AT_A_TIME: usize = 1024;

/// What all fields on one layout have in common.
#[derive(Debug, PartialEq)]
pub(crate) struct Atlas {
    pub map: Arc<Map>,
    pub functions: Arc<Functions>,
}

/// The modes that the coordinates of each piece refer to.
pub(crate) struct ModesOfPieces {
    /// The pieces of each kind.
    pub runs: Vec<Range<usize>>,
    pub modes: Vec<Arc<Modes>>,
    pub width: usize,
}

impl fmt::Debug for ModesOfPieces {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.runs.fmt(formatter)
    }
}

/// u and μ on tiles, for each field of a system. It is cheap to clone.
#[derive(Debug, Clone)]
pub struct TiledField {
    atlas: Arc<Atlas>,
    /// Without these, the numbers are already coefficients of the shared functions, as in a stored field.
    modes: Option<Arc<ModesOfPieces>>,
    numbers: Vec<Arc<[f64]>>,
}

fn place(points: ArrayView2<f64>, row: usize) -> Place {
    from_fn(|axis| points.get((row, axis)).copied().unwrap_or(0.0))
}

impl TiledField {
    pub(crate) fn new(atlas: Arc<Atlas>, modes: Arc<ModesOfPieces>, coordinates: Vec<Arc<[f64]>>) -> Self {
        Self { atlas, modes: Some(modes), numbers: coordinates }
    }

    /// The number of fields.
    pub fn fields(&self) -> usize {
        self.numbers.len() / 2
    }

    /// One of them by itself.
    pub fn only(&self, field: usize) -> Self {
        Self { numbers: self.numbers[2 * field..][..2].into(), ..self.clone() }
    }

    /// The number of coordinates of a point.
    pub fn dimension(&self) -> usize {
        self.atlas.functions.dimension
    }

    /// Whether two fields lie on the same tiles, so that they can be evaluated together.
    pub fn shares_tiles_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.atlas, &other.atlas) || self.atlas == other.atlas
    }

    /// Gives up its own copy of the tiles, if another field has the same.
    pub fn borrow_tiles_of(&mut self, other: &Self) {
        if self.shares_tiles_with(other) {
            self.atlas = other.atlas.clone();
        }
    }

    /// The cells of its tiles.
    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        self.atlas.map.tiles.iter().map(|tile| tile.cell)
    }

    fn pieces(&self) -> usize {
        self.numbers[0].len() / self.modes.as_ref().map_or(self.atlas.functions.count(), |modes| modes.width)
    }

    /// Finds the coefficients of u (`part` 0), μ (1), the next field (2) and so on in the shared functions, on one piece.
    fn find_coefficients(&self, part: usize, piece: usize, into: &mut [f64]) {
        let (numbers, count) = (&self.numbers[part], into.len());
        let Some(modes) = &self.modes else {
            return into.copy_from_slice(&numbers[piece * count..][..count]);
        };
        let of_kind = &modes.modes[modes.runs.partition_point(|run| run.end <= piece)].coefficients;
        let by_mode = of_kind.as_slice_memory_order().expect("stored a column after another");
        vectorized(
            #[inline(always)]
            || combine(&numbers[piece * modes.width..][..count], by_mode, into),
        );
    }

    /// How remote each point is from the tiles: −1 within one, else a square distance, which is infinite far away.
    ///
    /// Of the fields of several ranks, the least remote has the value at a point.
    pub fn remoteness(&self, points: ArrayView2<f64>) -> Vec<f64> {
        let map = &self.atlas.map;
        let (near, bounds) = (map.extent().grown(map.grid.sides()), map.grid.bounds);
        let is_far = |x: f64, axis: usize| {
            !(near.min[axis]..=near.max[axis]).contains(&x.max(bounds.min[axis]).min(bounds.max[axis]))
        };
        let of_row = |row: usize| match place(points, row) {
            point if (0..3).any(|axis| is_far(point[axis], axis)) => f64::INFINITY,
            point if map.tile_holding(point).is_some() => -1.0,
            point => map.nearest_tile(point).map_or(f64::INFINITY, |(distance, _)| distance),
        };
        (0..points.nrows()).map(of_row).collect()
    }

    /// A row for each field that is `wanted`, with its u (part 0) or μ (1). Far from every tile it is NaN.
    ///
    /// The fields must lie on the same tiles. They share the search for the points, and the polynomials there.
    pub fn evaluate(wanted: &[(&Self, usize)], points: ArrayView2<f64>) -> Array2<f64> {
        let Atlas { map, functions } = &*wanted[0].0.atlas;
        let point = |row: usize| place(points, row);
        let in_tile = |tile: &Tile, row: usize| tile.cell.unit(point(row)).map(|x| x.clamp(0.0, 1.0));
        let piece_at = |row: usize| {
            let tile = map.tile_at(point(row))?;
            Some(if tile.locator.is_some() { tile.piece_at(in_tile(tile, row)) } else { tile.pieces[0] })
        };
        let pieces: Vec<Option<usize>> =
            (0..points.nrows()).into_par_iter().with_min_len(256).map(piece_at).collect();
        // Successive points mostly lie in one piece, so it is runs of them that are sorted.
        let (mut runs, mut first) = (Vec::new(), 0);
        for run in pieces.chunk_by(|a, b| a == b) {
            runs.extend(run[0].map(|piece| (piece, first, first + run.len())));
            first += run.len();
        }
        drop(pieces);
        runs.par_sort_unstable();
        let by_piece: Vec<&[(usize, usize, usize)]> = runs.chunk_by(|a, b| a.0 == b.0).collect();

        let on_piece = |runs: &&[(usize, usize, usize)]| -> Vec<f64> {
            let tile = map.tile_at(point(runs[0].1)).expect("the point has a piece");
            let (sides, mut places) = (tile.cell.sides(), Vec::new());
            for &(_, first, end) in *runs {
                places.extend((first..end).map(|row| in_frame(in_tile(tile, row), sides)));
            }
            let mut coefficients = vec![0.0; wanted.len() * functions.count()];
            for ((field, part), into) in wanted.iter().zip(coefficients.chunks_exact_mut(functions.count())) {
                field.find_coefficients(*part, runs[0].0, into);
            }
            functions.combinations_at(&coefficients, &places)
        };
        let mut values = Array2::from_elem((wanted.len(), points.nrows()), f64::NAN);
        for some in by_piece.chunks(PIECES_AT_A_TIME) {
            let found: Vec<Vec<f64>> = some.par_iter().map(on_piece).collect();
            Vec::from_iter(values.rows_mut()).into_par_iter().enumerate().for_each(|(function, mut into)| {
                for (runs, found) in some.iter().zip(&found) {
                    let mut own = found[function..].iter().step_by(wanted.len());
                    for &(_, first, end) in *runs {
                        (first..end).zip(&mut own).for_each(|(row, &value)| into[row] = value);
                    }
                }
            });
        }
        values
    }

    /// The tiles and their functions, then the coefficients of each u and μ. Fields on one layout share the first list.
    pub fn to_numbers(&self) -> Vec<Vec<f64>> {
        let mut atlas = Vec::new();
        self.atlas.functions.write(&mut atlas);
        self.atlas.map.write(&mut atlas);
        let all = |part: usize| {
            let count = self.atlas.functions.count();
            let mut all = vec![0.0; self.pieces() * count];
            let pieces = all.par_chunks_exact_mut(count).enumerate().with_min_len(256);
            pieces.for_each(|(piece, into)| self.find_coefficients(part, piece, into));
            all
        };
        [atlas].into_iter().chain((0..self.numbers.len()).map(all)).collect()
    }

    /// Reads what [`TiledField::to_numbers`] gave; `None` if the lists do not fit together.
    pub fn from_numbers(atlas: Vec<f64>, coefficients: Vec<Vec<f64>>) -> Option<Self> {
        let (mut numbers, count) = (atlas.into_iter(), coefficients.first()?.len());
        let functions = Functions::read(&mut numbers)?;
        let map = Map::read(&mut numbers, count / functions.count())?.into();
        coefficients.iter().all(|own| own.len() == count).then(|| Self {
            atlas: Atlas { map, functions: functions.into() }.into(),
            modes: None,
            numbers: coefficients.into_iter().map(Arc::from).collect(),
        })
    }
}
