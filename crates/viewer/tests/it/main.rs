//! Tests on a real adapter. Without one they fail.
#![allow(clippy::unwrap_used, clippy::panic)]

mod devices;
mod hosting;
mod occlusion;
mod pixels;
mod streaming;
mod support;
mod surfaces;
mod textured;
