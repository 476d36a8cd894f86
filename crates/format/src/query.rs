//! Selecting by box and level.

use pc_core::{Aabb, NodeKey};

use crate::{Dataset, Error, Node, Points, Result, hierarchy::octants};

/// Which part of a dataset to read.
#[derive(Debug, Clone, Copy, Default)]
pub struct Query {
    bounds: Option<Aabb>,
    max_level: Option<u8>,
}

impl Query {
    /// Every point.
    pub fn all() -> Self {
        Self::default()
    }

    /// Only the points inside `bounds` or on its faces, in world coordinates.
    #[must_use]
    pub fn within(self, bounds: Aabb) -> Self {
        Self { bounds: Some(bounds), ..self }
    }

    /// Only the levels from the root (0) down to `level`: an even thinning of the cloud.
    #[must_use]
    pub fn to_level(self, level: u8) -> Self {
        Self { max_level: Some(level), ..self }
    }

    /// Drops the points outside the box.
    #[doc(hidden)]
    pub fn select(&self, mut points: Points) -> Points {
        if let Some(bounds) = self.bounds {
            // A face typed as a point's decimal coordinate must hold that point despite rounding.
            let bounds = bounds.grown(points.metadata().grid.scale * 1e-4);
            points.retain(|position| bounds.contains(position));
        }
        points
    }

    fn touches(&self, dataset: &Dataset, key: NodeKey) -> bool {
        let metadata = dataset.metadata();
        // PotreeConverter leaves points up to a step outside their node.
        let reach = key.bounds(&metadata.cube).grown(metadata.grid.scale * 2.0);
        self.max_level.is_none_or(|level| key.level() <= level)
            && self.bounds.is_none_or(|bounds| !bounds.intersection(&reach).is_empty())
    }
}

/// A depth-first walk, which holds only the chunks on its current path.
pub(crate) struct Walk {
    dataset: Dataset,
    query: Query,
    /// Nodes to visit: each as its parent and octant, or the root.
    pending: Vec<Option<(Node, u8)>>,
    visited: u64,
}

impl Walk {
    pub fn new(dataset: Dataset, query: Query) -> Self {
        let pending = if query.touches(&dataset, NodeKey::ROOT) { vec![None] } else { Vec::new() };
        Self { dataset, query, pending, visited: 0 }
    }
}

impl Iterator for Walk {
    type Item = Result<Node>;

    fn next(&mut self) -> Option<Result<Node>> {
        let next = self.pending.pop()?;
        self.visited += 1;
        if self.visited > self.dataset.node_limit() {
            self.pending.clear();
            return Some(Err(Error::damaged(
                self.dataset.name(),
                "the hierarchy links to the same nodes many times",
            )));
        }
        let node = match next {
            None => Ok(self.dataset.root()),
            Some((parent, octant)) => self.dataset.child(&parent, octant).transpose()?,
        };
        if let Ok(node) = &node {
            let wanted = octants(node.child_mask())
                .rev()
                .filter(|&o| self.query.touches(&self.dataset, node.key().child(o)));
            self.pending.extend(wanted.map(|octant| Some((node.clone(), octant))));
        }
        Some(node)
    }
}
