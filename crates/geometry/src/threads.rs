//! Sharing the survey of a shape among threads.

use rayon::prelude::*;

/// Work is shared only if the caller runs in a pool, because a program may make its domain first and choose its number
/// of threads afterwards.
pub(crate) fn are_several() -> bool {
    rayon::current_thread_index().is_some() && rayon::current_num_threads() > 1
}

/// The result of `work` for each item, in order.
pub(crate) fn each<I: Sync, T: Send>(items: &[I], work: impl Fn(&I) -> T + Sync) -> Vec<T> {
    if are_several() { items.par_iter().map(&work).collect() } else { items.iter().map(work).collect() }
}
