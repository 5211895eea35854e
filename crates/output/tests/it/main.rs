//! The crate as its users see it.

mod figures;
mod files;
mod tables;

use gtransnet_output::{Field, Grid};

fn sample(grid: &Grid, function: impl Fn(&[f64]) -> f64) -> Field {
    Field::new(grid.clone(), grid.points().outer_iter().map(|point| function(&point.to_vec()))).unwrap()
}
