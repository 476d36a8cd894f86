//! Cuts space into chunks that one thread can build alone.
//!
//! It is an external sort. Each piece of input is sorted by grid cell and stored as a run. A chunk
//! is an octree node, so its points are one stretch of each run. A cell that is too full is read
//! back and sorted again on a finer grid.
//!
//! The chunks are the largest nodes with few enough points, however they are found. Every sort is
//! stable, and none after the first tells apart more than four levels below a chunk, by which
//! indexing sorts anyway. So the output's bytes depend on the input alone: not on threads or memory,
//! and not on how many machines share the work.

mod cells;
mod cube;
mod distribute;
mod plan;
mod read;
mod released;
mod route;
mod runs;
mod store;
mod strays;
mod stretches;
mod territory;

pub(crate) use cells::{CellCount, CellExtent, count_cells, largest_nodes, merge_counts};
pub(crate) use cube::{Cube, CubeFit, ROUNDER, morton};
pub(crate) use plan::{LEAF_POINTS, Outline, Part, PartKind, Plan, chunk_capacity, cut_shared};
pub(crate) use read::{Partition, Space, cube_of, judge, partition, sort_by_root_cell};
pub(crate) use route::{Router, crowded_nodes};
pub(crate) use store::{PointStore, SHARED_START};
pub(crate) use strays::warn_of_strays;
pub(crate) use stretches::Stretches;
pub(crate) use territory::Territory;
