//! Where each node lies once the tasks' blobs are laid end to end.

use pc_format::{
    NodeKey,
    sink::{NodeVisitor, PlacedNode, PlacedNodes, Totals},
    storage::Storage,
};
use rayon::prelude::*;

use super::{report::Report, task::Task};
use crate::Result;

/// So many reports are read at once, on all threads.
const REPORTS_AT_ONCE: usize = 256;

/// The top of the tree is in memory. The nodes of a subtree are read from its report when their
/// turn comes.
enum Entry {
    Node(PlacedNode),
    /// All nodes below `top`, whose bytes begin at `start`.
    Subtree {
        top: NodeKey,
        task: usize,
        start: u64,
    },
}

pub(crate) struct NodeLayout<'a> {
    storage: &'a dyn Storage,
    tasks: &'a [Task],
    /// The first byte of the first node.
    start: u64,
    /// In the order of keys.
    entries: Vec<Entry>,
    pub totals: Totals,
    /// The byte after the last node.
    pub end: u64,
}

impl<'a> NodeLayout<'a> {
    /// The layout of the finished `tasks`, if the first node lies at byte `start`.
    pub fn new(tasks: &'a [Task], start: u64, storage: &'a dyn Storage) -> Result<Self> {
        let mut layout = Self {
            storage,
            tasks,
            start,
            entries: Vec::new(),
            totals: Totals::default(),
            end: start,
        };
        for_each_report(tasks, storage, |task, report| {
            layout.add(task, &report);
            Ok(())
        })?;
        // A node comes before those below it.
        layout.entries.sort_by_key(|entry| match entry {
            Entry::Node(node) => (node.key, 0),
            Entry::Subtree { top, .. } => (*top, 1),
        });
        Ok(layout)
    }

    fn add(&mut self, task: &Task, report: &Report) {
        if task.is_subtree() {
            self.entries.push(Entry::Subtree {
                top: task.key,
                task: task.number,
                start: self.end,
            });
        } else {
            let nodes = placed(report, self.end);
            self.entries.extend(nodes.into_iter().map(Entry::Node));
        }
        self.totals.add(&report.totals);
        self.end += report.nodes_blob.size;
    }

    fn nodes_of(&self, entry: &Entry) -> Result<Vec<PlacedNode>> {
        Ok(match *entry {
            Entry::Node(node) => vec![node],
            Entry::Subtree { task, start, .. } => placed(&Report::load(self.storage, task)?, start),
        })
    }
}

/// Gives `visit` the report of each of `tasks`, in their order.
pub(crate) fn for_each_report(
    tasks: &[Task],
    storage: &dyn Storage,
    mut visit: impl FnMut(&Task, Report) -> Result<()>,
) -> Result<()> {
    for tasks in tasks.chunks(REPORTS_AT_ONCE) {
        let load = |task: &Task| Report::load(storage, task.number);
        let reports: Vec<Report> = tasks.par_iter().map(load).collect::<Result<_>>()?;
        tasks
            .iter()
            .zip(reports)
            .try_for_each(|(task, report)| visit(task, report))?;
    }
    Ok(())
}

/// The nodes of `report`, if the first lies at `offset`.
pub(crate) fn placed(report: &Report, mut offset: u64) -> Vec<PlacedNode> {
    let mut nodes = Vec::new();
    for node in &report.nodes {
        nodes.push(PlacedNode::new(node.key, node.points, offset, node.size));
        offset += node.size;
    }
    nodes
}

impl PlacedNodes for NodeLayout<'_> {
    fn for_each_in_file(&self, visit: NodeVisitor) -> Result<()> {
        let mut end = self.start;
        for_each_report(self.tasks, self.storage, |_, report| {
            let nodes = placed(&report, end);
            end += report.nodes_blob.size;
            nodes.into_iter().try_for_each(&mut *visit)
        })
    }

    fn for_each(&self, visit: NodeVisitor) -> Result<()> {
        for entries in self.entries.chunks(REPORTS_AT_ONCE) {
            let load = |entry| self.nodes_of(entry);
            let nodes: Vec<_> = entries.par_iter().map(load).collect::<Result<_>>()?;
            for of_entry in nodes {
                PlacedNodes::for_each(&of_entry, visit)?;
            }
        }
        Ok(())
    }
}
