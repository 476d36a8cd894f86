//! A dataset of any format as an input: to export it, to upgrade it, or to merge new scans with it.

use std::{
    ops::Range,
    sync::{Arc, Mutex},
};

use pc_format::{Dataset, DatasetFormat, Node, NodeKey, Sieve, names, record::Sink};

use super::ahead::ReadAhead;
use super::source::{PIECE_POINTS, ReadOptions, Reader, Source};
use crate::{
    Error, Monitor, Result, Selection, WarningCode,
    crs::{Crs, localize},
    lock,
};

/// About so many bytes of records of a remote dataset are on their way before their turn.
const BYTES_AHEAD: u64 = 40 << 20;

struct DatasetReader {
    dataset: Dataset,
    /// Keys, as nodes would keep the whole hierarchy in memory.
    pieces: Vec<Vec<NodeKey>>,
    points: u64,
    /// The pieces that were last asked for ahead of their turn.
    prefetched: Mutex<Range<usize>>,
}

pub(super) fn open(dataset: Dataset, options: &ReadOptions) -> Result<Source> {
    let needed = options.needed(&dataset.metadata().attributes);
    let view = needed.map_or_else(|| dataset.clone(), |names| dataset.needing(&names));
    let crs = Crs::of_dataset(&dataset);
    let sieve = node_sieve(&dataset, crs.as_ref(), options);
    let reader = DatasetReader::new(view, &options.selection, sieve)?;
    let metadata = dataset.metadata();
    let points = reader.points;
    if !options.may_skip_nodes() {
        if points == 0 {
            return Err(Error::empty(dataset.name()));
        }
        // The nodes of Potree 1.x count too few.
        if points < metadata.points && dataset.format() != DatasetFormat::Potree1 {
            let message = format!(
                "it states {} points, but its nodes hold {points}; it may be damaged",
                metadata.points
            );
            options
                .monitor
                .about(dataset.name())
                .warn(WarningCode::WrongPointCount, message);
        }
    }
    let attributes = metadata.attributes.clone();
    let mut source = Source::new(
        dataset.name().as_ref(),
        dataset.kind().into(),
        metadata.grid,
        attributes,
        Arc::new(reader),
    );
    source.points = points;
    source.bounds = metadata.bounds();
    source.crs = crs;
    source.scans = metadata.scans.clone();
    source.kept = dataset.sources()?.unwrap_or_default();
    source.is_las = dataset.format() == DatasetFormat::Copc;
    source.is_from_las = source.kept.descriptions().any(|file| file.is_some());
    source.has_ranges = metadata.has_exact_ranges;
    source.has_mixed_colors = metadata.mixed_color_depth && metadata.has_exact_ranges;
    source.clock = metadata
        .attribute(names::GPS_TIME)
        .and_then(|_| source.kept.clock());
    source.dataset = Some(dataset);
    Ok(source)
}

/// What the filter says of places. Its attributes may be another input's, and merging may change
/// values and supply the CRS, so any doubt leaves it to the cloud.
fn node_sieve(dataset: &Dataset, crs: Option<&Crs>, options: &ReadOptions) -> Option<Sieve> {
    let mut metadata = dataset.metadata().clone();
    metadata.has_exact_ranges = false;
    let mut filter = localize(&options.filter, crs, &options.grids, &Monitor::default()).ok()?;
    filter.polygon.take_if(|polygon| {
        crs.is_none() && polygon.bounds().intersection(&metadata.cube).is_empty()
    });
    filter.sieve(&metadata).ok()
}

impl DatasetReader {
    /// Groups the nodes that may hold selected points into pieces.
    fn new(dataset: Dataset, selection: &Selection, sieve: Option<Sieve>) -> Result<Self> {
        let mut pieces = Vec::new();
        let mut piece = Vec::new();
        let mut piece_start = 0;
        let mut points = 0;
        for node in selection.nodes(&dataset) {
            let node = node?;
            if sieve
                .as_ref()
                .is_some_and(|sieve| !sieve.may_match(&dataset.node_bounds(&node)))
            {
                continue;
            }
            piece.extend((node.point_count() > 0).then(|| node.key()));
            points += u64::from(node.point_count());
            if points - piece_start >= PIECE_POINTS {
                pieces.push(std::mem::take(&mut piece));
                piece_start = points;
            }
        }
        pieces.extend((!piece.is_empty()).then_some(piece));
        Ok(Self {
            dataset,
            pieces,
            points,
            prefetched: Mutex::default(),
        })
    }

    fn nodes_of(&self, piece: usize) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        // The nodes down to the last one; its neighbours share most of them.
        let mut path: Vec<Node> = vec![self.dataset.root()];
        for &key in &self.pieces[piece] {
            path.retain(|node| node.key().contains(key));
            for level in path.len() as u8..=key.level() {
                let child = self
                    .dataset
                    .child(&path[path.len() - 1], key.ancestor(level).octant())?;
                path.push(child.ok_or_else(|| {
                    Error::damaged(self.dataset.name(), "it changed while it was read")
                })?);
            }
            nodes.extend(path.last().cloned());
        }
        Ok(nodes)
    }

    /// Asks for the pieces that follow `piece`, several at a time so that they share requests.
    fn prefetch_after(&self, piece: usize) -> Result<()> {
        let piece_bytes = PIECE_POINTS * self.dataset.metadata().record_size() as u64;
        let count = (BYTES_AHEAD / piece_bytes) as usize;
        let wanted = piece + 1..self.pieces.len().min(piece + 1 + count);
        let mut prefetched = lock(&self.prefetched);
        // Threads finish out of order, but a new pass starts far behind.
        let is_same_pass = piece + rayon::current_num_threads() >= prefetched.start;
        let first = if is_same_pass {
            wanted.start.max(prefetched.end)
        } else {
            wanted.start
        };
        if first > wanted.start + count / 2 {
            return Ok(());
        }
        *prefetched = wanted.clone();
        drop(prefetched);
        let nodes = (first..wanted.end).map(|piece| self.nodes_of(piece));
        self.dataset
            .prefetch(&nodes.collect::<Result<Vec<_>>>()?.concat());
        Ok(())
    }
}

impl Reader for DatasetReader {
    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn read(&self, piece: usize, _: &mut ReadAhead, sink: Sink) -> Result<()> {
        let nodes = self.nodes_of(piece)?;
        if self.dataset.is_remote() {
            self.dataset.prefetch(&nodes);
            self.prefetch_after(piece)?;
        }
        let mut parts = nodes
            .iter()
            .flat_map(|node| self.dataset.read_in_parts(node));
        parts.try_for_each(|points| sink(points?.bytes()))
    }
}
