//! Adds the extended files to a dataset, top-down and out of core.

use std::{fs, path::Path};

use pc_core::augmented::{ExactPoint, GpuPoint, ListInfo, pack};
use pc_format::{
    Dataset, Node,
    internal::{Channel, ExtendedWriter, INDEX_FILE, IoContext, LISTS_FILE, ListBuilder, is_url},
};
use rayon::prelude::*;
use serde::Serialize;

use crate::{Error, Monitor, Options, Phase, Result, resources::Resources, workspace::Workspace};

/// About how many points are built at once. It decides the order of the lists, so it is fixed.
const BATCH_POINTS: usize = 1 << 19;

/// What [`augment`] made. As JSON, it is what `pcconv augment --json` prints.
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

/// Adds the extended format's files to the Potree 2.0 dataset in `folder`, or replaces them.
/// The dataset's other files are not touched.
pub fn augment(folder: impl AsRef<Path>, options: &Options) -> Result<Augmented> {
    let given = folder.as_ref();
    if is_url(given) {
        return Err(Error::request("augment", "an address cannot be written to", "Run it on a local copy."));
    }
    let dataset = Dataset::open(given)?;
    let folder = if given.is_dir() { given.into() } else { Path::new(".").join(given.with_file_name("")) };
    let pool = Resources::new(options)?.pool;
    let workspace = Workspace::claim(&folder)?;
    let result =
        pool.install(|| write_lists(&dataset, &workspace.file(""), &options.monitor)).and_then(|made| {
            // The index comes last: without it the lists are not used.
            for name in [LISTS_FILE, INDEX_FILE] {
                fs::rename(workspace.file(name), folder.join(name)).at(&folder)?;
            }
            Ok(made)
        });
    if !workspace.has_work() {
        workspace.remove();
    }
    result
}

/// The points that a node inherits, and its parent's radius.
type Bequest = (Vec<ExactPoint>, f32);

/// Writes the extended files of `dataset` into `folder`.
pub(crate) fn write_lists(dataset: &Dataset, folder: &Path, monitor: &Monitor) -> Result<Augmented> {
    let mut writer = ExtendedWriter::create(dataset, &folder.join(INDEX_FILE), &folder.join(LISTS_FILE))?;
    let (meter, mut made) =
        (monitor.begin(Phase::Augmenting, dataset.metadata().points)?, Augmented::default());
    for_each_list(dataset, |node, info, points| {
        made.points += u64::from(node.point_count());
        made.augmented_points += points.len() as u64;
        writer.add(node, info, points).and_then(|()| meter.advance(node.point_count().into()))
    })?;
    Ok(Augmented { bytes: writer.finish()?, ..made })
}

/// Builds every list, and gives them to `take` in an order that depends on the dataset alone.
pub(crate) fn for_each_list(
    dataset: &Dataset,
    mut take: impl FnMut(&Node, ListInfo, &[GpuPoint]) -> Result<()>,
) -> Result<()> {
    let (builder, mut nodes) = (ListBuilder::new(dataset.clone(), &Channel::Intensity), 0);
    // A stack, so that what waits is a few batches a level and not a whole level.
    let mut pending: Vec<(Node, Option<Bequest>)> = vec![(dataset.root(), None)];
    while !pending.is_empty() {
        let mut size = 0;
        let fitting = pending.iter().rev().take_while(|(node, bequest)| {
            size += node.point_count() as usize + bequest.as_ref().map_or(0, |b| b.0.len()) + 1000;
            size <= BATCH_POINTS
        });
        let batch = pending.split_off(pending.len() - fitting.count().max(1));
        let built = batch.into_par_iter().map(|(node, bequest)| {
            let list =
                builder.build(&node, bequest.as_ref().map(|(points, radius)| (&points[..], *radius)))?;
            let heirs = dataset.children(&node)?.into_iter().map(|child| {
                let (points, radius) = list.bequest(child.key().octant());
                (child, Some((points.to_vec(), radius)))
            });
            let heirs: Vec<_> = heirs.collect();
            Ok((node, list.info, pack(&list.info, &list.points), heirs))
        });
        for (node, info, points, heirs) in built.collect::<Result<Vec<_>>>()? {
            take(&node, info, &points)?;
            pending.extend(heirs);
            nodes += 1;
        }
        if nodes > dataset.node_limit() {
            return Err(Error::damaged(dataset.name(), "the hierarchy links to the same nodes many times"));
        }
    }
    Ok(())
}
