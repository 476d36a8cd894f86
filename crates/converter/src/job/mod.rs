//! Runs the steps: which, in what order, on which threads, and where their blobs wait.

mod augment;
mod finished;
mod flat;
mod identity;
mod in_order;
mod local;
mod octree;
mod own_inputs;
#[cfg(test)]
mod process_test;
mod sorted;
mod summary;
mod threads;
mod tree;
mod workspace;

pub(crate) use augment::augment;
pub(crate) use flat::write_flat;
pub(crate) use octree::{OctreeJob, Unfinished};
pub use summary::{Summary, Written};
