//! Tests of the public interface.
#![allow(clippy::unwrap_used, clippy::panic)]

mod interruption;
mod las_input;
mod octree;
mod support;
mod verifying;
