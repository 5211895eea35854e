//! The values of a field that several ranks hold, found from one part of it at a time.

use gtransnet_tiles::Ranks;
use ndarray::{Array2, ArrayView2};

use super::{Field, Form, Quantity};
use crate::SolverError;
use crate::nodes::check_points;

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
        let remoteness = match &part.0 {
            Form::Parts(parts) => return parts.iter().try_for_each(|part| self.add(part)),
            Form::Global(_) => vec![0.0; self.points.nrows()],
            Form::Tiled(tiles) => {
                check_points(self.points, tiles.dimension())?;
                tiles.remoteness(self.points)
            }
        };
        let stride = self.stride();
        let rows =
            Vec::from_iter((0..remoteness.len()).filter(|&row| remoteness[row] < self.found[row * stride]));
        rows.iter().for_each(|&row| self.found[row * stride] = remoteness[row]);
        let points = Array2::from_shape_fn((rows.len(), self.points.ncols()), |(i, axis)| {
            self.points[[rows[i], axis]]
        });
        for (column, &quantity) in (1..).zip(self.quantities) {
            let values = Field::evaluate(std::slice::from_ref(part), points.view(), quantity)?;
            rows.iter()
                .zip(values.row(0))
                .for_each(|(&row, &value)| self.found[row * stride + column] = value);
        }
        Ok(())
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
        Array2::from_shape_fn(shape, |(quantity, point)| found[point * stride + 1 + quantity])
    }
}
