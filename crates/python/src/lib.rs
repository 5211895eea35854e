//! `gtransnet._core`, which `python/gtransnet` wraps. `_core.pyi` there describes it from Python's side.

#![cfg(feature = "bindings")]

mod failure;
mod handle;
mod state;
mod workers;

#[pyo3::pymodule(name = "_core")]
mod module {
    use std::ffi::OsString;
    use std::panic::catch_unwind;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{failure::Failure, handle::Handle, workers::Workers};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The status with which a Rust program ends after a panic.
    const PANICKED: u8 = 101;

    /// Carries out a command line, and returns the exit status. It takes over the process's signals.
    #[pyfunction]
    fn main(py: Python, words: Vec<OsString>) -> u8 {
        py.detach(|| catch_unwind(|| gtransnet_command::main(words)).unwrap_or(PANICKED))
    }
}
