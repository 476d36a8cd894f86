//! The share of space that one machine builds.

use pc_format::NodeKey;
use serde::{Deserialize, Serialize};

/// Occupied cells that follow each other in depth-first order.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Territory {
    /// The last occupied cell that comes before them.
    pub before: Option<NodeKey>,
    pub first: NodeKey,
    pub last: NodeKey,
    /// The first one that comes after them.
    pub after: Option<NodeKey>,
}

impl Territory {
    pub const WHOLE: Self = Self {
        before: None,
        first: NodeKey::ROOT,
        last: NodeKey::ROOT,
        after: None,
    };

    /// This one, `later`, and all between them.
    pub fn through(self, later: Self) -> Self {
        Self {
            last: later.last,
            after: later.after,
            ..self
        }
    }

    /// Whether any node from `first` to `last` may have points in it.
    pub fn touches_any(&self, first: NodeKey, last: NodeKey) -> bool {
        (last >= self.first || last.contains(self.first))
            && (first <= self.last || self.last.contains(first))
    }

    pub fn touches(&self, key: NodeKey) -> bool {
        self.touches_any(key, key)
    }

    /// Whether a node that it touches has no points in an earlier territory.
    pub fn begins(&self, key: NodeKey) -> bool {
        !self.before.is_some_and(|before| key.contains(before))
    }

    /// Whether such a node has no points in any other.
    pub fn owns(&self, key: NodeKey) -> bool {
        self.begins(key) && !self.after.is_some_and(|after| key.contains(after))
    }
}
