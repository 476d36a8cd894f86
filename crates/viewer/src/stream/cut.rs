//! The cut: the nodes that a view deserves.

use std::time::Duration;

use pc_core::{
    Aabb, NodeKey, View,
    lod::{CutNode, Lod},
};
use pc_format::Node;

/// Names a node among all clouds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct NodeId {
    pub cloud: usize,
    pub key: NodeKey,
}

/// A node, with the index of its cloud.
#[derive(Clone)]
pub(crate) struct CloudNode {
    pub cloud: usize,
    pub node: Node,
}

/// What to make a cut for.
#[derive(Clone, PartialEq)]
pub(crate) struct Request {
    pub view: View,
    pub lod: Lod,
    /// How many pixels outside the picture a splat can reach in from.
    pub margin: f64,
    pub clip: Option<Aabb>,
}

/// The nodes that a view deserves, by falling priority.
#[derive(Default)]
pub(crate) struct Cut {
    pub nodes: Vec<CutNode<CloudNode>>,
    /// What a frame needs of each. It is apart because set-up mostly waits for memory.
    pub briefs: Vec<Brief>,
    /// How long choosing them took.
    pub traversal_time: Duration,
}

/// A node of the cut, in few bytes.
#[derive(Clone, Copy)]
pub(crate) struct Brief {
    pub key: NodeKey,
    pub cloud: u32,
    pub own_points: u32,
    /// Its parent's index, unless it is a root.
    pub parent: Option<u32>,
}

const _: () = assert!(size_of::<Brief>() == 32);

impl Brief {
    pub fn id(&self) -> NodeId {
        NodeId {
            cloud: self.cloud as usize,
            key: self.key,
        }
    }
}

/// A child that lies in a chunk of the hierarchy yet to be read.
#[derive(Clone)]
pub(super) struct Link {
    pub parent: CloudNode,
    pub octant: u8,
}

impl Link {
    pub fn id(&self) -> NodeId {
        NodeId {
            cloud: self.parent.cloud,
            key: self.parent.node.key().child(self.octant),
        }
    }
}
