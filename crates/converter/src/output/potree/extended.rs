//! Builds the augmented lists of a whole dataset, top-down and out of core.

use pc_format::{
    Dataset, Node,
    core::augmented::GpuPoint,
    extended::{
        AugmentedList, Channel, INDEX_FILE, Inherited, LISTS_FILE, ListBuilder, ListWriter,
    },
};
use rayon::prelude::*;
use serde::Serialize;

use crate::{
    Error, Monitor, Phase, Result,
    output::staging::{Staging, Stream},
};

/// About how many points are built at once. It decides the order of the lists, so it is fixed.
const BATCH_POINTS: usize = 1 << 19;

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
    for_each_list(dataset, |node, list| {
        made.points += u64::from(node.point_count());
        made.augmented_points += list.info().len() as u64;
        writer.add(node, list)?;
        meter.advance(node.point_count().into())
    })?;
    made.bytes = writer.finish()?;
    lists.finish(|| Ok(()))?;
    Ok(made)
}

/// A node whose list is yet to be built.
struct Pending {
    node: Node,
    inherited: Option<Inherited>,
}

struct Built {
    node: Node,
    list: AugmentedList,
    children: Vec<Pending>,
}

impl Pending {
    fn build(self, builder: &ListBuilder, dataset: &Dataset) -> Result<Built> {
        let list = builder.build(&self.node, self.inherited)?;
        let children = dataset.children(&self.node)?.into_iter();
        let children = children.map(|node| Self {
            inherited: Some(list.inherited(node.key().octant())),
            node,
        });
        Ok(Built {
            children: children.collect(),
            list: list.pack(),
            node: self.node,
        })
    }
}

/// Takes about [`BATCH_POINTS`] from the top of `pending`, and at least one node.
fn next_batch(pending: &mut Vec<Pending>) -> Vec<Pending> {
    let mut points = 0;
    let fitting = pending
        .iter()
        .rev()
        .take_while(|Pending { node, inherited }| {
            points += node.point_count() as usize
                + inherited.as_ref().map_or(0, Inherited::point_count)
                + 1000;
            points <= BATCH_POINTS
        });
    pending.split_off(pending.len() - fitting.count().max(1))
}

/// Builds every list, and gives them to `take` in an order that depends on the dataset alone.
pub(crate) fn for_each_list(
    dataset: &Dataset,
    mut take: impl FnMut(&Node, &AugmentedList) -> Result<()>,
) -> Result<()> {
    let builder = ListBuilder::new(dataset.clone(), &Channel::Intensity);
    let mut nodes = 0;
    // A stack, so that what waits is a few batches a level and not a whole level.
    let mut pending = vec![Pending {
        node: dataset.root(),
        inherited: None,
    }];
    while !pending.is_empty() {
        let batch = next_batch(&mut pending);
        dataset.prefetch(&Vec::from_iter(batch.iter().map(|next| next.node.clone())));
        let built = batch
            .into_par_iter()
            .map(|next| next.build(&builder, dataset));
        for Built {
            node,
            list,
            children,
        } in built.collect::<Result<Vec<_>>>()?
        {
            take(&node, &list)?;
            pending.extend(children);
            nodes += 1;
        }
        if nodes > dataset.node_limit() {
            return Err(Error::damaged(
                dataset.name(),
                "the hierarchy links to the same nodes many times",
            ));
        }
    }
    Ok(())
}
