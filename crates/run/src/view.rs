//! A field of a run as arrays, with NaN outside the domain, and as a picture.

use anyhow::Result;
use gtransnet_case::case::Case;
use gtransnet_case::failure::{refuse, suggest};
use gtransnet_case::store::checkpoint::Checkpoint;
use gtransnet_output::Quality;
use gtransnet_solver::{Domain, Field};
use gtransnet_stepping::{Quantity, quantities_at};
use ndarray::{Array1, ArrayD, ArrayView2, Axis, Zip};

use crate::results::grid::Lattice;
use crate::results::panels;
use crate::results::pictures::Painter;

/// The quantity of this name, or without one the first field.
pub fn quantity(case: &Case, name: Option<&str>) -> Result<Quantity> {
    let (all, name) = (case.quantities(), name.unwrap_or(&case.names.fields[0].0));
    match all.iter().find(|own| own.0 == name) {
        Some(&(_, quantity)) => Ok(quantity),
        None => refuse!(
            "field: '{name}' is unknown; {}",
            suggest(name, &Vec::from_iter(all.iter().map(|own| own.0.as_str())))
        ),
    }
}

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
    let found = quantities_at(&[(field, quantity)], places.view())?;
    let mut values = Array1::from_elem(points.nrows(), f64::NAN);
    inside.into_iter().zip(found).for_each(|(row, value)| values[row] = value);
    Ok(values)
}

/// The values on the grid of the snapshots, indexed `[x, y, z]`.
pub fn on_grid(lattice: &Lattice, field: &Field, quantity: Quantity) -> Result<ArrayD<f64>> {
    let found = quantities_at(&[(field, quantity)], lattice.points())?;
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
    let wanted = Vec::from_iter((0..case.names.fields.len()).map(|number| (field, Quantity::U.of(number))));
    let values = quantities_at(&wanted, lattice.points())?;
    let fields = values.outer_iter().map(|own| lattice.spread(own)).collect::<Result<Vec<_>>>()?;
    let painter = Painter::new(case, &lattice, panels::of_a_run(case, checkpoint))?;
    Ok(painter.picture(&fields, &[], time, Quality::Screen)?.to_png()?)
}
