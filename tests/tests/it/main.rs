//! End-to-end tests, which drive the two binaries as a user would.

mod converting;
mod ecosystem;
#[cfg(unix)]
mod faults;
mod rendering;
mod streaming;
#[cfg(unix)]
mod web_client;
#[cfg(target_os = "linux")]
mod window;
