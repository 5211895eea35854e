//! A run, from its case to its folder. The command and the Python package both drive this one loop:
//!
//! ```text
//! let setup = Setup::new(case, folder, Existing::Refuse, &ranks)?;
//! let simulation = setup.build_solver()?;
//! let mut run = setup.start(simulation)?;
//! while run.is_running() {
//!     run.step()?;
//! }
//! run.commit()?;
//! run.conclude()?;
//! ```
//!
//! If several ranks share the run, each of them drives that loop. Only the leader writes to the folder.
//!
//! This crate is no stable interface.

// Its items are public only to the other parts of gtransnet.
#![allow(missing_docs)]

mod pace;
pub mod results;
mod saving;
mod schedule;
mod setup;
mod stepping;
mod until;
pub mod view;

pub use pace::Pace;
pub use setup::{Existing, Setup, choices};
pub use stepping::Run;
