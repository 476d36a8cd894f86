//! State that threads wait on, until one of them fails.

use std::sync::{Condvar, Mutex, PoisonError};

use crate::{Error, Result, lock};

pub(crate) struct Watch<T> {
    /// The first failure takes the place of the state.
    state: Mutex<Result<T>>,
    changed: Condvar,
}

impl<T> Watch<T> {
    pub fn new(state: T) -> Self {
        Self {
            state: Mutex::new(Ok(state)),
            changed: Condvar::new(),
        }
    }

    pub fn update(&self, change: impl FnOnce(&mut T)) {
        if let Ok(state) = &mut *lock(&self.state) {
            change(state);
        }
        self.changed.notify_all();
    }

    /// Ends all waiting, now and later, with `error`.
    pub fn fail(&self, error: &Error) {
        let mut state = lock(&self.state);
        if state.is_ok() {
            *state = Err(error.clone());
        }
        self.changed.notify_all();
    }

    /// Waits until `ready` gives a value.
    pub fn wait<R>(&self, ready: impl Fn(&T) -> Option<R>) -> Result<R> {
        let mut state = lock(&self.state);
        loop {
            if let Some(value) = ready(state.as_ref().map_err(Error::clone)?) {
                return Ok(value);
            }
            state = self
                .changed
                .wait(state)
                .unwrap_or_else(PoisonError::into_inner);
        }
    }
}
