//! Turns the panics of third-party decoders into errors.
//!
//! Some decoders panic on corrupt data. Such a panic is caught, but the process's panic hook still
//! runs first, and the default one prints a message. A library must not replace that hook
//! unasked. A program that wants clean output calls [`hide`], or has a hook of its own ask
//! [`is_contained`].
//!
//! ```
//! use pc_format::{ErrorKind, decoder_panics};
//!
//! decoder_panics::hide();
//! let result = decoder_panics::contain::<()>("scan.laz", || panic!("index out of bounds"));
//! assert_eq!(result.unwrap_err().kind(), ErrorKind::Damaged);
//! ```

use std::{cell::Cell, panic};

use crate::{Error, Result};

thread_local!(static CONTAINED: Cell<bool> = const { Cell::new(false) });

/// Runs `decode`, and reports a panic in it as damage to the file `subject`.
pub fn contain<T>(subject: &str, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    let outer = CONTAINED.replace(true);
    let result = panic::catch_unwind(panic::AssertUnwindSafe(decode));
    CONTAINED.set(outer);
    result.unwrap_or_else(|_| Err(Error::damaged(subject, "its compressed data is corrupt")))
}

/// Whether a panic on this thread would now become an error.
pub fn is_contained() -> bool {
    CONTAINED.get()
}

/// Wraps the process's panic hook, so that it does not see the panics that become errors.
pub fn hide() {
    let previous = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !is_contained() {
            previous(info);
        }
    }));
}
