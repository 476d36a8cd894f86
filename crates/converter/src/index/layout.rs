//! Where each node lies once the tasks' blobs are laid end to end.

use pc_format::{
    NodeKey,
    sink::{PlacedNode, PlacedNodes, Totals},
    storage::Storage,
};

use super::{report::Report, task::Task};
use crate::Result;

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
    /// In the order of keys.
    entries: Vec<Entry>,
    pub totals: Totals,
    /// The byte after the last node.
    pub end: u64,
}

impl<'a> NodeLayout<'a> {
    /// The layout of the finished `tasks`, if the first node lies at byte `start`.
    pub fn new(tasks: &[Task], start: u64, storage: &'a dyn Storage) -> Result<Self> {
        let mut layout = Self {
            storage,
            entries: Vec::new(),
            totals: Totals::default(),
            end: start,
        };
        for task in tasks {
            let report = Report::load(storage, task.number)?;
            if task.is_subtree() {
                layout.entries.push(Entry::Subtree {
                    top: task.key,
                    task: task.number,
                    start: layout.end,
                });
            } else {
                layout
                    .entries
                    .extend(placed(&report, layout.end).into_iter().map(Entry::Node));
            }
            layout.totals.add(&report.totals);
            layout.end += report.nodes_blob.size;
        }
        // A node comes before those below it.
        layout.entries.sort_by_key(|entry| match entry {
            Entry::Node(node) => (node.key, 0),
            Entry::Subtree { top, .. } => (*top, 1),
        });
        Ok(layout)
    }
}

fn placed(report: &Report, mut offset: u64) -> Vec<PlacedNode> {
    let mut nodes = Vec::new();
    for node in &report.nodes {
        nodes.push(PlacedNode::new(node.key, node.points, offset, node.size));
        offset += node.size;
    }
    nodes
}

impl PlacedNodes for NodeLayout<'_> {
    fn for_each(&self, visit: &mut dyn FnMut(PlacedNode) -> Result<()>) -> Result<()> {
        self.entries.iter().try_for_each(|entry| match *entry {
            Entry::Node(node) => visit(node),
            Entry::Subtree { task, start, .. } => {
                placed(&Report::load(self.storage, task)?, start).for_each(visit)
            }
        })
    }
}
