//! Groups cells into chunks, and splits the cells that are too full.

use pc_format::{Aabb, DVec3, ErrorKind, NodeKey, internal::position_of};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{
    Cube, Extent,
    distribute::{Distributor, Runs},
};
use crate::{Error, Monitor, Phase, Result, build::LEAF_POINTS, input::PIECE_POINTS, monitor::Meter};

/// Small enough for a chunk to stay in the processor's last cache, and for many to share a small
/// budget. It must not depend on the budget, as it decides the order of nodes in the output.
const CHUNK_BYTES: u64 = 16 << 20;
const CHUNK_POINTS: u64 = 500_000;

/// A node with all the points inside it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Part {
    #[serde(with = "crate::build::node_name")]
    pub key: NodeKey,
    pub extents: Vec<Extent>,
    /// Too many points for a chunk, but all in one place: one leaf, which is never held whole.
    pub is_pile: bool,
}

/// All that building needs to know of the input.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub cube: Cube,
    /// Disjoint, and together all points.
    pub parts: Vec<Part>,
    /// The lowest and highest numbers of each attribute.
    pub ranges: Vec<(Vec<f64>, Vec<f64>)>,
    pub mixed_color_depth: bool,
}

impl Plan {
    pub fn points(&self) -> u64 {
        self.parts.iter().map(|part| Extent::points(&part.extents)).sum()
    }
}

/// Cuts the points of `runs` into parts that each fit one task.
pub(super) fn cut(distributor: &Distributor, runs: Runs, monitor: &Monitor) -> Result<Vec<Part>> {
    let stride = distributor.store.stride;
    let capacity = (CHUNK_BYTES / stride as u64).clamp(LEAF_POINTS as u64, CHUNK_POINTS);
    let (mut done, mut fresh) = (Vec::new(), group(&runs, stride, capacity));
    drop(runs);
    loop {
        let (full, fitting): (Vec<Part>, Vec<Part>) =
            fresh.into_iter().partition(|part| !part.is_pile && Extent::points(&part.extents) > capacity);
        done.extend(fitting);
        if full.is_empty() {
            return Ok(done);
        }
        let meter =
            monitor.begin(Phase::Splitting, full.iter().map(|part| Extent::points(&part.extents)).sum())?;
        let parts: Result<Vec<_>> =
            full.into_par_iter().map(|part| split(distributor, part, capacity, &meter)).collect();
        fresh = parts?.concat();
    }
}

/// The largest nodes with at most `capacity` points, and the cells with more.
fn group(runs: &Runs, stride: usize, capacity: u64) -> Vec<Part> {
    let before = runs.cumulative_counts();
    let (mut keys, mut first_cells) = (Vec::new(), Vec::new());
    let mut pending = vec![(runs.region, 0, before.len() - 1)];
    while let Some((key, first, cells)) = pending.pop() {
        let points = before[first + cells] - before[first];
        if points > capacity && cells > 1 && key.level() < Cube::MAX_LEVEL {
            pending.extend(
                (0..8)
                    .rev()
                    .map(|octant| (key.child(octant), first + usize::from(octant) * cells / 8, cells / 8)),
            );
        } else if points > 0 {
            keys.push(key);
            first_cells.push(first as u32);
        }
    }
    keys.into_iter()
        .zip(runs.extents(&first_cells, stride))
        .map(|(key, extents)| Part { key, extents, is_pile: false })
        .collect()
}

fn split(distributor: &Distributor, part: Part, capacity: u64, meter: &Meter) -> Result<Vec<Part>> {
    let (store, points) = (distributor.store, Extent::points(&part.extents));
    let Some(region) = occupied_region(distributor, &part, meter)? else {
        if points > u32::MAX.into() {
            let cause =
                format!("{points} points share one position, and a Potree node holds at most {}", u32::MAX);
            return Err(Error::new(ErrorKind::Unsupported, "the inputs", cause, "Remove the duplicates."));
        }
        return meter.advance(points).map(|()| vec![Part { is_pile: true, ..part }]);
    };
    let mut filled = 0;
    let pieces: Vec<&[Extent]> = part
        .extents
        .chunk_by(|extent, next| {
            filled += u64::from(extent.1);
            let joins = filled + u64::from(next.1) <= 2 * PIECE_POINTS;
            filled *= u64::from(joins);
            joins
        })
        .collect();
    let runs = distributor.run(region, points, pieces.len(), |piece, sink| {
        store.stream(pieces[piece], sink)?;
        store.release(pieces[piece]);
        meter.advance(Extent::points(pieces[piece]))
    })?;
    Ok(group(&runs, store.stride, capacity))
}

/// The node to lay the finer grid over, or `None` if the points cannot be told apart. Looking first
/// saves copying a tight cluster once for every six levels above it.
fn occupied_region(distributor: &Distributor, part: &Part, meter: &Meter) -> Result<Option<NodeKey>> {
    let (mut steps, mut region) = (Aabb::EMPTY, part.key);
    for extent in part.extents.chunks(1) {
        distributor.store.stream(extent, &mut |records| {
            let positions = records.chunks_exact(distributor.store.stride).map(position_of);
            steps = steps.union(&Aabb::around(positions.map(|p| DVec3::from(p.map(f64::from)))));
            meter.advance(0)
        })?;
        region = distributor.cube.node_around(&steps);
        if region.level() < Cube::MAX_LEVEL.min(part.key.level() + 4) {
            return Ok(Some(part.key));
        }
    }
    Ok((region.level() < Cube::MAX_LEVEL).then_some(region))
}
