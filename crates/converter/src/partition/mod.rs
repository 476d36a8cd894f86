//! Cuts space into chunks that one thread can build alone.
//!
//! It is an external sort. Each piece of input is sorted by grid cell and stored as a run. A chunk
//! is an octree node, so its points are one stretch of each run. A cell that is too full is read
//! back and sorted again on a finer grid.
//!
//! Runs, chunks and the order of points depend on the input alone, never on threads or memory:
//! that is why the output's bytes do not either.

mod cube;
mod distribute;
mod plan;
mod read;
mod store;
mod stretches;

pub(crate) use cube::{Cube, ROUNDER, morton};
pub(crate) use plan::Plan;
pub(crate) use read::partition;
pub(crate) use store::{Extent, Store};
pub(crate) use stretches::Stretches;
