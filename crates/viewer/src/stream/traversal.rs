//! The thread that makes cuts. It reads nothing: chunks of the hierarchy are left to the loaders.

use std::{sync::Arc, time::Instant};

use pc_core::{
    frustum::Frustum,
    lod::{CutNode, Forest},
};
use pc_format::Node;
use rustc_hash::FxHashMap;

use super::{
    cut::{Brief, CloudNode, Cut, Link, NodeId, Request},
    lists::Lists,
    shared::{Role, Shared},
};

/// How many chunks of the hierarchy are kept beyond those in use.
const SPARE_CHUNKS: usize = 1024;

/// A chunk of the hierarchy that has been read.
struct Chunk {
    top: Node,
    /// The last round of traversal that reached it.
    last_round: u64,
}

#[derive(Default)]
struct Trees {
    chunks: FxHashMap<NodeId, Chunk>,
    round: u64,
    /// The chunks that this round wanted and did not have.
    missing: Vec<Link>,
}

impl Forest for Trees {
    type Node = CloudNode;

    fn point_count(&self, of: &CloudNode) -> u32 {
        of.node.point_count()
    }

    fn child_mask(&self, of: &CloudNode) -> u8 {
        of.node.child_mask()
    }

    #[inline]
    fn child(&mut self, parent: &CloudNode, octant: u8) -> Option<CloudNode> {
        let cloud = parent.cloud;
        let child = parent.node.loaded_child(octant).or_else(|| {
            let key = parent.node.key().child(octant);
            let chunk = self.chunks.get_mut(&NodeId { cloud, key })?;
            chunk.last_round = self.round;
            Some(chunk.top.clone())
        });
        if child.is_none() {
            self.missing.push(Link {
                parent: parent.clone(),
                octant,
            });
        }
        child.map(|node| CloudNode { cloud, node })
    }
}

impl Trees {
    fn begin_round(&mut self, linked: impl IntoIterator<Item = (NodeId, Node)>) {
        self.round += 1;
        let last_round = self.round;
        self.chunks.extend(
            linked
                .into_iter()
                .map(|(id, top)| (id, Chunk { top, last_round })),
        );
    }

    /// `nodes` is an empty buffer to reuse.
    fn cut(&mut self, lists: &Lists, request: &Request, mut nodes: Vec<CutNode<CloudNode>>) -> Cut {
        let started = Instant::now();
        nodes.extend(lists.clouds().enumerate().map(|(index, cloud)| {
            let metadata = cloud.dataset().metadata();
            let root = CloudNode {
                cloud: index,
                node: cloud.dataset().root(),
            };
            CutNode::root(root, metadata.cube, cloud.bounds(), metadata.spacing)
        }));
        let frustum = Frustum::new(&request.view, request.margin, request.clip);
        let nodes = request.lod.cut(self, nodes, &request.view, &frustum);
        let briefs = nodes.iter().map(brief).collect();
        Cut {
            nodes,
            briefs,
            traversal_time: started.elapsed(),
        }
    }

    /// Hands `cut` to the frame and the missing chunks to the loaders, and evicts unused chunks.
    fn end_round(&mut self, shared: &Shared, cut: Arc<Cut>) {
        let mut is_complete = false;
        shared.announce(|state| {
            state.links = self
                .missing
                .drain(..)
                .filter(|link| !state.failed.contains(&link.id()))
                .collect();
            state.cut = cut;
            state.is_traversing = false;
            // A failed chunk never arrives, so it must not hold eviction up.
            is_complete = state.links.is_empty();
        });
        let unused = self
            .chunks
            .values()
            .filter(|chunk| chunk.last_round < self.round);
        if is_complete && unused.count() > SPARE_CHUNKS {
            self.chunks
                .retain(|_, chunk| chunk.last_round == self.round);
        }
    }
}

/// Frees the cuts that no other thread holds. Returns the buffer of one, which is warm in the
/// cache.
fn recycle(made: &mut Vec<Arc<Cut>>) -> Vec<CutNode<CloudNode>> {
    let unused = made
        .extract_if(.., |cut| Arc::strong_count(cut) == 1)
        .filter_map(Arc::into_inner);
    let mut nodes = unused.last().map(|cut| cut.nodes).unwrap_or_default();
    nodes.clear();
    nodes
}

fn brief(entry: &CutNode<CloudNode>) -> Brief {
    let CloudNode { cloud, node } = &entry.node;
    let parent = entry.parent.map(|parent| parent.index as u32);
    Brief {
        key: node.key(),
        cloud: *cloud as u32,
        own_points: node.point_count(),
        parent,
    }
}

pub(super) fn run(shared: &Shared) {
    let mut trees = Trees::default();
    // Cuts are freed here once the frame is done with them, which spares it that work.
    let mut made: Vec<Arc<Cut>> = Vec::new();
    while let Some(request) = shared.wait(Role::Traversal, |state| {
        let request = state.request.clone().filter(|_| state.is_stale)?;
        state.is_stale = false;
        state.is_traversing = true;
        trees.begin_round(state.linked.drain());
        Some(request)
    }) {
        let cut = Arc::new(trees.cut(&shared.lists, &request, recycle(&mut made)));
        made.push(cut.clone());
        trees.end_round(shared, cut);
    }
}

#[cfg(test)]
mod tests {
    use pc_format::Dataset;

    use super::*;
    use crate::sync::lock;

    #[test]
    fn a_failed_chunk_does_not_hold_up_eviction() {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
        let root = Dataset::open(folder).unwrap().root();
        let shared = Shared::new(Lists::without_clouds(), None);
        let link = Link {
            parent: CloudNode {
                cloud: 0,
                node: root.clone(),
            },
            octant: 0,
        };
        let mut trees = Trees::default();
        trees.begin_round((0..=SPARE_CHUNKS).map(|cloud| {
            (
                NodeId {
                    cloud,
                    key: root.key(),
                },
                root.clone(),
            )
        }));
        let mut chunks_after_a_round = || {
            trees.begin_round([]);
            trees.missing.push(link.clone());
            trees.end_round(&shared, Arc::default());
            trees.chunks.len()
        };
        assert_eq!(
            chunks_after_a_round(),
            SPARE_CHUNKS + 1,
            "the chunk may still come"
        );
        lock(&shared.state).failed.insert(link.id());
        assert_eq!(chunks_after_a_round(), 0);
    }
}
