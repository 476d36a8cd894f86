//! What a task has written. The reports are the job's journal.

use pc_format::{NodeKey, sink::Totals, storage::Storage};
use serde::{Deserialize, Serialize};

use crate::{
    Result,
    blob::{BlobName, Checksum, Digest, Extent, get_value, put_value},
};

#[derive(Serialize, Deserialize)]
pub(crate) struct NodeSize {
    pub key: NodeKey,
    pub points: u32,
    /// Its encoded bytes.
    pub size: u64,
    pub own_blob: Option<Digest>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Report {
    /// In the order in which they lie in their blob.
    pub nodes: Vec<NodeSize>,
    pub nodes_blob: Digest,
    pub sample_blob: Digest,
    pub totals: Totals,
}

fn is_intact(storage: &dyn Storage, name: BlobName, digest: Digest) -> Result<bool> {
    let blob = storage.open(&name.to_string())?;
    Ok(blob.is_some_and(|blob| digest.matches(&*blob)))
}

impl Report {
    pub fn load(storage: &dyn Storage, task: usize) -> Result<Self> {
        get_value(storage, BlobName::Report(task))
    }

    pub(super) fn save(&self, storage: &dyn Storage, task: usize) -> Result<()> {
        put_value(storage, BlobName::Report(task), self)
    }

    /// Whether the sample of `task` is still as it was written.
    pub fn has_intact_sample(&self, storage: &dyn Storage, task: usize) -> Result<bool> {
        is_intact(storage, BlobName::Sample(task), self.sample_blob)
    }

    /// The same for its nodes.
    pub fn has_intact_nodes(&self, storage: &dyn Storage, task: usize) -> Result<bool> {
        for node in &self.nodes {
            if let Some(digest) = node.own_blob
                && !is_intact(storage, BlobName::Node(node.key), digest)?
            {
                return Ok(false);
            }
        }
        is_intact(storage, BlobName::Nodes(task), self.nodes_blob)
    }

    /// All records of the sample.
    pub(super) fn sample(&self, stride: usize) -> Extent {
        Extent {
            offset: 0,
            points: (self.sample_blob.size / stride as u64) as u32,
            packed_size: None,
            checksum: Some(Checksum {
                before: 0,
                after: self.sample_blob.crc,
            }),
        }
    }
}
