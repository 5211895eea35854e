//! Shapes given by a function that is negative inside.

mod bounded;
mod contour;
mod descent;
mod extent;
mod field;
mod gap;
mod grid;
mod intricate;
mod level_set;
mod sampled;
mod slits;
mod solid;
mod spots;
mod stack;
mod surface;

pub(crate) use bounded::Bounded;
pub(crate) use extent::outermost_points;
pub(crate) use field::Function;
pub(crate) use grid::Grid;
pub(crate) use intricate::Intricate;
pub(crate) use level_set::level_set;
pub(crate) use sampled::Sampled;
pub(crate) use slits::Slits;
pub(crate) use solid::Solid;

/// A gap under this share of the shape's size is a seam between two bodies that were meant to touch.
const SEAM: f64 = 1e-12;

/// A point in unit coordinates. In 2D its last entry is zero.
type Place = [f64; 3];
