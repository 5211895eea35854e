//! Shapes given by a function that is negative inside.

mod contour;
mod descent;
mod field;
mod gap;
mod grid;
mod intricate;
mod level_set;
mod lines;
mod slits;
mod solid;
mod stack;
mod surface;

pub(crate) use field::Function;
pub(crate) use grid::Grid;
pub(crate) use intricate::Intricate;
pub(crate) use level_set::level_set;
pub use lines::Formula;
pub(crate) use slits::Slits;
pub(crate) use solid::Solid;

/// A point in unit coordinates. In 2D its last entry is zero.
type Place = [f64; 3];
