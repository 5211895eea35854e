//! Errors and panics, as one Python exception.

use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Result, anyhow};
use gtransnet_case::failure::exit_status;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

pyo3::create_exception!(_core, Failure, PyException, "Holds the command's exit status and its message.");

/// Does `work` without the interpreter's lock.
pub fn detached<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let outcome = py.detach(|| {
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no reason was given");
            Err(anyhow!("a fault in gtransnet itself: {text}"))
        })
    });
    outcome.map_err(|error| Failure::new_err((exit_status(&error), format!("{error:#}"))))
}
