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
mod released;
mod runs;
mod store;
mod strays;
mod stretches;

pub(crate) use cube::{Cube, CubeFit, ROUNDER, morton};
pub(crate) use plan::{LEAF_POINTS, Part, PartKind, Plan, batches};
pub(crate) use read::{Partition, Space, partition};
pub(crate) use store::PointStore;
pub(crate) use stretches::Stretches;
