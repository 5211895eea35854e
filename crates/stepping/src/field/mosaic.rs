//! The values of a field that several ranks hold, found from one part of it at a time.

use gtransnet_tiles::Ranks;
use ndarray::{Array1, ArrayView2, Axis};

use super::{Field, Form, Quantity};
use crate::SolverError;
use crate::nodes::check_points;

/// u or μ at some points. Each has the value of the part whose tiles hold it, or else come nearest to it.
pub struct Mosaic<'a> {
    points: ArrayView2<'a, f64>,
    quantity: Quantity,
    /// For each point: how remote it is from the best part so far, and that part's value.
    found: Vec<[f64; 2]>,
}

impl<'a> Mosaic<'a> {
    /// It starts as NaN at each of the points, which are one a row.
    pub fn new(points: ArrayView2<'a, f64>, quantity: Quantity) -> Self {
        Self { points, quantity, found: vec![[f64::INFINITY, f64::NAN]; points.nrows()] }
    }

    /// Takes in one rank's part of the field, or a whole field.
    pub fn add(&mut self, part: &Field) -> Result<(), SolverError> {
        let remoteness = match &part.0 {
            Form::Parts(parts) => return parts.iter().try_for_each(|part| self.add(part)),
            Form::Global(_) => vec![0.0; self.found.len()],
            Form::Tiled(tiles) => {
                check_points(self.points, tiles.dimension())?;
                tiles.remoteness(self.points)
            }
        };
        let rows = Vec::from_iter((0..self.found.len()).filter(|&row| remoteness[row] < self.found[row][0]));
        let points = self.points.select(Axis(0), &rows);
        let values = Field::evaluate(std::slice::from_ref(part), points.view(), self.quantity)?;
        rows.into_iter().zip(values).for_each(|(row, value)| self.found[row] = [remoteness[row], value]);
        Ok(())
    }

    /// The values, from the parts that any of these ranks has added.
    pub fn values(self, ranks: &Ranks) -> Array1<f64> {
        let found = ranks.combine(self.found.into_flattened(), |ours, theirs| {
            let pairs = ours.as_chunks_mut::<2>().0.iter_mut().zip(theirs.as_chunks().0);
            pairs.filter(|(our, their)| their[0] < our[0]).for_each(|(our, their)| *our = *their);
        });
        found.into_iter().skip(1).step_by(2).collect()
    }
}
