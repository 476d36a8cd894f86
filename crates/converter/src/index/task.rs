//! The list of tasks. Its order is the order of their nodes in the output.

use std::{cmp::Reverse, collections::BTreeMap};

use pc_format::NodeKey;
use serde::{Deserialize, Serialize};

use crate::{
    blob::{Extent, node_name},
    partition::{Part, PartKind, batches},
};

/// Where duplicates are spread over a chain of nodes, each gets at least this many.
const CHAIN_NODE_POINTS: u64 = 400_000;

/// The points that a node offers its parent. It keeps those that the parent does not take.
#[derive(Serialize, Deserialize)]
pub(crate) enum Candidates {
    /// What the task of this number sampled.
    SampleOf(usize),
    /// Input points that all lie in one place.
    Duplicates(Vec<Extent>),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Child {
    #[serde(with = "node_name")]
    pub key: NodeKey,
    pub candidates: Candidates,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Work {
    /// Build all nodes below this one from its input points.
    Subtree(Vec<Extent>),
    /// Sample this node from its children's candidates, and write what is left of them.
    Join(Vec<Child>),
    /// Write the root, which has no parent to take from it.
    Root(Vec<Child>),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Task {
    /// Its place in the list, which names its blobs.
    pub number: usize,
    #[serde(with = "node_name")]
    pub key: NodeKey,
    pub work: Work,
}

impl Task {
    fn children(&self) -> &[Child] {
        match &self.work {
            Work::Subtree(_) => &[],
            Work::Join(children) | Work::Root(children) => children,
        }
    }

    pub fn is_subtree(&self) -> bool {
        matches!(self.work, Work::Subtree(_))
    }

    /// The tasks whose blobs it reads. They all come before it.
    pub fn dependencies(&self) -> impl Iterator<Item = usize> {
        self.children()
            .iter()
            .filter_map(|child| match child.candidates {
                Candidates::SampleOf(task) => Some(task),
                Candidates::Duplicates(_) => None,
            })
    }

    /// The number of input points that it is first to handle.
    pub fn input_points(&self) -> u64 {
        let duplicates = |child: &Child| match &child.candidates {
            Candidates::SampleOf(_) => 0,
            Candidates::Duplicates(extents) => Extent::total(extents),
        };
        match &self.work {
            Work::Subtree(extents) => Extent::total(extents),
            _ => self.children().iter().map(duplicates).sum(),
        }
    }
}

/// Orders nodes from the deepest level up, with siblings together.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct DeepestFirst {
    level: Reverse<u8>,
    key: NodeKey,
}

impl From<NodeKey> for DeepestFirst {
    fn from(key: NodeKey) -> Self {
        Self {
            level: Reverse(key.level()),
            key,
        }
    }
}

/// Subtrees come largest first. That balances the threads, and a task, which learns its place in
/// the file from those before it, seldom has to wait for them. Joins follow, from the deepest up.
///
/// A format whose nodes must fit in memory gives `chain_depth`: the level down to which duplicates
/// are spread.
pub(crate) fn list_tasks(mut parts: Vec<Part>, chain_depth: Option<u8>) -> Vec<Task> {
    parts.sort_by_cached_key(|part| (Reverse(Extent::total(&part.extents)), part.key));
    let mut tasks = Vec::new();
    let mut add = |key, work| {
        let number = tasks.len();
        tasks.push(Task { number, key, work });
        vec![Child {
            key,
            candidates: Candidates::SampleOf(number),
        }]
    };
    let mut waiting = BTreeMap::<DeepestFirst, Vec<Child>>::new();
    for Part { key, extents, kind } in parts {
        let offered = match kind {
            PartKind::Chunk => add(key, Work::Subtree(extents)),
            PartKind::DuplicateLeaf { at } => {
                duplicate_leaves(key, at, &extents, chain_depth.unwrap_or(0))
            }
        };
        waiting.insert(key.into(), offered);
    }
    while let Some((DeepestFirst { key, .. }, mut children)) = waiting.pop_first() {
        let Some(parent) = key.parent() else {
            add(key, Work::Root(children));
            break;
        };
        while let Some(sibling) = waiting
            .first_entry()
            .filter(|next| next.key().key.parent() == Some(parent))
        {
            children.extend(sibling.remove());
        }
        waiting.insert(parent.into(), add(parent, Work::Join(children)));
    }
    tasks
}

/// The node `top`, and as many of those on the way down to `at` as the points need and `depth`
/// allows.
fn duplicate_leaves(top: NodeKey, at: NodeKey, extents: &[Extent], depth: u8) -> Vec<Child> {
    let levels = usize::from(depth.saturating_sub(top.level())) + 1;
    let mut node_points = CHAIN_NODE_POINTS;
    while batches(extents, node_points).len() > levels {
        node_points *= 2;
    }
    let leaf = |(extents, level): (&[Extent], u8)| Child {
        key: at.ancestor(level),
        candidates: Candidates::Duplicates(extents.into()),
    };
    batches(extents, node_points)
        .into_iter()
        .zip(top.level()..)
        .map(leaf)
        .collect()
}
