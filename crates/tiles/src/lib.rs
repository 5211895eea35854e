//! One small network on every tile of a domain, glued by moments.
//!
//! 1. A [`Layout`] lays tiles over the domain, and splits each into its connected *pieces*. Two pieces meet on a *face*.
//! 2. [`Functions`] are the leading directions of one small GTransNet on the unit tile.
//! 3. Each piece has its own Laplace modes within their span. Pieces that are alike are of one [`Kind`], and share them.
//! 4. On each face the first few moments of the jump must vanish: Bc = 0. The `glue` crate finds the multipliers.
//! 5. A [`Patch`] of wall is a face with one side.
//! 6. Tiles follow a function: [`Space::roughness`] is the indicator, [`Layout::revision`] the controller, and
//!    [`Space::transfer`] carries the function over.
//! 7. Several [`Ranks`] may share the tiles. Each then holds a layout and a space of its own pieces.
//!
//! The crate knows no equation. It serves the other gtransnet crates and is no stable interface.

mod atlas;
mod functions;
mod indicator;
mod kind;
mod layout;
mod memo;
mod modes;
mod ranks;
mod recipe;
mod space;
mod term;
mod transfer;

pub use atlas::TiledField;
pub use functions::{Functions, legendre};
pub use indicator::Roughness;
pub use kind::Kind;
pub use layout::{
    Census, Face, Halvings, Layout, Load, Need, OfACell, Patch, Planes, Required, Resolution, Revision,
    Tiler, WallNeeds, WallParts, Walls, Whole, wall_polynomials,
};
pub use modes::Modes;
pub use ranks::{Communicator, Placement, Ranks, Traffic};
pub use recipe::Recipe;
pub use space::{Batch, Group, Space};
pub use term::Projected;
