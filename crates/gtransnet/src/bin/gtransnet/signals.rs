//! Ctrl-C and SIGTERM end the process at once, except while there is unsaved work.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use anyhow::Result;
use signal_hook::{consts, flag};

use crate::failure::INTERRUPTED;

pub struct Signals {
    may_exit: Arc<AtomicBool>,
    received: Arc<AtomicBool>,
}

impl Signals {
    pub fn install() -> Result<Self> {
        let signals = Self { may_exit: Arc::new(true.into()), received: Arc::default() };
        for signal in [consts::SIGINT, consts::SIGTERM] {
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
