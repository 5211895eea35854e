//! A field of a run as arrays, with NaN outside the domain, and as a picture.

use anyhow::Result;
use gtransnet_case::case::Case;
use gtransnet_case::store::checkpoint::Checkpoint;
use gtransnet_output::Quality;
use gtransnet_solver::{Domain, Field};
pub use gtransnet_stepping::Quantity;
use ndarray::{Array1, ArrayD, ArrayView2, Axis, Zip};

use crate::results::grid::Lattice;
use crate::results::pictures::Painter;
use crate::results::value_range;

/// The values at `points`, of which there is one in each row.
pub fn at_points(
    domain: &Domain,
    field: &Field,
    quantity: Quantity,
    points: ArrayView2<f64>,
) -> Result<Array1<f64>> {
    let is_inside = |&row: &usize| {
        let point = points.row(row).to_vec();
        point.iter().all(|coordinate| coordinate.is_finite()) && domain.contains(&point)
    };
    let inside: Vec<usize> = (0..points.nrows()).filter(is_inside).collect();
    let places = points.select(Axis(0), &inside);
    let found = match quantity {
        Quantity::U => field.values(places.view())?,
        Quantity::Mu => field.chemical_potential(places.view())?,
    };
    let mut values = Array1::from_elem(points.nrows(), f64::NAN);
    inside.into_iter().zip(found).for_each(|(row, value)| values[row] = value);
    Ok(values)
}

/// The values on the grid of the snapshots, indexed `[x, y, z]`.
pub fn on_grid(lattice: &Lattice, field: &Field, quantity: Quantity) -> Result<ArrayD<f64>> {
    let fields = std::slice::from_ref(field);
    let found = match quantity {
        Quantity::U => lattice.values(fields)?,
        Quantity::Mu => lattice.chemical_potentials(fields)?,
    };
    let spread = lattice.spread(found.row(0))?;
    let masked = |&value: &f64, &is_inside: &bool| if is_inside { value } else { f64::NAN };
    Ok(Zip::from(spread.values()).and(spread.inside()).map_collect(masked))
}

/// The coordinates of that grid's nodes along each axis.
pub fn axes(lattice: &Lattice) -> Vec<Vec<f64>> {
    let grid = lattice.grid();
    let along = |axis: usize| (0..grid.shape()[axis]).map(|node| grid.coordinate(axis, node)).collect();
    (0..grid.dimension()).map(along).collect()
}

/// The PNG of the `field` at `time`, on the scale of the whole run so far.
pub fn picture(case: &Case, checkpoint: &Checkpoint, field: &Field, time: f64) -> Result<Vec<u8>> {
    let lattice = Lattice::new(case)?;
    let u = lattice.spread(lattice.values(std::slice::from_ref(field))?.row(0))?;
    let painter = Painter::new(case, &lattice, value_range(case, checkpoint))?;
    Ok(painter.field(&u, time, Quality::Screen)?.to_png()?)
}
