//! Ctrl-C and the signals that ask a job to stop end the process at once, except while there is unsaved work.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use anyhow::Result;
use signal_hook::{consts, flag};

use gtransnet_case::failure::INTERRUPTED;

/// What schedulers send ahead of a job's time limit, and the system at a limit on processor time.
#[cfg(unix)]
const TIME_IS_UP: [c_int; 2] = [consts::SIGUSR1, consts::SIGXCPU];
#[cfg(not(unix))]
const TIME_IS_UP: [c_int; 0] = [];

pub struct Signals {
    may_exit: Arc<AtomicBool>,
    received: Arc<AtomicBool>,
}

impl Signals {
    pub fn install() -> Result<Self> {
        let signals = Self { may_exit: Arc::new(true.into()), received: Arc::default() };
        for signal in [consts::SIGINT, consts::SIGTERM].into_iter().chain(TIME_IS_UP).chain(hangup()) {
            flag::register_conditional_shutdown(signal, INTERRUPTED.into(), signals.may_exit.clone())?;
            flag::register(signal, signals.received.clone())?;
        }
        // A file-size limit then fails the write like a full disk, instead of killing the process.
        #[cfg(unix)]
        flag::register(consts::SIGXFSZ, Arc::default())?;
        Ok(signals)
    }

    /// Runs `work`, which is expected to watch [`Self::received`], without being ended by a signal.
    pub fn deferred<T>(&self, work: impl FnOnce() -> T) -> T {
        self.may_exit.store(false, SeqCst);
        let result = work();
        // After one signal, a repeat must not cut the last words short.
        self.may_exit.store(!self.received(), SeqCst);
        result
    }

    pub fn received(&self) -> bool {
        self.received.load(SeqCst)
    }
}

/// SIGHUP, which a closing terminal sends, unless the process is meant to outlive it. `nohup` sets the signal
/// to be ignored, and a handler would undo that.
#[cfg(unix)]
fn hangup() -> Option<c_int> {
    use std::io::{IsTerminal, stderr, stdout};

    let is_ignored = match ignored_signals() {
        Some(mask) => mask >> (consts::SIGHUP - 1) & 1 == 1,
        // Only Linux tells. But `nohup` also takes both outputs away from the terminal.
        None => !stdout().is_terminal() && !stderr().is_terminal(),
    };
    (!is_ignored).then_some(consts::SIGHUP)
}

#[cfg(not(unix))]
fn hangup() -> Option<c_int> {
    None
}

/// Bit n − 1 is set if signal n is ignored.
#[cfg(unix)]
fn ignored_signals() -> Option<u128> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    u128::from_str_radix(mask.trim(), 16).ok()
}
