//! Tests of the public interface.
#![allow(clippy::unwrap_used, clippy::panic)]

mod exporting;
mod heights;
mod interruption;
mod las_input;
mod merging;
mod octree;
mod other_formats;
mod support;
mod text_input;
mod texturing;
mod verifying;
