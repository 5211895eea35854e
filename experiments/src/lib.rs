//! What the experiment binaries share.
//!
//! An experiment has two stages. The first computes and puts tables and fields in a [`Store`]. The second reads
//! only those files, and puts claims, tables and figures on a [`Page`]. To add one, write `src/bin/NAME.rs`
//! like this and list it in [`registry::EXPERIMENTS`]:
//!
//! ```no_run
//! use anyhow::Result;
//! use experiments::{Options, Page, Store};
//! use gtransnet_output::Table;
//!
//! fn compute(options: &Options, store: &mut Store) -> Result<()> {
//!     let mut table = Table::new(["error"]);
//!     table.push_row([if options.quick { 1e-3 } else { 1e-6 }])?;
//!     store.table("errors.csv", table);
//!     Ok(())
//! }
//!
//! fn present(_: &Options, page: &mut Page) -> Result<()> {
//!     let errors = page.read("errors.csv")?.numbers("error")?;
//!     page.at_most("The error is small", errors[0], 1e-2);
//!     Ok(())
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     experiments::main("NAME", compute, present)
//! }
//! ```

pub mod cases;
pub mod converged;
pub mod convergence;
pub mod droplet;
pub mod dynamics;
mod harness;
mod options;
mod page;
pub mod paper;
mod progress;
pub mod reference;
pub mod registry;
mod store;

pub use harness::{CLAIM_FAILED, exit_status, main, parse_arguments};
pub use options::{OPTIONS_FILE, Options, workspace};
pub use page::{CLAIMS_FILE, Page, SECTION_FILE, Verdicts, largest};
pub use progress::Progress;
pub use store::{Store, writable_folder};
