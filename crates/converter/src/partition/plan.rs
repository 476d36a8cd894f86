//! Groups cells into chunks, and splits the cells that are too full.

use pc_format::{Aabb, Attribute, DVec3, NodeKey, record::position_of};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{cube::Cube, distribute::Distributor, runs::Runs};
use crate::{
    Error, Monitor, Phase, Result,
    blob::{Extent, attribute_list, node_name},
    input::PIECE_POINTS,
    monitor::Meter,
};

/// A node with no more points than this is a leaf.
pub(crate) const LEAF_POINTS: usize = 20_000;
/// Small enough for a chunk to stay in the processor's last cache, and for many to share a small
/// budget. It must not depend on the budget, as it decides the order of nodes in the output.
const CHUNK_BYTES: u64 = 16 << 20;
const CHUNK_POINTS: u64 = 500_000;

/// A node with all the points inside it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Part {
    #[serde(with = "node_name")]
    pub key: NodeKey,
    pub extents: Vec<Extent>,
    pub kind: PartKind,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum PartKind {
    /// Few enough points for one task to hold.
    Chunk,
    /// Too many for that, but all in one place, the smallest node `at`. They are never held whole.
    DuplicateLeaf {
        #[serde(with = "node_name")]
        at: NodeKey,
    },
}

/// All that indexing needs to know of the input.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub cube: Cube,
    /// Disjoint, and together all points.
    pub parts: Vec<Part>,
    /// With the ranges of all points.
    #[serde(with = "attribute_list")]
    pub attributes: Vec<Attribute>,
    pub mixed_color_depth: bool,
}

impl Plan {
    pub fn points(&self) -> u64 {
        points_of(&self.parts)
    }
}

fn points_of(parts: &[Part]) -> u64 {
    parts.iter().map(|part| Extent::total(&part.extents)).sum()
}

/// Cuts the points of `runs` into parts that each fit one task.
pub(super) fn cut(distributor: &Distributor, runs: Runs, monitor: &Monitor) -> Result<Vec<Part>> {
    let stride = distributor.store.stride;
    let capacity = (CHUNK_BYTES / stride as u64).clamp(LEAF_POINTS as u64, CHUNK_POINTS);
    let is_too_full =
        |part: &Part| part.kind == PartKind::Chunk && Extent::total(&part.extents) > capacity;
    let mut parts = group(runs, capacity);
    loop {
        let full: Vec<Part> = parts.extract_if(.., |part| is_too_full(part)).collect();
        if full.is_empty() {
            return Ok(parts);
        }
        let meter = monitor.begin(Phase::Splitting, points_of(&full))?;
        let splits = full
            .into_par_iter()
            .map(|part| split(distributor, part, capacity, &meter));
        parts.extend(splits.collect::<Result<Vec<_>>>()?.into_iter().flatten());
    }
}

/// A node, and the cells of the runs' grid that it spans.
struct CellSpan {
    key: NodeKey,
    first: usize,
    cells: usize,
}

/// The largest nodes with at most `capacity` points, and the cells with more.
fn group(runs: Runs, capacity: u64) -> Vec<Part> {
    let before = runs.cumulative_counts();
    let mut keys = Vec::new();
    let mut first_cells = Vec::new();
    let mut pending = vec![CellSpan {
        key: runs.region,
        first: 0,
        cells: before.len() - 1,
    }];
    while let Some(CellSpan { key, first, cells }) = pending.pop() {
        let points = before[first + cells] - before[first];
        if points > capacity && cells > 1 && key.level() < Cube::MAX_LEVEL {
            let cells = cells / 8;
            let child = |octant| CellSpan {
                key: key.child(octant),
                first: first + usize::from(octant) * cells,
                cells,
            };
            pending.extend((0..8).rev().map(child));
        } else if points > 0 {
            keys.push(key);
            first_cells.push(first as u32);
        }
    }
    let extents = runs.extents(&first_cells);
    keys.into_iter()
        .zip(extents)
        .map(|(key, extents)| Part {
            key,
            extents,
            kind: PartKind::Chunk,
        })
        .collect()
}

fn split(distributor: &Distributor, part: Part, capacity: u64, meter: &Meter) -> Result<Vec<Part>> {
    let store = distributor.store;
    let points = Extent::total(&part.extents);
    let region = occupied_region(distributor, &part, meter)?;
    if region.level() == Cube::MAX_LEVEL {
        if points > u32::MAX.into() {
            let cause = format!(
                "{points} points share one position, and a node holds at most {}",
                u32::MAX
            );
            return Err(Error::unsupported(
                "the inputs",
                cause,
                "Remove the duplicates.",
            ));
        }
        meter.advance(points)?;
        return Ok(vec![Part {
            kind: PartKind::DuplicateLeaf { at: region },
            ..part
        }]);
    }
    let pieces = batches(&part.extents, 2 * PIECE_POINTS);
    let singly = (0..pieces.len()).map(|piece| piece..piece + 1).collect();
    let runs = distributor.run(region, points, singly, |piece, _, sink| {
        store.reader().stream(pieces[piece], sink)?;
        store.release(pieces[piece]);
        meter.advance(Extent::total(pieces[piece]))
    })?;
    Ok(group(runs, capacity))
}

/// Neighbouring extents together, up to `most` points unless one alone has more.
pub(crate) fn batches(extents: &[Extent], most: u64) -> Vec<&[Extent]> {
    let mut filled = 0;
    let joins = |extent: &Extent, next: &Extent| {
        filled += u64::from(extent.points);
        let fits = filled + u64::from(next.points) <= most;
        if !fits {
            filled = 0;
        }
        fits
    };
    extents.chunk_by(joins).collect()
}

/// The node to lay the finer grid over; one at the deepest level if the points cannot be told
/// apart. Looking first saves copying a tight cluster once for every six levels above it.
fn occupied_region(distributor: &Distributor, part: &Part, meter: &Meter) -> Result<NodeKey> {
    let mut steps = Aabb::EMPTY;
    let mut region = part.key;
    for extent in part.extents.chunks(1) {
        distributor.store.reader().stream(extent, &mut |records| {
            let positions = records
                .chunks_exact(distributor.store.stride)
                .map(position_of);
            steps = steps.union(&Aabb::around(
                positions.map(|position| DVec3::from(position.map(f64::from))),
            ));
            meter.advance(0)
        })?;
        region = distributor.cube.node_around(&steps);
        if region.level() < Cube::MAX_LEVEL.min(part.key.level() + 4) {
            return Ok(part.key);
        }
    }
    Ok(region)
}
