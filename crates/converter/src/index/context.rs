//! What a task works with.

use pc_format::{
    NodeKey,
    sink::{NodeEncoder, NodeRecords, Totals},
    storage::Storage,
};

use super::report::{NodeSize, Report};
use crate::{
    Monitor, Result,
    blob::{BlobName, CheckedWriter},
};

/// What is the same for all tasks of a job.
pub(crate) struct BuildContext<'a> {
    /// Bytes a point.
    pub stride: usize,
    pub encoder: &'a dyn NodeEncoder,
    /// Whether each node is a blob of its own.
    pub keeps_nodes_apart: bool,
    pub storage: &'a dyn Storage,
    /// Only for cancelling.
    pub monitor: &'a Monitor,
}

/// The blobs that one task writes.
pub(super) struct TaskOutput<'a> {
    context: &'a BuildContext<'a>,
    task: usize,
    nodes: CheckedWriter,
    pub sample: CheckedWriter,
    sizes: Vec<NodeSize>,
    totals: Totals,
}

impl<'a> TaskOutput<'a> {
    /// Starts the blobs of a task whose nodes have these numbers of points.
    pub fn create(
        context: &'a BuildContext,
        task: usize,
        counts: impl Iterator<Item = u64>,
    ) -> Result<Self> {
        let size = counts
            .map(|points| context.encoder.encoded_size(points))
            .sum();
        Ok(Self {
            nodes: CheckedWriter::create(context.storage, BlobName::Nodes(task), size)?,
            sample: CheckedWriter::create(context.storage, BlobName::Sample(task), None)?,
            context,
            task,
            sizes: Vec::new(),
            totals: Totals::default(),
        })
    }

    /// Encodes a node, unless it is empty. The index puts back the empty nodes that lead to others.
    pub fn add_node(&mut self, key: NodeKey, records: &mut dyn NodeRecords) -> Result<()> {
        let points = (records.size() / self.context.stride as u64) as u32;
        if points == 0 {
            return Ok(());
        }
        let context = self.context;
        let create = || CheckedWriter::create(context.storage, BlobName::Node(key), None);
        let mut own_blob = context.keeps_nodes_apart.then(create).transpose()?;
        let blob = own_blob.as_mut().unwrap_or(&mut self.nodes);
        let start = blob.size();
        context
            .encoder
            .encode(records, &mut self.totals, &mut |bytes| blob.append(bytes))?;
        self.sizes.push(NodeSize {
            key,
            points,
            size: blob.size() - start,
            own_blob: own_blob.map(CheckedWriter::finish).transpose()?,
        });
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        let report = Report {
            sample_blob: self.sample.finish()?,
            nodes_blob: self.nodes.finish()?,
            nodes: self.sizes,
            totals: self.totals,
        };
        report.save(self.context.storage, self.task)
    }
}
