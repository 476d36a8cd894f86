//! Occupied cells of any levels, and the chunks that they form.

use std::ops::Range;

use pc_format::NodeKey;
use serde::{Deserialize, Serialize};

use super::{cube::Cube, territory::Territory};
use crate::blob::Extent;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct CellCount {
    pub key: NodeKey,
    pub points: u64,
}

/// The records of one run that lie in one cell.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct CellExtent {
    pub cell: NodeKey,
    /// It rises in the order of the input.
    pub run: u64,
    pub extent: Extent,
}

/// Disjoint cells in depth-first order. One that lies in another is counted with that.
pub(crate) fn merge_counts(mut counts: Vec<CellCount>) -> Vec<CellCount> {
    counts.sort_by_key(|cell| cell.key);
    counts.dedup_by(|later, earlier| {
        let is_inside = earlier.key.contains(later.key);
        if is_inside {
            earlier.points += later.points;
        }
        is_inside
    });
    counts
}

pub(crate) fn count_cells(extents: &[CellExtent]) -> Vec<CellCount> {
    let count = |entry: &CellExtent| CellCount {
        key: entry.cell,
        points: entry.extent.points.into(),
    };
    merge_counts(extents.iter().map(count).collect())
}

/// A node, and the places of its cells in their list.
pub(crate) struct CellGroup {
    pub key: NodeKey,
    pub cells: Range<usize>,
    pub points: u64,
}

/// The largest nodes of `territory` with at most `capacity` points, and the cells with more. `cells`
/// are disjoint, and they and the result are in depth-first order.
pub(crate) fn largest_nodes(
    cells: &[CellCount],
    capacity: u64,
    territory: &Territory,
) -> Vec<CellGroup> {
    let group = |key, places: Range<usize>| CellGroup {
        key,
        points: cells[places.clone()].iter().map(|cell| cell.points).sum(),
        cells: places,
    };
    let mut groups = Vec::new();
    let mut pending = vec![group(NodeKey::ROOT, 0..cells.len())];
    while let Some(node) = pending.pop() {
        let Some(first) = cells[node.cells.clone()].first() else {
            continue;
        };
        let is_smallest = node.key == first.key || node.key.level() >= Cube::MAX_LEVEL;
        if is_smallest || node.points <= capacity && territory.owns(node.key) {
            groups.push(node);
            continue;
        }
        let mut end = node.cells.end;
        for child in (0..8).rev().map(|octant| node.key.child(octant)) {
            let before = cells[node.cells.start..end].partition_point(|cell| cell.key < child);
            let start = node.cells.start + before;
            pending.push(group(child, start..end));
            end = start;
        }
    }
    groups
}

/// The extents of `entries` in the order of the input. Neighbours in one run become one.
pub(super) fn in_input_order(entries: &mut [CellExtent], stride: usize) -> Vec<Extent> {
    entries.sort_unstable_by_key(|entry| (entry.run, entry.extent.offset));
    let follows = |earlier: &CellExtent, later: &CellExtent| {
        earlier.run == later.run && earlier.extent.bytes(stride).end == later.extent.offset
    };
    let joined = |neighbours: &[CellExtent]| {
        neighbours
            .iter()
            .map(|entry| entry.extent)
            .reduce(Extent::followed_by)
    };
    entries.chunk_by(follows).filter_map(joined).collect()
}
