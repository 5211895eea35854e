//! The cores that the ranks on one machine have between them.

use anyhow::{Context, Result};
use gtransnet_solver::Ranks;

/// The default is for a process that is alone, and may use all the cores that it finds.
#[derive(Default)]
pub struct Cores {
    /// How many are this rank's own.
    pub share: Option<usize>,
    /// The numbers of those that the launcher gave to any rank on this machine, where the system tells.
    pub of_machine: Vec<usize>,
}

impl Cores {
    /// Runs `work` on the threads and cores of all ranks on this machine. The others must be waiting for this one.
    pub fn borrow_all<T: Send>(&self, ranks: &Ranks, work: impl FnOnce() -> T + Send) -> Result<T> {
        let threads =
            (rayon::current_num_threads() * ranks.placement().on_this_machine).min(self.of_machine.len());
        if threads <= rayon::current_num_threads() {
            return Ok(work());
        }
        let cores = self.of_machine.clone();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .start_handler(move |_| binding::widen(&cores));
        Ok(pool.build().context("cannot start the threads")?.install(work))
    }
}

/// A launcher may bind each rank to some cores.
#[cfg(all(feature = "mpi", target_os = "linux"))]
pub mod binding {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

    /// The cores of this thread.
    pub fn cores() -> Vec<usize> {
        let allowed = sched_getaffinity(None).unwrap_or_default();
        (0..CpuSet::MAX_CPU).filter(|&core| allowed.is_set(core)).collect()
    }

    /// Lets this thread run on these cores. If a batch system forbids that, it only stays where it is.
    pub fn widen(cores: &[usize]) {
        let mut allowed = CpuSet::new();
        cores.iter().for_each(|&core| allowed.set(core));
        let _ = sched_setaffinity(None, &allowed);
    }
}

/// Elsewhere nothing is bound.
#[cfg(not(all(feature = "mpi", target_os = "linux")))]
pub mod binding {
    #[cfg(feature = "mpi")]
    pub fn cores() -> Vec<usize> {
        (0..std::thread::available_parallelism().map_or(1, usize::from)).collect()
    }

    pub fn widen(_: &[usize]) {}
}
