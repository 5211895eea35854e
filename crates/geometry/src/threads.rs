//! Sharing the survey of a shape among threads.

use rayon::prelude::*;

/// The result of `work` for each item, in order. The work is shared only if the caller runs in a pool, because a
/// program may make its domain first and choose its number of threads afterwards.
pub(crate) fn each<I: Sync, T: Send>(items: &[I], work: impl Fn(&I) -> T + Sync) -> Vec<T> {
    if rayon::current_thread_index().is_some() {
        items.par_iter().map(&work).collect()
    } else {
        items.iter().map(work).collect()
    }
}
