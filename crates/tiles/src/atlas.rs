//! A solution on tiles as a function of position, apart from the solver and the domain.

use std::array::from_fn;
use std::sync::Arc;

use gtransnet_geometry::cut::Place;
use ndarray::{Array2, ArrayView2, aview1};
use rayon::prelude::*;

use crate::Functions;
use crate::layout::{Map, in_frame};

/// What all fields of one run have in common.
#[derive(Debug, PartialEq)]
pub(crate) struct Atlas {
    pub map: Arc<Map>,
    pub functions: Functions,
}

/// For each kind, the coefficients of its modes in the shared functions.
#[derive(Debug)]
pub(crate) struct Modes {
    /// The end of each kind's run of pieces.
    pub ends: Vec<usize>,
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
        let kind = modes.ends.partition_point(|&end| end <= piece);
        modes.coefficients[kind].dot(&aview1(&self.numbers[part][piece * modes.width..][..count])).to_vec()
    }

    /// u (`part` 0) or μ (1) of fields on the same tiles, a row for each. Far from every tile it is NaN.
    pub fn evaluate(fields: &[&Self], part: usize, points: ArrayView2<f64>) -> Array2<f64> {
        let Atlas { map, functions } = &*fields[0].atlas;
        let locate = |row: usize| {
            let point = from_fn(|axis| points.get((row, axis)).copied().unwrap_or(0.0));
            let tile = map.tile_at(point)?;
            let unit = tile.cell.unit(point).map(|x| x.clamp(0.0, 1.0));
            Some((tile.piece_at(unit), row, in_frame(unit, tile.cell.sides())))
        };
        let mut located: Vec<(usize, usize, Place)> =
            (0..points.nrows()).into_par_iter().filter_map(locate).collect();
        located.par_sort_unstable_by_key(|&(piece, row, _)| (piece, row));

        let by_piece: Vec<&[(usize, usize, Place)]> = located.chunk_by(|a, b| a.0 == b.0).collect();
        let mut values = Array2::from_elem((fields.len(), points.nrows()), f64::NAN);
        for (field, mut row) in fields.iter().zip(values.rows_mut()) {
            let on_piece = |located: &&[(usize, usize, Place)]| {
                let places: Vec<Place> = located.iter().map(|point| point.2).collect();
                functions.combination_at(&field.coefficients(part, located[0].0), &places)
            };
            let found: Vec<Vec<f64>> = by_piece.par_iter().map(on_piece).collect();
            located.iter().zip(found.into_iter().flatten()).for_each(|(point, value)| row[point.1] = value);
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
