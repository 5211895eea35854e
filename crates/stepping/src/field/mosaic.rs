//! The values of a field that several ranks hold, found from one part of it at a time.

use gtransnet_model::SolverError;
use gtransnet_tiles::Ranks;
use ndarray::{Array2, ArrayView2, s};
use rayon::prelude::*;

use super::{Field, Form, Quantity, quantities_at};
use crate::check_points;

/// The points that one thread takes at a time.
const BLOCK: usize = 1 << 16;

/// u, μ or both at some points. Each point has the values of the part whose tiles hold it, or else come nearest to it.
pub struct Mosaic<'a> {
    points: ArrayView2<'a, f64>,
    quantities: &'a [Quantity],
    /// For each point: how remote it is from the best part so far, and then that part's values.
    found: Vec<f64>,
}

impl<'a> Mosaic<'a> {
    /// It starts as NaN at each of the points, which are one a row.
    pub fn new(points: ArrayView2<'a, f64>, quantities: &'a [Quantity]) -> Self {
        let unknown = [vec![f64::INFINITY], vec![f64::NAN; quantities.len()]].concat();
        Self { points, quantities, found: unknown.repeat(points.nrows()) }
    }

    /// The numbers that `found` has for each point.
    fn stride(&self) -> usize {
        1 + self.quantities.len()
    }

    /// Takes in one rank's part of the field, or a whole field.
    pub fn add(&mut self, part: &Field) -> Result<(), SolverError> {
        if let Form::Parts(parts) = &part.0 {
            return parts.iter().try_for_each(|part| self.add(part));
        }
        let (points, quantities, stride) = (self.points, self.quantities, self.stride());
        self.found.par_chunks_mut(BLOCK * stride).enumerate().try_for_each(|(block, found)| {
            improve(
                found,
                points.slice(s![block * BLOCK..block * BLOCK + found.len() / stride, ..]),
                quantities,
                part,
            )
        })
    }

    /// A row for each quantity, from the parts that any of these ranks has added.
    pub fn values(self, ranks: &Ranks) -> Array2<f64> {
        let (stride, shape) = (self.stride(), (self.quantities.len(), self.points.nrows()));
        let found = ranks.combine(self.found, |ours, theirs| {
            let pairs = ours.chunks_exact_mut(stride).zip(theirs.chunks_exact(stride));
            pairs
                .filter(|(our, their)| their[0] < our[0])
                .for_each(|(our, their)| our.copy_from_slice(their));
        });
        let rows = (1..stride).flat_map(|column| found.iter().skip(column).step_by(stride).copied());
        Array2::from_shape_vec(shape, rows.collect()).expect("each point has every quantity")
    }
}

/// Takes the values of a part wherever it is less remote than what has been `found`.
fn improve(
    found: &mut [f64],
    points: ArrayView2<f64>,
    quantities: &[Quantity],
    part: &Field,
) -> Result<(), SolverError> {
    let remoteness = match &part.0 {
        Form::Tiled(tiles) => {
            check_points(points, tiles.dimension())?;
            tiles.remoteness(points)
        }
        _ => vec![0.0; points.nrows()],
    };
    let stride = 1 + quantities.len();
    let rows = Vec::from_iter((0..points.nrows()).filter(|&row| remoteness[row] < found[row * stride]));
    rows.iter().for_each(|&row| found[row * stride] = remoteness[row]);
    let nearer = Array2::from_shape_fn((rows.len(), points.ncols()), |(i, axis)| points[[rows[i], axis]]);
    let values =
        quantities_at(&Vec::from_iter(quantities.iter().map(|&quantity| (part, quantity))), nearer.view())?;
    for (column, values) in (1..).zip(values.rows()) {
        rows.iter().zip(values).for_each(|(&row, &value)| found[row * stride + column] = value);
    }
    Ok(())
}
