//! A depth-first walk, which holds only the chunks of the hierarchy on its current path.

use pc_core::NodeKey;

use super::Dataset;
use crate::{Error, Node, Query, Result, model::node::octants};

enum Visit {
    Root,
    Child { parent: Node, octant: u8 },
}

pub(super) struct Walk {
    dataset: Dataset,
    query: Query,
    pending: Vec<Visit>,
    visited: u64,
}

impl Walk {
    pub fn new(dataset: Dataset, query: Query) -> Self {
        let root = query
            .touches(dataset.metadata(), NodeKey::ROOT)
            .then_some(Visit::Root);
        Self {
            dataset,
            query,
            pending: root.into_iter().collect(),
            visited: 0,
        }
    }
}

impl Iterator for Walk {
    type Item = Result<Node>;

    fn next(&mut self) -> Option<Result<Node>> {
        let visit = self.pending.pop()?;
        self.visited += 1;
        if self.visited > self.dataset.node_limit() {
            self.pending.clear();
            let cause = "the hierarchy links to the same nodes many times";
            return Some(Err(Error::damaged(self.dataset.name(), cause)));
        }
        let node = match visit {
            Visit::Root => Ok(self.dataset.root()),
            Visit::Child { parent, octant } => self.dataset.child(&parent, octant).transpose()?,
        };
        if let Ok(node) = &node {
            let wanted = octants(node.child_mask()).rev().filter(|&octant| {
                self.query
                    .touches(self.dataset.metadata(), node.key().child(octant))
            });
            self.pending.extend(wanted.map(|octant| Visit::Child {
                parent: node.clone(),
                octant,
            }));
        }
        Some(node)
    }
}
