//! The nodes of all parts, as if one machine had built them. It holds two numbers for each task, and
//! reads the nodes page by page.

use std::ops::Range;

use itertools::Itertools;
use pc_format::sink::{NodeVisitor, PlacedNode, PlacedNodes};

use super::build::{Built, TaskNodes};
use crate::{Result, job::cluster::notes::Notes};

/// One part that has built nodes.
pub(super) struct Origin {
    pub built: Built,
    pub notes: Notes,
}

/// A task of the origin of this number.
pub(super) struct MergedTask {
    pub origin: usize,
    pub task: TaskNodes,
}

/// Where the bytes of one task go.
struct Move {
    /// In its origin's spool.
    from: u64,
    /// In the file of nodes.
    to: u64,
}

pub(super) struct MergedNodes<'a> {
    origins: &'a [Origin],
    /// The origins of each stage. Those of one stage follow each other in the order of keys.
    stages: Vec<Range<usize>>,
    /// For each origin.
    moves: Vec<Vec<Move>>,
    /// The byte after the last node.
    pub end: u64,
}

/// Merges streams that are each in order. An error comes at once.
fn merge<T, K: Ord>(
    streams: impl IntoIterator<Item = impl Iterator<Item = Result<T>>>,
    key_of: impl Fn(&T) -> K,
) -> impl Iterator<Item = Result<T>> {
    let key = move |item: &Result<T>| item.as_ref().ok().map(&key_of);
    streams.into_iter().kmerge_by(move |a, b| key(a) < key(b))
}

/// All tasks, in the order of their nodes in the file.
fn tasks_by_rank(origins: &[Origin]) -> impl Iterator<Item = Result<MergedTask>> {
    let streams = origins
        .iter()
        .enumerate()
        .map(|(origin, Origin { built, notes })| {
            notes
                .items(built.tasks)
                .map_ok(move |task| MergedTask { origin, task })
        });
    merge(streams, |merged| merged.task.rank)
}

impl<'a> MergedNodes<'a> {
    /// Lays the tasks end to end from byte `start`, and tells `place` where each that has bytes goes.
    pub fn new(
        origins: &'a [Origin],
        stages: Vec<Range<usize>>,
        start: u64,
        mut place: impl FnMut(&MergedTask, u64) -> Result<()>,
    ) -> Result<Self> {
        let mut merged = Self {
            origins,
            stages,
            moves: origins.iter().map(|_| Vec::new()).collect(),
            end: start,
        };
        for task in tasks_by_rank(origins) {
            let task = task?;
            let bytes = task.task.bytes;
            if bytes.digest.size > 0 {
                place(&task, merged.end)?;
                merged.moves[task.origin].push(Move {
                    from: bytes.offset,
                    to: merged.end,
                });
                merged.end += bytes.digest.size;
            }
        }
        Ok(merged)
    }

    /// A node that is a file of its own has no place to move to.
    fn moved(&self, origin: usize, mut node: PlacedNode) -> PlacedNode {
        let moves = &self.moves[origin];
        if let Some(Move { from, to }) =
            moves[..moves.partition_point(|own| own.from <= node.offset)].last()
        {
            node.offset = node.offset - from + to;
        }
        node
    }
}

impl PlacedNodes for MergedNodes<'_> {
    fn for_each(&self, visit: NodeVisitor) -> Result<()> {
        let of_origin = |origin: usize| {
            let Origin { built, notes } = &self.origins[origin];
            notes
                .items(built.nodes)
                .map_ok(move |node| self.moved(origin, node))
        };
        let streams = self
            .stages
            .iter()
            .map(|origins| origins.clone().flat_map(of_origin));
        merge(streams, |node| node.key).try_for_each(|node| visit(node?))
    }

    fn for_each_in_file(&self, visit: NodeVisitor) -> Result<()> {
        tasks_by_rank(self.origins).try_for_each(|merged| {
            let MergedTask { origin, task } = merged?;
            task.nodes
                .into_iter()
                .try_for_each(|node| visit(self.moved(origin, node)))
        })
    }
}
