//! Runs the steps: which, in what order, on which threads, and where their blobs wait.

mod augment;
mod cluster;
mod finished;
mod flat;
mod identity;
mod in_order;
mod local;
mod octree;
mod own_inputs;
mod sorted;
mod stream;
mod summary;
mod threads;
mod tree;
mod workspace;

pub(crate) use augment::augment;
pub(crate) use cluster::{Format, Order};
pub use cluster::{
    Job, JobOptions, JobPlan, JobStatus, PartFailure, PartOutcome, Slurm, SlurmProgress, Stage,
    StageStatus,
};
pub(crate) use flat::write_flat;
pub(crate) use octree::{OctreeJob, Unfinished};
pub use stream::PointStream;
pub use summary::{Summary, Written};
