//! The codec against the `laz` crate, and against damage.

#![allow(clippy::unwrap_used, clippy::panic)]

mod agreement;
mod damage;
mod oracle;
mod points;
