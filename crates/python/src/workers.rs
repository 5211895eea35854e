//! The threads that do the work, and the warnings that they give.
//!
//! Rayon's global pool is never used. Its threads do not survive a fork, so a child of `multiprocessing` would
//! wait for them for ever. A pool here lives only as long as a call, or a simulation that is being stepped.

use std::sync::Mutex;
use std::sync::mpsc::{Receiver, channel};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result, bail};
use gtransnet_case::console::divert_warnings;
use gtransnet_case::failure::refuse;
use gtransnet_case::limits;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::failure::detached;

/// The command reads a case on its main thread, which has this much stack.
const STACK_BYTES: usize = 8 << 20;

pub const FORKED: &str = "this simulation belongs to the process that started it; start one in this process";

#[pyclass(frozen, module = "gtransnet._core")]
pub struct Workers {
    /// Empty only while it is dropped.
    pool: Option<ThreadPool>,
    threads: Vec<JoinHandle<()>>,
    process: u32,
    warnings: Mutex<Receiver<String>>,
}

#[pymethods]
impl Workers {
    #[new]
    fn new(py: Python, count: Option<i64>) -> PyResult<Self> {
        detached(py, || Self::start(count))
    }

    fn take_warnings(&self) -> Vec<String> {
        self.warnings.lock().map(|warnings| warnings.try_iter().collect()).unwrap_or_default()
    }
}

impl Workers {
    fn start(count: Option<i64>) -> Result<Self> {
        if let Some(count) = count.filter(|count| !(1..=limits::THREADS.into()).contains(count)) {
            refuse!("threads: is {count}; give a whole number from 1 to {}", limits::THREADS);
        }
        let ((listener, warnings), mut threads) = (channel(), Vec::new());
        let pool = ThreadPoolBuilder::new()
            // Zero stands for the default.
            .num_threads(count.unwrap_or(0) as usize)
            .start_handler(move |_| divert_warnings(listener.clone()))
            .spawn_handler(|worker| {
                threads.push(thread::Builder::new().stack_size(STACK_BYTES).spawn(|| worker.run())?);
                Ok(())
            })
            .build()
            .context("cannot start the threads")?;
        Ok(Self { pool: Some(pool), threads, process: std::process::id(), warnings: Mutex::new(warnings) })
    }

    pub fn run<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        match &self.pool {
            Some(pool) if self.process == std::process::id() => pool.install(work),
            _ => bail!(FORKED),
        }
    }
}

impl Drop for Workers {
    /// Waits for the threads to end, so that none is caught holding a lock by a later fork.
    fn drop(&mut self) {
        let (pool, threads) = (self.pool.take(), std::mem::take(&mut self.threads));
        if self.process != std::process::id() {
            // A forked child has no such threads.
            return std::mem::forget((pool, threads));
        }
        drop(pool);
        threads.into_iter().for_each(|thread| _ = thread.join());
    }
}
