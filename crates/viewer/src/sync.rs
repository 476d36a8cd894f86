//! What the library's threads share.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Wakes the host's event loop.
pub(crate) type Wake = Arc<dyn Fn() + Send + Sync>;

/// Locks a mutex. Its data stays usable if another thread has panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
