//! The blobs that the steps of a job hand to each other: their names, and their checksums.

mod area;
mod checked;
mod cursor;
mod direct;
mod file;
mod packing;
mod records;
mod spool;

use std::fmt;

pub(crate) use area::{Area, unless_missing};
pub(crate) use checked::{
    CheckedWriter, Digest, decode, encode, get_value, is_mismatch, mismatch, mismatched_offset,
    put_value, with_checksum,
};
pub(crate) use cursor::BlobCursor;
pub(crate) use direct::{DIRECT_BLOCK_BYTES, DirectWriter};
pub(crate) use file::SharedFile;
pub(crate) use packing::{most_packed_bytes, pack};
use pc_format::NodeKey;
pub(crate) use records::{Checksum, Extent, RecordRange, RecordReader};
pub(crate) use spool::{Spool, SpoolWriter};

/// A blob of a job. The numbers are those of the tasks that write them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum BlobName {
    /// All input points, sorted into runs.
    Points,
    /// The encoded nodes of a task.
    Nodes(usize),
    /// One encoded node, in a format that keeps each in a file.
    Node(NodeKey),
    /// The points of a task's top node, from which the task above chooses.
    Sample(usize),
    /// What a task wrote, with the checksums. It comes last, and marks the task as finished.
    Report(usize),
}

impl BlobName {
    pub fn parse(name: &str) -> Option<Self> {
        let Some((kind, task)) = name.split_once('-') else {
            return (name == "points").then_some(Self::Points);
        };
        if kind == "node" {
            return task.parse().ok().map(Self::Node);
        }
        let task = task.parse().ok()?;
        match kind {
            "nodes" => Some(Self::Nodes(task)),
            "sample" => Some(Self::Sample(task)),
            "report" => Some(Self::Report(task)),
            _ => None,
        }
    }
}

impl fmt::Display for BlobName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Points => write!(f, "points"),
            Self::Nodes(task) => write!(f, "nodes-{task}"),
            Self::Node(key) => write!(f, "node-{key}"),
            Self::Sample(task) => write!(f, "sample-{task}"),
            Self::Report(task) => write!(f, "report-{task}"),
        }
    }
}
