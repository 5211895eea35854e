//! Sharing sub-millisecond work among threads.

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

/// Computes `part(0..count)`, in order, on all threads.
pub(crate) fn share<T: Send + Sync>(count: usize, part: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let results: Vec<OnceLock<T>> = (0..count).map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    on_all_threads(count, |_| {
        loop {
            let index = next.fetch_add(1, Relaxed);
            let Some(result) = results.get(index) else { break };
            result.get_or_init(|| part(index));
        }
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}

/// Hands each item to `work`, on all threads, and returns the results in order.
///
/// The caller takes items from the front and its helpers from the back. So pass after pass an item stays with
/// the same thread, and in its cache.
pub fn share_each<I: Send, T: Send + Sync>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let queue: VecDeque<(usize, I)> = items.into_iter().enumerate().collect();
    if queue.len() == 1 || rayon::current_num_threads() == 1 {
        return queue.into_iter().map(|(_, item)| work(item)).collect();
    }
    let results: Vec<OnceLock<T>> = queue.iter().map(|_| OnceLock::new()).collect();
    let queue = Mutex::new(queue);
    on_all_threads(results.len(), |is_caller| {
        let take = || {
            let mut queue = queue.lock().ok()?;
            if is_caller { queue.pop_front() } else { queue.pop_back() }
        };
        while let Some((index, item)) = take() {
            results[index].get_or_init(|| work(item));
        }
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}

/// Runs `work` on up to `count` threads, telling each whether it is the caller.
///
/// A parallel iterator would put the calling thread to sleep, and waking it takes a tenth of a time
/// step. Here the caller works too, and waits for the last part awake.
fn on_all_threads(count: usize, work: impl Fn(bool) + Sync) {
    /// About the length of a part; after that a helper is not running and the caller may as well sleep.
    const PATIENCE: usize = 4000;
    let finished = AtomicUsize::new(0);
    let caller = rayon::current_thread_index();
    let helpers = rayon::current_num_threads().min(count).saturating_sub(1);
    rayon::in_place_scope(|scope| {
        for _ in 0..helpers {
            scope.spawn(|_| {
                work(false);
                if rayon::current_thread_index() != caller {
                    stay_awake();
                }
                finished.fetch_add(1, Relaxed);
            });
        }
        work(true);
        for _ in (0..PATIENCE).take_while(|_| finished.load(Relaxed) < helpers) {
            std::hint::spin_loop();
        }
    });
}

/// Keeps this helper looking for work between the passes of a run. Waking it for each costs a twentieth of a step.
fn stay_awake() {
    const IDLE: Duration = Duration::from_micros(500);
    /// The helper may have left other work waiting, which must not starve.
    const LONGEST: Duration = Duration::from_millis(50);
    thread_local!(static IS_LOOKING: Cell<bool> = const { Cell::new(false) });
    if IS_LOOKING.get() {
        return;
    }
    let helper = rayon::current_thread_index();
    rayon::spawn(move || {
        if rayon::current_thread_index() != helper || IS_LOOKING.replace(true) {
            return;
        }
        let (start, mut last_work) = (Instant::now(), Instant::now());
        while last_work.elapsed() < IDLE && start.elapsed() < LONGEST {
            match rayon::yield_now() {
                Some(rayon::Yield::Executed) => last_work = Instant::now(),
                _ => std::thread::yield_now(),
            }
        }
        IS_LOOKING.set(false);
    });
}
