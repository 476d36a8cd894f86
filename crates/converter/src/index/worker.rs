//! Runs one task after another.

use super::{
    context::BuildContext,
    join::{join, write_root},
    sample::{Sampler, Sampling},
    subtree::SubtreeBuilder,
    task::{Task, Work},
};
use crate::Result;

/// Buffers that are kept from one task to the next. No task's result depends on them.
pub(crate) struct Worker {
    sampler: Sampler,
    builder: SubtreeBuilder,
}

impl Worker {
    pub fn new(sampling: Sampling) -> Self {
        Self {
            sampler: Sampler::new(sampling),
            builder: SubtreeBuilder::default(),
        }
    }

    /// Reads the task's blobs and writes its own. Its dependencies must have finished.
    pub fn run(&mut self, task: &Task, context: &BuildContext) -> Result<()> {
        match &task.work {
            Work::Subtree(extents) => self
                .builder
                .build(task, extents, &mut self.sampler, context),
            Work::Join(children) => {
                // No subtree comes after a join, and a solid node's sampler needs the room.
                self.builder = SubtreeBuilder::default();
                join(task, children, &mut self.sampler, context)
            }
            Work::Root(children) => write_root(task, children, context),
        }
    }
}
