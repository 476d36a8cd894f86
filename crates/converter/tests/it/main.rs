//! Tests of the public interface.
#![allow(clippy::unwrap_used, clippy::panic)]

mod copc;
mod datums;
mod exporting;
mod filtering;
mod flat_outputs;
mod heights;
mod interruption;
mod job_bytes;
mod job_faults;
mod jobs;
mod las_input;
mod meaning;
mod memory_input;
mod merging;
mod octree;
mod odd_exports;
mod other_formats;
mod previewing;
mod reading_ahead;
mod reprojecting;
mod support;
mod text_input;
mod texturing;
mod verifying;
mod volumes;
