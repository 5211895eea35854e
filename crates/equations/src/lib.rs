//! The equations on tiles.
//!
//! A step first takes its explicit terms at the quadrature points. Then each field solves a linear equation with constant
//! coefficients, of the fourth order or of the second. [`Tiled`] does the first part for one Cahn-Hilliard field, and
//! [`Coupled`] for a system. Where no constants would serve, either takes the step of `implicit` instead. A velocity or a
//! displacement then follows from the balance of forces in `mechanics`.
//!
//! The crate serves the other gtransnet crates and is no stable interface.

mod cahn_hilliard;
mod field;
mod form;
mod fourth_order;
mod implicit;
mod mechanics;
mod second_order;
mod system;

pub use cahn_hilliard::{STEEP, Tiled};
pub use field::jumps::HIGH_CONTRAST;
pub use field::refinement::{Outlook, SpatialAccuracy, Verdict};
pub use field::walls::WallRecord;
pub use field::{FieldSpace, Scales};
pub use form::{Fit, Initial, Integrands, OnTiles};
pub use implicit::implicit_memory;
pub use mechanics::balance_memory;
pub use mechanics::terms::{capillarity, within_phases};
pub use system::Coupled;
