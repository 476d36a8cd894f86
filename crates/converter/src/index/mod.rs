//! Turns the sorted points into the nodes of an octree, bottom-up.
//!
//! The work is a list of tasks. Each reads named blobs and writes three of its own: its encoded
//! nodes, the sample that it offers the task above, and a report with their checksums. Tasks share
//! no memory, so they can run anywhere, and one that is repeated gives the same bytes.

mod context;
mod join;
mod layout;
mod report;
mod sample;
mod subtree;
mod task;
mod worker;

pub(crate) use context::BuildContext;
pub(crate) use join::read_candidates;
pub(crate) use layout::{NodeLayout, for_each_report, placed};
pub(crate) use report::Report;
pub(crate) use sample::{MAX_SPACINGS, Sampling};
pub(crate) use task::{Branch, Candidates, Rank, Task, TaskList, Work, list_tasks};
pub(crate) use worker::Worker;
