//! Sharing sub-millisecond work among threads.

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// How long a thread waits for work, or for a helper, before it goes to sleep. On a shared host, waking a core
/// that has gone idle can take longer than this.
const PATIENCE: Duration = Duration::from_millis(3);

/// Lets any other thread that needs this core have it.
fn give_way() {
    std::thread::yield_now();
}

/// Hands each item to `work`, on all threads, and returns the results in order.
///
/// The caller takes items from the front and its helpers from the back. So pass after pass an item stays with
/// the same thread, and in its cache.
pub fn share_each<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let (queue, threads) = (VecDeque::from_iter(items.into_iter().enumerate()), rayon::current_num_threads());
    let count = queue.len();
    if count <= 1 || threads == 1 {
        return queue.into_iter().map(|(_, item)| work(item)).collect();
    }
    let (queue, results) = (Mutex::new(queue), Mutex::new(Vec::with_capacity(count)));
    on_all_threads(count, |is_caller| {
        let (mut taken, mut own) = (Vec::new(), Vec::with_capacity(count));
        loop {
            // Each visit moves the queue between caches. So the portions start large, and shrink to let all end together.
            let mut queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
            let (left, portion) = (queue.len(), queue.len().div_ceil(2 * threads));
            taken.extend(queue.drain(if is_caller { 0..portion } else { left - portion..left }));
            drop(queue);
            own.extend(taken.drain(..).map(|(index, item)| (index, work(item))));
            if portion == left {
                break;
            }
        }
        results.lock().unwrap_or_else(PoisonError::into_inner).append(&mut own);
    });
    let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
    results.sort_unstable_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Runs `work` on up to `count` threads, telling each whether it is the caller.
///
/// A parallel iterator would put the calling thread to sleep, and waking it takes a tenth of a time
/// step. Here the caller works too, and waits for the last part awake.
fn on_all_threads(count: usize, work: impl Fn(bool) + Sync) {
    let (started, finished) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let caller = rayon::current_thread_index();
    let helpers = rayon::current_num_threads().min(count).saturating_sub(1);
    rayon::in_place_scope(|scope| {
        for _ in 0..helpers {
            scope.spawn(|_| {
                started.fetch_add(1, Relaxed);
                work(false);
                if rayon::current_thread_index() != caller {
                    stay_awake();
                }
                finished.fetch_add(1, Relaxed);
            });
        }
        work(true);
        // A caller within the pool takes back the jobs that no helper has begun, so a busy core never holds it up.
        let awaited = || if caller.is_some() { started.load(Relaxed) } else { helpers };
        let since = Instant::now();
        while finished.load(Relaxed) < awaited() && since.elapsed() < PATIENCE {
            give_way();
        }
    });
}

/// Keeps this helper looking for work between the passes of a run. Waking it for each costs a twentieth of a step.
fn stay_awake() {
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
        while last_work.elapsed() < PATIENCE && start.elapsed() < LONGEST {
            match rayon::yield_now() {
                Some(rayon::Yield::Executed) => last_work = Instant::now(),
                _ => give_way(),
            }
        }
        IS_LOOKING.set(false);
    });
}
