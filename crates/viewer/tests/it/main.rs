//! Tests on a real adapter. Without one they fail.
#![allow(clippy::unwrap_used, clippy::panic)]

mod hiding;
mod hosting;
mod pixels;
mod streaming;
mod support;
mod textured;
