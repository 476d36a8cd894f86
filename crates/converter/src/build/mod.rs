//! Turns the plan into nodes, bottom-up.
//!
//! Each task reads files or stored records, writes the nodes below its own to `octree.bin`, and
//! leaves its own node's points as a sample for the task above to choose from. A journal records
//! each finished task, so none is done twice.

mod chunk;
mod journal;
mod merge;
mod output;
mod tasks;

use std::{
    path::Path,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use pc_format::{
    Metadata, NodeKey,
    internal::{HIERARCHY_FILE, HierarchyWriter, OCTREE_FILE, Placement, write_metadata},
};

use self::{
    chunk::ChunkBuilder,
    journal::{Entry, Journal},
    output::Output,
    tasks::{Offer, Task, Work},
};
use crate::{
    Options, Phase, Result,
    monitor::Meter,
    partition::{Extent, Plan, Store},
    sample::Sampler,
};

/// A node with no more points than this is a leaf.
pub(crate) const LEAF_POINTS: usize = 20_000;

/// Node keys as their names, in JSON.
pub(crate) mod node_name {
    use pc_format::NodeKey;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(key: &NodeKey, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(key)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(deserializer: D) -> Result<NodeKey, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
    }
}

/// Where building keeps its files.
pub(crate) struct Places<'a> {
    pub dataset: &'a Path,
    pub journal: &'a Path,
    pub samples: &'a Path,
}

/// What was built.
pub(crate) struct Built {
    pub nodes: u64,
    pub chunks: usize,
    /// Chunks that an earlier run had finished.
    pub resumed_chunks: usize,
}

/// What all tasks share.
struct Site<'a, 'm> {
    points: &'a Store<'m>,
    samples: Store<'m>,
    output: Output<'a>,
    meter: Meter<'a>,
}

/// Writes the three files of a Potree dataset, and sets the depth in `metadata`.
pub(crate) fn build(
    plan: &Plan,
    points: &Store,
    metadata: &mut Metadata,
    places: &Places,
    options: &Options,
) -> Result<Built> {
    let tasks = tasks::list(plan);
    let (journal, finished) = Journal::open(places.journal, tasks.len())?;
    let is_chunk = |task: &Task| matches!(task.work, Work::Chunk(_));
    let resumed_chunks =
        tasks.iter().zip(&finished).filter(|(task, done)| is_chunk(task) && done.is_some()).count();
    let to_do =
        tasks.iter().zip(&finished).filter(|(_, done)| done.is_none()).map(|(task, _)| task.points()).sum();
    let site = Site {
        points,
        samples: Store::open(places.samples, points.stride, &mut [])?,
        output: Output::open(&places.dataset.join(OCTREE_FILE), metadata, finished)?,
        meter: options.monitor.begin(Phase::Building, to_do)?,
    };

    // Tasks start in order and wait only for earlier ones, so they cannot wait for each other.
    let next = AtomicUsize::new(0);
    rayon::broadcast(|_| {
        let mut sampler = Sampler::new(options.method, plan.cube, metadata.spacing);
        let mut builder = ChunkBuilder::default();
        site.output.guard(|| {
            loop {
                let number = next.fetch_add(1, Relaxed);
                let Some(task) = tasks.get(number) else { return Ok(()) };
                if site.output.is_finished(number)? {
                    continue;
                }
                let (nodes, sample) = match &task.work {
                    Work::Chunk(extents) => {
                        builder.build(&site, &mut sampler, &plan.cube, number, task.key, extents)?
                    }
                    Work::Merge(children) => {
                        // No chunk comes after a merge, and a solid node's sampler needs the room.
                        builder = ChunkBuilder::default();
                        merge::merge(&site, Some((&mut sampler, task.key)), number, children)?
                    }
                    Work::Crown(root) => merge::merge(&site, None, number, std::slice::from_ref(root))?,
                };
                site.output.finish(number, journal.record(&Entry { task: number, sample, nodes })?);
                if let Work::Chunk(extents) = &task.work {
                    points.release(extents);
                }
                site.meter.advance(task.points())?;
            }
        });
    });
    let (finished, empty) = site.output.close()?;

    options.monitor.begin(Phase::Finishing, 0)?;
    let mut hierarchy = HierarchyWriter::create(&places.dataset.join(HIERARCHY_FILE), empty)?;
    // The nodes that merges wrote, each followed by those inside it if it tops a chunk.
    let mut upper: Vec<(NodeKey, Result<Placement, usize>)> = Vec::new();
    for (number, task) in tasks.iter().enumerate() {
        match is_chunk(task) {
            true => upper.push((task.key, Err(number))),
            false => upper
                .extend(journal.read(&finished[number])?.nodes.into_iter().map(|node| (node.0, Ok(node.1)))),
        }
    }
    upper.sort_by_key(|(key, place)| (*key, place.is_err()));
    for (key, place) in upper {
        match place {
            Ok(place) => hierarchy.push(key, place)?,
            Err(chunk) => {
                let mut nodes = journal.read(&finished[chunk])?.nodes;
                nodes.sort_by_key(|node| node.0);
                nodes.into_iter().try_for_each(|node| hierarchy.push(node.0, node.1))?;
            }
        }
    }
    let written = hierarchy.finish()?;
    metadata.depth = written.depth;
    write_metadata(places.dataset, metadata, written.first_chunk_size)?;
    Ok(Built {
        nodes: written.nodes,
        chunks: tasks.iter().filter(|task| is_chunk(task)).count(),
        resumed_chunks,
    })
}

impl<'m> Site<'_, 'm> {
    /// The records that a child offers its parent, once they exist.
    fn offered(&self, offer: &Offer) -> Result<(&Store<'m>, Vec<Extent>)> {
        match offer {
            Offer::Pile(extents) => Ok((self.points, extents.to_vec())),
            Offer::SampleOf(task) => Ok((&self.samples, vec![self.output.wait_for(*task)?])),
        }
    }
}
