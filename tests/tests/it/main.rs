//! End-to-end tests, which drive the two binaries as a user would.

mod converting;
#[cfg(unix)]
mod faults;
mod rendering;
