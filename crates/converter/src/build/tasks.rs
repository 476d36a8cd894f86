//! The list of tasks. Its order is the order of their nodes in `octree.bin`.

use std::{cmp::Reverse, collections::BTreeMap};

use pc_format::NodeKey;

use crate::partition::{Extent, Plan};

/// The points that a node offers its parent.
pub(super) enum Offer<'a> {
    /// What the task of this number sampled.
    SampleOf(usize),
    /// All the points of a leaf.
    Pile(&'a [Extent]),
}

pub(super) enum Work<'a> {
    /// Build the whole subtree from its points.
    Chunk(&'a [Extent]),
    /// Sample a node from its children's offers, and write what is left of them.
    Merge(Vec<(NodeKey, Offer<'a>)>),
    /// Write the root, which has no parent to take from it.
    Crown((NodeKey, Offer<'a>)),
}

pub(super) struct Task<'a> {
    pub key: NodeKey,
    pub work: Work<'a>,
}

impl Task<'_> {
    /// The input points that it is first to handle.
    pub fn points(&self) -> u64 {
        let piled = |(_, offer): &(NodeKey, Offer)| {
            if let Offer::Pile(extents) = offer { Extent::points(extents) } else { 0 }
        };
        match &self.work {
            Work::Chunk(extents) => Extent::points(extents),
            Work::Merge(children) => children.iter().map(piled).sum(),
            Work::Crown(root) => piled(root),
        }
    }
}

/// Chunks come largest first. That balances the threads, and a chunk, which learns its place in the
/// file from those before it, seldom has to wait for them. Merges follow, from the deepest up.
pub(super) fn list(plan: &Plan) -> Vec<Task<'_>> {
    let mut parts: Vec<_> = plan.parts.iter().collect();
    parts.sort_by_cached_key(|part| (Reverse(Extent::points(&part.extents)), part.key));
    let (mut tasks, mut offers) = (Vec::new(), BTreeMap::new());
    let deepest_first = |key: NodeKey| (Reverse(key.level()), key);
    for part in parts {
        if part.is_pile {
            offers.insert(deepest_first(part.key), Offer::Pile(&part.extents));
        } else {
            offers.insert(deepest_first(part.key), Offer::SampleOf(tasks.len()));
            tasks.push(Task { key: part.key, work: Work::Chunk(&part.extents) });
        }
    }
    while let Some(((_, key), offer)) = offers.pop_first() {
        let Some(parent) = key.parent() else {
            tasks.push(Task { key, work: Work::Crown((key, offer)) });
            break;
        };
        let mut children = vec![(key, offer)];
        while let Some(sibling) = offers.first_entry().filter(|next| next.key().1.parent() == Some(parent)) {
            children.push((sibling.key().1, sibling.remove()));
        }
        offers.insert(deepest_first(parent), Offer::SampleOf(tasks.len()));
        tasks.push(Task { key: parent, work: Work::Merge(children) });
    }
    tasks
}
