//! Builds the augmented lists of a whole dataset, top-down and out of core.

use pc_format::{
    Dataset, Node, NodeKey,
    core::augmented::GpuPoint,
    extended::{
        AugmentedList, Channel, ExactList, INDEX_FILE, Inherited, LISTS_FILE, ListBuilder,
        ListWriter,
    },
};
use rayon::prelude::*;
use serde::Serialize;

use crate::{
    Error, Monitor, Phase, Result,
    output::staging::{Staging, Stream},
    partition::Territory,
};

/// About how many points each thread builds at once.
const BATCH_POINTS: usize = 1 << 18;
/// What a node costs besides its points.
const NODE_POINTS: usize = 1000;

/// What adding the extended files made. As JSON, it is what `pcconv augment --json` prints.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Augmented {
    /// The dataset's points.
    pub points: u64,
    /// The points of all augmented lists, inherited copies included.
    pub augmented_points: u64,
    /// The size of the added files.
    pub bytes: u64,
}

/// Writes the extended files of `dataset`.
pub(crate) fn write_lists(
    dataset: &Dataset,
    staging: &Staging,
    monitor: &Monitor,
) -> Result<Augmented> {
    // A point is in one list of each level at most, and in two or three on average.
    let copies = u64::from(dataset.metadata().depth.min(7)) + 1;
    let most_bytes = dataset
        .metadata()
        .points
        .saturating_mul(copies * size_of::<GpuPoint>() as u64);
    let mut index = Stream::new(staging.small_file(INDEX_FILE)?);
    let mut lists = Stream::new(staging.large_file(LISTS_FILE, most_bytes)?);
    let mut writer = ListWriter::new(dataset, &mut index, &mut lists)?;
    let meter = monitor.begin(Phase::Augmenting, dataset.metadata().points)?;
    let mut made = Augmented::default();
    for_each_list(dataset, &Territory::WHOLE, |node, list| {
        made.points += u64::from(node.point_count());
        made.augmented_points += list.info().len() as u64;
        writer.add(node, list)?;
        meter.advance(node.point_count().into())
    })?;
    made.bytes = writer.finish()?;
    lists.finish(|| Ok(()))?;
    Ok(made)
}

/// The nodes that a territory touches, depth first.
struct Walk<'a> {
    dataset: &'a Dataset,
    territory: &'a Territory,
    pending: Vec<Node>,
    visited: u64,
}

impl Walk<'_> {
    /// The next nodes, which are none at the end.
    fn next_batch(&mut self) -> Result<Vec<Node>> {
        let mut batch = Vec::new();
        let mut points = 0;
        while points < BATCH_POINTS * rayon::current_num_threads()
            && let Some(node) = self.pending.pop()
        {
            let children = self.dataset.children(&node)?.into_iter().rev();
            self.pending
                .extend(children.filter(|child| self.territory.touches(child.key())));
            points += node.point_count() as usize + NODE_POINTS;
            batch.push(node);
        }
        self.visited += batch.len() as u64;
        if self.visited > self.dataset.node_limit() {
            let cause = "the hierarchy links to the same nodes many times";
            return Err(Error::damaged(self.dataset.name(), cause));
        }
        Ok(batch)
    }
}

/// A list from which nodes of a later batch inherit.
struct Ancestor {
    key: NodeKey,
    list: ExactList,
}

struct Built {
    list: AugmentedList,
    ancestor: Option<Ancestor>,
}

struct Batch<'a> {
    builder: &'a ListBuilder,
    /// The first node of the next batch.
    next: Option<NodeKey>,
}

impl Batch<'_> {
    /// The lists of `nodes`, which are whole or partial subtrees in depth-first order. `inherit` serves
    /// the top of each.
    fn build(
        &self,
        mut nodes: &[Node],
        inherit: &(dyn Fn(NodeKey) -> Option<Inherited> + Sync),
    ) -> Result<Vec<Built>> {
        let mut subtrees = Vec::new();
        while let Some(top) = nodes.first().map(Node::key) {
            let inside = nodes.partition_point(|node| top.contains(node.key()));
            subtrees.extend(nodes.split_off(..inside));
        }
        let build = |subtree: &[Node]| self.build_subtree(subtree, inherit(subtree[0].key()));
        let built: Vec<_> = subtrees.into_par_iter().map(build).collect::<Result<_>>()?;
        Ok(built.into_iter().flatten().collect())
    }

    fn build_subtree(&self, nodes: &[Node], inherited: Option<Inherited>) -> Result<Vec<Built>> {
        let key = nodes[0].key();
        let list = self.builder.build(&nodes[0], inherited)?;
        let below = self.build(&nodes[1..], &|child| Some(list.inherited(child.octant())))?;
        let is_needed_later = self.next.is_some_and(|next| key.contains(next));
        let top = Built {
            list: list.pack(),
            ancestor: is_needed_later.then_some(Ancestor { key, list }),
        };
        Ok(std::iter::once(top).chain(below).collect())
    }
}

/// Builds the lists of the nodes that `territory` begins, and gives them to `take`, depth first.
pub(crate) fn for_each_list(
    dataset: &Dataset,
    territory: &Territory,
    mut take: impl FnMut(&Node, &AugmentedList) -> Result<()>,
) -> Result<()> {
    let builder = &ListBuilder::new(dataset.clone(), &Channel::Intensity);
    let mut walk = Walk {
        dataset,
        territory,
        pending: vec![dataset.root()],
        visited: 0,
    };
    let mut path: Vec<Ancestor> = Vec::new();
    while !walk.pending.is_empty() {
        let nodes = walk.next_batch()?;
        dataset.prefetch(&nodes);
        let next = walk.pending.last().map(Node::key);
        let built = Batch { builder, next }.build(&nodes, &|key| {
            let parent = path
                .iter()
                .find(|ancestor| Some(ancestor.key) == key.parent())?;
            Some(parent.list.inherited(key.octant()))
        })?;
        path.retain(|ancestor| next.is_some_and(|next| ancestor.key.contains(next)));
        for (node, Built { list, ancestor }) in nodes.iter().zip(built) {
            path.extend(ancestor);
            if territory.begins(node.key()) {
                take(node, &list)?;
            }
        }
    }
    Ok(())
}
