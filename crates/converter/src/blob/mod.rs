//! The blobs that the steps of a job hand to each other: their names, and their checksums.

mod checked;
mod cursor;
mod file;
mod packing;
mod records;

use std::fmt;

pub(crate) use checked::{CheckedWriter, Digest, get_json, is_mismatch, put_json};
pub(crate) use cursor::BlobCursor;
pub(crate) use file::SharedFile;
pub(crate) use packing::{most_packed_bytes, pack};
use pc_format::NodeKey;
pub(crate) use records::{Checksum, Extent, RecordReader};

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

/// Node keys as their names, in JSON.
pub(crate) mod node_name {
    use pc_format::NodeKey;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(key: &NodeKey, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(key)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(deserializer: D) -> Result<NodeKey, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(D::Error::custom)
    }
}

/// Attributes in JSON.
pub(crate) mod attribute_list {
    use pc_format::{Attribute, ScalarType};
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

    #[derive(Serialize, Deserialize)]
    struct Stored {
        name: String,
        description: String,
        scalar: String,
        min: Vec<f64>,
        max: Vec<f64>,
        scale: Vec<f64>,
        offset: Vec<f64>,
        #[serde(default)]
        no_data: Vec<f64>,
    }

    pub fn serialize<S: Serializer>(
        attributes: &[Attribute],
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(attributes.iter().cloned().map(|attribute| {
            let Attribute {
                name,
                description,
                scalar,
                min,
                max,
                scale,
                offset,
                no_data,
                ..
            } = attribute;
            Stored {
                name,
                description,
                scalar: scalar.name().into(),
                min,
                max,
                scale,
                offset,
                no_data,
            }
        }))
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(
        deserializer: D,
    ) -> Result<Vec<Attribute>, D::Error> {
        let restore = |stored: Stored| {
            let scalar = ScalarType::from_name(&stored.scalar)
                .ok_or_else(|| D::Error::custom("unknown type"))?;
            let mut attribute = Attribute::new(stored.name, scalar, stored.min.len());
            attribute.description = stored.description;
            attribute.min = stored.min;
            attribute.max = stored.max;
            attribute.scale = stored.scale;
            attribute.offset = stored.offset;
            attribute.no_data = stored.no_data;
            Ok(attribute)
        };
        Vec::deserialize(deserializer)?
            .into_iter()
            .map(restore)
            .collect()
    }
}
