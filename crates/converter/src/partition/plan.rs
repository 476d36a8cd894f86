//! Groups cells into chunks, and splits the cells that are too full.

use pc_format::{Aabb, Attribute, DVec3, NodeKey, record::position_of};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{
    cells::{CellExtent, CellGroup, count_cells, in_input_order, largest_nodes},
    cube::Cube,
    distribute::{Distributor, GridCells},
    runs::{Runs, SPLIT_DEPTH},
    store::PointStore,
    territory::Territory,
};
use crate::{
    Error, Monitor, Phase, Result,
    blob::{Extent, RecordReader},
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
    pub key: NodeKey,
    pub extents: Vec<Extent>,
    pub kind: PartKind,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum PartKind {
    /// Few enough points for one task to hold.
    Chunk,
    /// Too many for that, but all in one place, the smallest node `at`. They are never held whole.
    DuplicateLeaf { at: NodeKey },
}

/// What reading showed of the whole cloud.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Outline {
    pub cube: Cube,
    pub points: u64,
    /// With the ranges of all points.
    pub attributes: Vec<Attribute>,
    pub mixed_color_depth: bool,
}

/// All that indexing needs to know of the input.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub outline: Outline,
    /// Disjoint, and together all points.
    pub parts: Vec<Part>,
}

fn points_of(parts: &[Part]) -> u64 {
    parts.iter().map(|part| Extent::total(&part.extents)).sum()
}

/// The most points of a chunk.
pub(crate) fn chunk_capacity(stride: usize) -> u64 {
    (CHUNK_BYTES / stride as u64).clamp(LEAF_POINTS as u64, CHUNK_POINTS)
}

/// Cuts the points of `territory`, which other machines have sorted, into parts.
pub(crate) fn cut_shared(
    mut entries: Vec<CellExtent>,
    territory: &Territory,
    cube: Cube,
    store: &PointStore,
    monitor: &Monitor,
) -> Result<Vec<Part>> {
    let cutter = Cutter::new(cube, store);
    entries.sort_by_key(|entry| entry.cell);
    let mut rest = &mut entries[..];
    let mut parts = Vec::new();
    for node in largest_nodes(&count_cells(rest), cutter.capacity, territory) {
        let inside = rest.partition_point(|entry| node.key.contains(entry.cell));
        let own = rest.split_off_mut(..inside).unwrap_or_default();
        parts.push(Part {
            key: node.key,
            extents: in_input_order(own, store.stride),
            kind: PartKind::Chunk,
        });
    }
    drop(entries);
    cutter.refine(parts, territory, monitor)
}

/// Makes parts that each fit one task.
pub(super) struct Cutter<'a> {
    cube: Cube,
    store: &'a PointStore,
    distributor: Distributor<'a>,
    capacity: u64,
}

impl<'a> Cutter<'a> {
    pub fn new(cube: Cube, store: &'a PointStore) -> Self {
        Self {
            cube,
            store,
            distributor: Distributor::new(store, store.stride),
            capacity: chunk_capacity(store.stride),
        }
    }

    /// The largest nodes that are chunks, and the cells that are too full.
    pub fn group(&self, runs: Runs) -> Vec<Part> {
        let nodes = largest_nodes(&runs.counts(), self.capacity, &Territory::WHOLE);
        let extents = runs.extents(nodes.iter().map(|node| node.key));
        let part = |(node, extents): (CellGroup, _)| Part {
            key: node.key,
            extents,
            kind: PartKind::Chunk,
        };
        nodes.into_iter().zip(extents).map(part).collect()
    }

    /// Splits those of `parts` that are too full, until none is.
    pub fn refine(
        &self,
        mut parts: Vec<Part>,
        territory: &Territory,
        monitor: &Monitor,
    ) -> Result<Vec<Part>> {
        let is_too_full = |part: &Part| {
            part.kind == PartKind::Chunk && Extent::total(&part.extents) > self.capacity
        };
        loop {
            let full: Vec<Part> = parts.extract_if(.., |part| is_too_full(part)).collect();
            if full.is_empty() {
                raise_duplicates(&mut parts, territory);
                return Ok(parts);
            }
            let meter = monitor.begin(Phase::Splitting, points_of(&full))?;
            let splits = full.into_par_iter().map(|part| self.split(part, &meter));
            parts.extend(splits.collect::<Result<Vec<_>>>()?.into_iter().flatten());
        }
    }

    fn split(&self, part: Part, meter: &Meter) -> Result<Vec<Part>> {
        let points = Extent::total(&part.extents);
        let region = occupied_region(&part, &self.cube, self.store.reader(), meter)?;
        if region.level() == Cube::MAX_LEVEL {
            check_duplicates(points)?;
            meter.advance(points)?;
            return Ok(vec![Part {
                kind: PartKind::DuplicateLeaf { at: region },
                ..part
            }]);
        }
        let cells = GridCells::<SPLIT_DEPTH> {
            cube: self.cube,
            region,
        };
        let pieces = batches(&part.extents, 2 * PIECE_POINTS);
        let singly = (0..pieces.len()).map(|piece| piece..piece + 1).collect();
        let runs = self
            .distributor
            .run(&cells, points, singly, |piece, _, sink| {
                self.store.reader().prefetch(pieces[piece]);
                self.store.reader().stream(pieces[piece], sink)?;
                self.store.release(pieces[piece]);
                meter.advance(Extent::total(pieces[piece]))
            })?;
        Ok(self.group(runs))
    }
}

fn check_duplicates(points: u64) -> Result<()> {
    if points <= u32::MAX.into() {
        return Ok(());
    }
    let cause = format!(
        "{points} points share one position, and a node holds at most {}",
        u32::MAX
    );
    Err(Error::unsupported(
        "the inputs",
        cause,
        "Remove the duplicates.",
    ))
}

/// Makes each duplicate leaf the largest node without other points, whichever grid found it.
fn raise_duplicates(parts: &mut [Part], territory: &Territory) {
    parts.sort_by_key(|part| part.key);
    for place in 0..parts.len() {
        if parts[place].kind == PartKind::Chunk {
            continue;
        }
        let key_at = |place: Option<usize>| Some(parts.get(place?)?.key);
        let between_neighbours = Territory {
            before: key_at(place.checked_sub(1)).or(territory.before),
            after: key_at(Some(place + 1)).or(territory.after),
            ..*territory
        };
        let key = &mut parts[place].key;
        while let Some(parent) = key
            .parent()
            .filter(|&parent| between_neighbours.owns(parent))
        {
            *key = parent;
        }
    }
}

/// Neighbouring extents together, up to `most` points unless one alone has more.
pub(super) fn batches(extents: &[Extent], most: u64) -> Vec<&[Extent]> {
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
/// apart. Looking first saves copying a tight cluster once for every five levels above it.
fn occupied_region(
    part: &Part,
    cube: &Cube,
    reader: RecordReader,
    meter: &Meter,
) -> Result<NodeKey> {
    let mut steps = Aabb::EMPTY;
    let mut region = part.key;
    for extent in part.extents.chunks(1) {
        reader.stream(extent, &mut |records| {
            let positions = records.chunks_exact(reader.stride).map(position_of);
            steps = steps.union(&Aabb::around(
                positions.map(|position| DVec3::from(position.map(f64::from))),
            ));
            meter.advance(0)
        })?;
        region = cube.node_around(&steps);
        if region.level() < Cube::MAX_LEVEL.min(part.key.level() + 4) {
            return Ok(part.key);
        }
    }
    Ok(region)
}
