//! Tests across crates, through the public library alone. Each checks mathematics, not stored output.

mod adaptive;
mod bad_input;
mod collocation;
mod domains;
mod formulas;
mod galerkin;
mod hidden_slits;
mod known_answers;
mod necks;
mod orders;
mod planning;
mod refinement;
mod stability;
mod steep;
mod support;
mod terms;
#[cfg(feature = "lapack")]
mod textbook;
mod tiled_mass;
mod tiled_shapes;
mod tiles;
mod walls;
mod wetting;
