//! The list of tasks. Its order is the order of their nodes in the output.

use std::{cmp::Reverse, collections::BTreeMap};

use pc_format::NodeKey;
use serde::{Deserialize, Serialize};

use crate::{
    blob::{Extent, RecordRange},
    partition::{Part, PartKind, Territory},
};

/// Where duplicates are spread over a chain of nodes, each gets at most this many, if there are levels enough.
const CHAIN_NODE_POINTS: u64 = 400_000;

/// The points that a node offers its parent. It keeps those that the parent does not take.
#[derive(Serialize, Deserialize)]
pub(crate) enum Candidates {
    /// What the task of this number sampled.
    SampleOf(usize),
    /// Records of the blob of points: input points that all lie in one place, or what another machine
    /// has sampled.
    Stored(RecordRange),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Child {
    pub key: NodeKey,
    pub candidates: Candidates,
}

/// A node that waits for its parent's task. It is its own only child, unless its duplicates are spread
/// over a chain of nodes.
#[derive(Serialize, Deserialize)]
pub(crate) struct Branch {
    pub key: NodeKey,
    pub children: Vec<Child>,
}

pub(crate) enum Work {
    /// Build all nodes below this one from its input points.
    Subtree(Vec<Extent>),
    /// Sample this node from its children's candidates, and write what is left of them.
    Join(Vec<Child>),
    /// Write the root, which has no parent to take from it.
    Root(Vec<Child>),
}

pub(crate) struct Task {
    /// Its place in the list, which names its blobs.
    pub number: usize,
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

    pub fn rank(&self) -> Rank {
        match &self.work {
            Work::Subtree(extents) => Rank::of_subtree(extents, self.key),
            Work::Join(_) => Rank::Join(self.key.into()),
            Work::Root(_) => Rank::Root,
        }
    }

    /// The tasks whose blobs it reads. They all come before it.
    pub fn dependencies(&self) -> impl Iterator<Item = usize> {
        self.children()
            .iter()
            .filter_map(|child| match child.candidates {
                Candidates::SampleOf(task) => Some(task),
                Candidates::Stored(_) => None,
            })
    }

    /// The number of input points that it is first to handle.
    pub fn input_points(&self) -> u64 {
        let stored = |child: &Child| match &child.candidates {
            Candidates::SampleOf(_) => 0,
            Candidates::Stored(range) => range.points,
        };
        match &self.work {
            Work::Subtree(extents) => Extent::total(extents),
            _ => self.children().iter().map(stored).sum(),
        }
    }
}

/// Orders nodes from the deepest level up, with siblings together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct DeepestFirst {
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

/// Where a task comes among all, on any number of machines.
///
/// Subtrees come largest first. That balances the threads, and a task, which learns its place in
/// the file from those before it, seldom has to wait for them. Joins follow, from the deepest up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Rank {
    Subtree { points: Reverse<u64>, key: NodeKey },
    Join(DeepestFirst),
    Root,
}

impl Rank {
    fn of_subtree(extents: &[Extent], key: NodeKey) -> Self {
        Self::Subtree {
            points: Reverse(Extent::total(extents)),
            key,
        }
    }
}

#[derive(Default)]
pub(crate) struct TaskList {
    /// By rank.
    pub tasks: Vec<Task>,
    /// The nodes whose parents reach into other territories.
    pub branches: Vec<Branch>,
}

impl TaskList {
    /// Returns what the task offers the one above.
    fn add(&mut self, key: NodeKey, work: Work) -> Vec<Child> {
        let number = self.tasks.len();
        self.tasks.push(Task { number, key, work });
        vec![Child {
            key,
            candidates: Candidates::SampleOf(number),
        }]
    }
}

/// The tasks that build `parts`, and that join them and `branches` as far up as `territory` allows.
///
/// A format whose nodes must fit in memory gives `chain_depth`: the level down to which duplicates
/// are spread.
pub(crate) fn list_tasks(
    mut parts: Vec<Part>,
    branches: Vec<Branch>,
    territory: &Territory,
    chain_depth: Option<u8>,
) -> TaskList {
    parts.sort_by_cached_key(|part| Rank::of_subtree(&part.extents, part.key));
    let mut list = TaskList::default();
    let mut waiting = BTreeMap::<DeepestFirst, Vec<Child>>::new();
    waiting.extend(
        branches
            .into_iter()
            .map(|branch| (branch.key.into(), branch.children)),
    );
    for Part { key, extents, kind } in parts {
        let offered = match kind {
            PartKind::Chunk => list.add(key, Work::Subtree(extents)),
            PartKind::DuplicateLeaf { at } => {
                duplicate_leaves(key, at, &extents, chain_depth.unwrap_or(0))
            }
        };
        waiting.insert(key.into(), offered);
    }
    while let Some((DeepestFirst { key, .. }, mut children)) = waiting.pop_first() {
        let Some(parent) = key.parent() else {
            list.add(key, Work::Root(children));
            break;
        };
        if !territory.owns(parent) {
            list.branches.push(Branch { key, children });
            continue;
        }
        while let Some(sibling) = waiting
            .first_entry()
            .filter(|next| next.key().key.parent() == Some(parent))
        {
            children.extend(sibling.remove());
        }
        waiting.insert(parent.into(), list.add(parent, Work::Join(children)));
    }
    list
}

/// The node `top`, and as many of those on the way down to `at` as the points need and `depth`
/// allows.
fn duplicate_leaves(top: NodeKey, at: NodeKey, extents: &[Extent], depth: u8) -> Vec<Child> {
    let points = Extent::total(extents);
    let levels = depth.min(at.level()).saturating_sub(top.level()) + 1;
    let nodes = points.div_ceil(CHAIN_NODE_POINTS).min(levels.into());
    let leaf = |number: u64| {
        let numbers = points * number / nodes..points * (number + 1) / nodes;
        Child {
            key: at.ancestor(top.level() + number as u8),
            candidates: Candidates::Stored(RecordRange::within(extents, numbers)),
        }
    };
    (0..nodes).map(leaf).collect()
}
