//! A solution on tiles as a function of position, apart from the solver and the domain.

use std::array::from_fn;
use std::sync::Arc;

use gtransnet_geometry::cut::Place;
use ndarray::{Array2, ArrayView2, aview1};
use rayon::prelude::*;

use crate::Functions;
use crate::layout::{Map, Tile, in_frame};
use crate::space::Run;

/// The values on so many pieces are found before they are put in their places.
const PIECES_AT_A_TIME: usize = 1024;

/// What all fields of one run have in common.
#[derive(Debug, PartialEq)]
pub(crate) struct Atlas {
    pub map: Arc<Map>,
    pub functions: Functions,
}

/// For each kind, the coefficients of its modes in the shared functions.
#[derive(Debug)]
pub(crate) struct Modes {
    /// The kinds of all pieces, in order.
    pub runs: Vec<Run>,
    pub coefficients: Vec<Array2<f64>>,
    pub width: usize,
}

/// u and μ on tiles. It is cheap to clone.
#[derive(Debug, Clone)]
pub struct TiledField {
    atlas: Arc<Atlas>,
    /// Without these, the numbers are already coefficients of the shared functions, as in a stored field.
    modes: Option<Arc<Modes>>,
    numbers: Arc<[Vec<f64>; 2]>,
}

fn place(points: ArrayView2<f64>, row: usize) -> Place {
    from_fn(|axis| points.get((row, axis)).copied().unwrap_or(0.0))
}

impl TiledField {
    pub(crate) fn new(atlas: Arc<Atlas>, modes: Arc<Modes>, coordinates: [Vec<f64>; 2]) -> Self {
        Self { atlas, modes: Some(modes), numbers: coordinates.into() }
    }

    /// The number of coordinates of a point.
    pub fn dimension(&self) -> usize {
        self.atlas.functions.dimension
    }

    /// Whether two fields lie on the same tiles, so that they can be evaluated together.
    pub fn shares_tiles_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.atlas, &other.atlas) || self.atlas == other.atlas
    }

    fn pieces(&self) -> usize {
        self.numbers[0].len() / self.modes.as_ref().map_or(self.atlas.functions.count(), |modes| modes.width)
    }

    /// The coefficients of u (`part` 0) or μ (1) in the shared functions, on one piece.
    fn coefficients(&self, part: usize, piece: usize) -> Vec<f64> {
        let count = self.atlas.functions.count();
        let Some(modes) = &self.modes else { return self.numbers[part][piece * count..][..count].to_vec() };
        let kind = modes.runs[modes.runs.partition_point(|run| run.pieces.end <= piece)].kind;
        modes.coefficients[kind].dot(&aview1(&self.numbers[part][piece * modes.width..][..count])).to_vec()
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

    /// u (`part` 0) or μ (1) of fields on the same tiles, a row for each. Far from every tile it is NaN.
    pub fn evaluate(fields: &[&Self], part: usize, points: ArrayView2<f64>) -> Array2<f64> {
        let Atlas { map, functions } = &*fields[0].atlas;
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

        let on_piece = |runs: &&[(usize, usize, usize)]| -> Vec<Vec<f64>> {
            let Some(tile) = map.tile_at(point(runs[0].1)) else { return Vec::new() };
            let sides = tile.cell.sides();
            let places: Vec<Place> = runs
                .iter()
                .flat_map(|run| run.1..run.2)
                .map(|row| in_frame(in_tile(tile, row), sides))
                .collect();
            fields
                .iter()
                .map(|field| {
                    functions.combination_at(&field.coefficients(part, runs[0].0), places.iter().copied())
                })
                .collect()
        };
        let mut values = Array2::from_elem((fields.len(), points.nrows()), f64::NAN);
        for some in by_piece.chunks(PIECES_AT_A_TIME) {
            for (runs, of_fields) in some.iter().zip(some.par_iter().map(on_piece).collect::<Vec<_>>()) {
                for (mut into, found) in values.rows_mut().into_iter().zip(of_fields) {
                    runs.iter()
                        .flat_map(|run| run.1..run.2)
                        .zip(found)
                        .for_each(|(row, value)| into[row] = value);
                }
            }
        }
        values
    }

    /// The tiles and their functions, then the coefficients of u and of μ. The first list is the same throughout a run.
    pub fn to_numbers(&self) -> [Vec<f64>; 3] {
        let mut atlas = Vec::new();
        self.atlas.functions.write(&mut atlas);
        self.atlas.map.write(&mut atlas);
        let all = |part: usize| {
            (0..self.pieces()).into_par_iter().flat_map_iter(|piece| self.coefficients(part, piece)).collect()
        };
        [atlas, all(0), all(1)]
    }

    /// Reads what [`TiledField::to_numbers`] gave; `None` if the lists do not fit together.
    pub fn from_numbers([atlas, u, mu]: [Vec<f64>; 3]) -> Option<Self> {
        let mut numbers = atlas.into_iter();
        let functions = Functions::read(&mut numbers)?;
        let map = Map::read(&mut numbers, u.len() / functions.count())?.into();
        (u.len() == mu.len()).then(|| Self {
            atlas: Atlas { map, functions }.into(),
            modes: None,
            numbers: [u, mu].into(),
        })
    }
}
