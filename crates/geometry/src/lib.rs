//! Domains, and the points, normals and weights taken from them.
//!
//! ```
//! use gtransnet_geometry::Domain;
//!
//! let disk = Domain::ball(&[0.0, 0.0], 1.0)?;
//! let rule = disk.quadrature(1000)?;
//! let second_moment = rule.points.column(0).pow2().dot(&rule.weights);
//! assert!((second_moment - std::f64::consts::FRAC_PI_4).abs() < 1e-9);
//! # Ok::<(), gtransnet_geometry::GeometryError>(())
//! ```

mod ball;
mod bends;
mod counts;
mod cuboid;
mod curve;
pub mod cut;
mod domain;
mod enclosing;
mod error;
mod gauss;
mod groups;
mod implicit;
mod planar;
mod points;
mod polygon;
mod profile;
pub mod scan;
mod shape;
pub mod surface;
mod symmetry;
mod threads;
mod vector;

pub use domain::{Domain, Given};
pub use error::GeometryError;
pub use groups::Groups;
pub use points::{Boundary, Gap, PeriodicPairs, Quadrature, scattered};
pub use polygon::nested_polygon;
pub use symmetry::{Revolution, Symmetry};
