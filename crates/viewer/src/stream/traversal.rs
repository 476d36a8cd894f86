//! The thread that makes cuts. It reads nothing: chunks of the hierarchy are left to the loaders.

use std::{sync::Arc, time::Instant};

use pc_core::{
    frustum::Frustum,
    lod::{CutNode, Forest},
};
use pc_format::Node;
use rustc_hash::FxHashMap;

use super::{Brief, Cut, Link, NodeId, Role, Shared};

/// How many chunks of the hierarchy are kept beyond those in use.
const SPARE_CHUNKS: usize = 1024;

#[derive(Default)]
struct Trees {
    /// The top nodes of the chunks that have been read, and the last round that used each.
    chunks: FxHashMap<NodeId, (Node, u64)>,
    round: u64,
    missing: Vec<Link>,
}

impl Forest for Trees {
    type Node = (usize, Node);

    fn point_count(&self, (_, node): &Self::Node) -> u32 {
        node.point_count()
    }

    fn child_mask(&self, (_, node): &Self::Node) -> u8 {
        node.child_mask()
    }

    #[inline]
    fn child(&mut self, (cloud, node): &Self::Node, octant: u8) -> Option<Self::Node> {
        let child = node.loaded_child(octant).or_else(|| {
            let (child, used) = self.chunks.get_mut(&(*cloud, node.key().child(octant)))?;
            *used = self.round;
            Some(child.clone())
        });
        if child.is_none() {
            self.missing.push((*cloud, node.clone(), octant));
        }
        child.map(|child| (*cloud, child))
    }
}

/// Frees the cuts that no other thread holds. Returns the room of one, which that has left in the cache.
fn recycle(made: &mut Vec<Arc<Cut>>) -> Vec<CutNode<(usize, Node)>> {
    let unused = made
        .extract_if(.., |cut| Arc::strong_count(cut) == 1)
        .filter_map(Arc::into_inner);
    let mut nodes = unused.last().map(|cut| cut.nodes).unwrap_or_default();
    nodes.clear();
    nodes
}

fn brief(
    CutNode {
        node: (cloud, node),
        parent,
        ..
    }: &CutNode<(usize, Node)>,
) -> Brief {
    let parent = parent.map(|(index, _)| index as u32);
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
    while let Some((request, linked)) = shared.wait(Role::Traversal, |state| {
        let request = state.request.clone().filter(|_| state.is_stale)?;
        (state.is_stale, state.is_traversing) = (false, true);
        Some((request, std::mem::take(&mut state.linked)))
    }) {
        let started = Instant::now();
        let mut nodes = recycle(&mut made);
        trees.round += 1;
        trees.chunks.extend(
            linked
                .into_iter()
                .map(|(id, node)| (id, (node, trees.round))),
        );
        let roots = shared.lists.clouds().enumerate().map(|(index, cloud)| {
            let metadata = cloud.dataset().metadata();
            CutNode {
                node: (index, cloud.dataset().root()),
                parent: None,
                cube: metadata.cube,
                bounds: cloud.bounds(),
                spacing: metadata.spacing,
            }
        });
        let frustum = Frustum::new(&request.view, request.margin, request.clip);
        nodes.extend(roots);
        let nodes = request.lod.cut(&mut trees, nodes, &request.view, &frustum);
        let briefs = nodes.iter().map(brief).collect();
        let cut = Arc::new(Cut {
            nodes,
            briefs,
            seconds: started.elapsed().as_secs_f64(),
        });
        made.push(cut.clone());

        let mut is_whole = false;
        shared.announce(|state| {
            let is_sound = |(cloud, parent, octant): &Link| {
                !state
                    .failed
                    .contains(&(*cloud, parent.key().child(*octant)))
            };
            state.links = trees.missing.drain(..).filter(is_sound).collect();
            (state.cut, state.is_traversing, is_whole) = (cut, false, state.links.is_empty());
        });
        if is_whole
            && trees
                .chunks
                .values()
                .filter(|(_, used)| *used < trees.round)
                .count()
                > SPARE_CHUNKS
        {
            trees.chunks.retain(|_, (_, used)| *used == trees.round);
        }
    }
}
