//! The stages `index` and `join`. Each part runs the tasks of its territory as one machine runs all,
//! and hands on the nodes whose parents reach beyond it.

use std::sync::Arc;

use pc_format::sink::{PlacedNode, PlacedNodes, Totals};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{
    divide::{Assignment, Division, Tree},
    read::SortedShare,
};
use crate::{
    Result,
    blob::{Checksum, Extent, RecordRange},
    index::{
        Branch, BuildContext, Candidates, NodeLayout, Rank, Task, TaskList, for_each_report,
        list_tasks, placed, read_candidates,
    },
    job::{
        cluster::{
            attempt::Attempt,
            chain::Chain,
            notes::{NoteWriter, Pages, Span, SpoolName, Stored},
            stage::{JOINED_PARTS, StageKind},
        },
        local::{LocalStorage, NodeFile, NodeFolder, NodeStore},
        threads::run_tasks,
    },
    output::{LargeFile, NodeFiles},
    partition::{CellExtent, Part, PointStore, SHARED_START, Territory, cut_shared},
};

const NODES_A_PAGE: usize = 16 << 10;
/// The stage `layout` holds one page of tasks of every part, which are about so many together.
const TASKS_HELD: usize = 16 << 10;

/// What one task wrote.
#[derive(Serialize, Deserialize)]
pub(super) struct TaskNodes {
    pub rank: Rank,
    pub bytes: Span,
    /// In their order in the spool.
    pub nodes: Vec<PlacedNode>,
}

/// What one part has built. Its spool starts with its nodes, which lie alike in every attempt's.
#[derive(Serialize, Deserialize)]
pub(super) struct Built {
    pub spool: SpoolName,
    /// By rank.
    pub tasks: Pages<TaskNodes>,
    /// By key.
    pub nodes: Pages<PlacedNode>,
    branches: Stored<Vec<Branch>>,
    pub totals: Totals,
    pub chunks: usize,
}

pub(super) fn index(attempt: &Attempt) -> Result<Built> {
    let division: Division = attempt.result_of(StageKind::Divide)?;
    let notes = attempt.open(&division.spool);
    let tree = notes.get(division.tree)?;
    let Some(Assignment { territory, holders }) = tree.assignments[attempt.part.number] else {
        return join_up(&[], &Territory::WHOLE, &tree, attempt);
    };
    let mut shared = Chain::default();
    let entries = gather_extents(&notes.get(holders)?, &territory, &mut shared, attempt)?;
    // The index of the points, and the tasks that are made of it, count too.
    let memory = attempt
        .spare
        .saturating_sub(2 * size_of_val(&entries[..]) as u64);
    let builder = Builder {
        attempt,
        tree: &tree,
        territory: &territory,
        shared: Arc::new(shared),
    };
    builder.build(memory, Vec::new(), |store| {
        cut_shared(
            entries,
            &territory,
            tree.sampling.cube,
            store,
            attempt.monitor,
        )
    })
}

/// More runs than one part can write. Numbering each holder's runs after all those of the one before
/// keeps the points in the order of the input.
const RUNS_A_HOLDER: u64 = 1 << 40;

/// Where the points of `territory` are, once the spools of their `holders` are added to `shared`.
fn gather_extents(
    holders: &[usize],
    territory: &Territory,
    shared: &mut Chain,
    attempt: &Attempt,
) -> Result<Vec<CellExtent>> {
    let load = |&holder: &usize| {
        let holding: SortedShare = attempt.journal.result(StageKind::Sort.part(holder))?;
        Ok((holding.extents_in(territory, attempt)?, holding))
    };
    let mut all = Vec::new();
    let loaded: Vec<_> = holders.par_iter().map(load).collect::<Result<_>>()?;
    for (place, (entries, holding)) in loaded.into_iter().enumerate() {
        let start = SHARED_START + shared.extend(holding.spools().map(|spool| attempt.open(spool)));
        all.extend(entries.into_iter().map(|mut entry| {
            entry.extent.offset += start;
            entry.run += place as u64 * RUNS_A_HOLDER;
            entry
        }));
    }
    Ok(all)
}

pub(super) fn join(attempt: &Attempt) -> Result<Built> {
    let tree = Tree::load(attempt)?;
    let first = attempt.part.number * JOINED_PARTS;
    let parts = first..tree.assignments.len().min(first + JOINED_PARTS);
    let assignments = tree.assignments[parts.clone()].iter().flatten();
    let territory = assignments
        .map(|assignment| assignment.territory)
        .reduce(Territory::through);
    let below = parts.map(|part| attempt.journal.result(StageKind::Index.part(part)));
    join_up(
        &below.collect::<Result<Vec<_>>>()?,
        &territory.unwrap_or(Territory::WHOLE),
        &tree,
        attempt,
    )
}

