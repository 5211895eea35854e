//! What was found for the last few layouts, so that a change of the tiles costs in proportion to what changes.
//!
//! Each value depends on its key alone. So a run gives the same bits whatever is remembered.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// An entry is forgotten when so many layouts in a row have not asked for it.
const LIFETIME: u8 = 3;

/// Each value stands with the number of layouts since it was last used.
pub(crate) struct Memo<K, V>(Mutex<HashMap<K, (V, u8)>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V: Clone> Memo<K, V> {
    fn entries(&self) -> MutexGuard<'_, HashMap<K, (V, u8)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get_or_make(&self, key: K, make: impl FnOnce() -> V) -> V {
        if let Some((value, idle)) = self.entries().get_mut(&key) {
            *idle = 0;
            return value.clone();
        }
        let value = make();
        self.entries().insert(key, (value.clone(), 0));
        value
    }

    /// Follows each layout.
    pub fn forget_unused(&self) {
        self.entries().retain(|_, (_, idle)| {
            *idle += 1;
            *idle <= LIFETIME
        });
    }
}