/// Builds the nodes of `territory` that lie above what the parts `below` have built.
pub(super) fn join_up(
    below: &[Built],
    territory: &Territory,
    tree: &Tree,
    attempt: &Attempt,
) -> Result<Built> {
    let mut shared = Chain::default();
    let mut branches = Vec::new();
    for built in below {
        let notes = attempt.open(&built.spool);
        let mut own = notes.get(built.branches)?;
        let start = SHARED_START + shared.extend([notes]);
        for child in own.iter_mut().flat_map(|branch| &mut branch.children) {
            if let Candidates::Stored(records) = &mut child.candidates {
                records.shift(start);
            }
        }
        branches.extend(own);
    }
    let builder = Builder {
        attempt,
        tree,
        territory,
        shared: Arc::new(shared),
    };
    builder.build(0, branches, |_| Ok(Vec::new()))
}

struct Builder<'a> {
    attempt: &'a Attempt<'a>,
    tree: &'a Tree,
    territory: &'a Territory,
    /// The spools that the tasks read.
    shared: Arc<Chain>,
}

impl Builder<'_> {
    /// Runs the tasks of the parts that `cut` makes, which may use `memory`, and of `branches`.
    fn build(
        &self,
        memory: u64,
        branches: Vec<Branch>,
        cut: impl FnOnce(&PointStore) -> Result<Vec<Part>>,
    ) -> Result<Built> {
        let temp = self.attempt.temp_folder()?;
        let store = PointStore::create(
            &temp.path().join("points"),
            self.attempt.plan.stride,
            memory,
        )?;
        let store = store.over(self.shared.clone());
        let chain_depth = self.attempt.format.properties().chain_depth;
        cut(&store)
            .and_then(|parts| {
                self.run(
                    list_tasks(parts, branches, self.territory, chain_depth),
                    store,
                    temp.path(),
                )
            })
            .map_err(|error| self.shared.blame(SHARED_START, error))
    }

    fn run(&self, list: TaskList, store: PointStore, temp: &std::path::Path) -> Result<Built> {
        let Self { attempt, tree, .. } = *self;
        let TaskList {
            tasks,
            mut branches,
        } = list;
        let notes = attempt.create_notes()?;
        let storage = LocalStorage::new(store, self.node_store(&notes, tasks.len())?, temp);
        let encoder = attempt.format.encoder(&tree.metadata, attempt.monitor)?;
        let context = BuildContext {
            stride: attempt.plan.stride,
            encoder: &*encoder,
            keeps_nodes_apart: storage.node_file().is_none(),
            storage: &storage,
            monitor: attempt.monitor,
        };
        run_tasks(&tasks, tree.sampling, &context, &storage)?;
        if context.keeps_nodes_apart && !tasks.is_empty() {
            attempt.manifest.destination.sync()?;
        }

        for child in branches.iter_mut().flat_map(|branch| &mut branch.children) {
            child.candidates = hand_on(&child.candidates, &context, &notes)?;
        }
        let layout = NodeLayout::new(&tasks, 0, &storage)?;
        let mut nodes = notes.pages(NODES_A_PAGE, |_| ());
        layout.for_each(&mut |node| nodes.push(node))?;
        Ok(Built {
            nodes: nodes.finish()?,
            tasks: self.list_tasks(&tasks, &storage, &notes)?,
            branches: notes.put(&branches)?,
            spool: notes.finish()?,
            totals: layout.totals,
            chunks: tasks.iter().filter(|task| task.is_subtree()).count(),
        })
    }

    fn node_store(&self, notes: &NoteWriter, tasks: usize) -> Result<NodeStore> {
        let job = self.attempt.plan.checksum;
        Ok(match self.attempt.format.properties().node_files {
            NodeFiles::One(_) => NodeStore::File(Arc::new(NodeFile::new(
                LargeFile::Spooled(notes.spool.clone()),
                0,
                tasks,
            ))),
            NodeFiles::Each(name_of) => NodeStore::Folder(NodeFolder {
                storage: self.attempt.manifest.destination.storage()?,
                name_of: Box::new(move |key| name_of(job, key)),
            }),
        })
    }

    fn list_tasks(
        &self,
        tasks: &[Task],
        storage: &LocalStorage,
        notes: &NoteWriter,
    ) -> Result<Pages<TaskNodes>> {
        let parts = self.attempt.manifest.parts(StageKind::Index);
        let mut pages = notes.pages((TASKS_HELD / parts).clamp(4, 512), |_| ());
        let mut offset = 0;
        for_each_report(tasks, storage, |task, report| {
            let bytes = Span {
                offset,
                digest: report.nodes_blob,
            };
            offset = bytes.range().end;
            pages.push(TaskNodes {
                rank: task.rank(),
                nodes: placed(&report, bytes.offset),
                bytes,
            })
        })?;
        pages.finish()
    }
}

/// Copies `candidates` into `notes`, where the part above finds them.
fn hand_on(
    candidates: &Candidates,
    context: &BuildContext,
    notes: &NoteWriter,
) -> Result<Candidates> {
    let Span { offset, digest } =
        notes.append_stream(|sink| read_candidates(candidates, context, sink))?;
    Ok(Candidates::Stored(RecordRange::whole(vec![Extent {
        offset,
        points: (digest.size / context.stride as u64) as u32,
        packed_size: None,
        checksum: Some(Checksum {
            before: 0,
            after: digest.crc,
        }),
    }])))
}
