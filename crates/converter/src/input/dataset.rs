//! A dataset of any kind as an input, to upgrade it or to merge new scans with it.

use std::{path::Path, sync::Arc};

use pc_format::{Dataset, Node, NodeKey, Query};

use super::{PIECE_POINTS, Reader, Sink, Source};
use crate::{Error, Monitor, Result, crs::Crs};

struct DatasetReader {
    dataset: Dataset,
    /// Keys, as nodes would keep the whole hierarchy in memory.
    pieces: Vec<Vec<NodeKey>>,
}

/// Warns if the nodes of `dataset` hold fewer `points` than it states. Potree 1.x's nodes count too few.
pub(crate) fn warn_of_shortfall(dataset: &Dataset, points: u64, monitor: &Monitor) {
    let stated = dataset.metadata().points;
    if points < stated && dataset.kind() != "Potree 1.x" {
        monitor.warn(
            dataset.name(),
            format_args!("it states {stated} points, but its nodes hold {points}; it may be damaged"),
        );
    }
}

pub(super) fn open(path: &Path, monitor: &Monitor) -> Result<Source> {
    let dataset = Dataset::open(path)?;
    let (mut pieces, mut points, mut filled) = (Vec::<Vec<NodeKey>>::new(), 0, PIECE_POINTS);
    for node in
        dataset.nodes(Query::all()).filter(|node| !node.as_ref().is_ok_and(|node| node.point_count() == 0))
    {
        let node = node?;
        if filled >= PIECE_POINTS {
            pieces.push(Vec::new());
            filled = 0;
        }
        pieces.last_mut().into_iter().for_each(|piece| piece.push(node.key()));
        (points, filled) = (points + u64::from(node.point_count()), filled + u64::from(node.point_count()));
    }
    if points == 0 {
        return Err(Error::empty(dataset.name()));
    }
    warn_of_shortfall(&dataset, points, monitor);
    let (metadata, reader) =
        (dataset.metadata(), Arc::new(DatasetReader { dataset: dataset.clone(), pieces }));
    Ok(Source {
        points,
        bounds: metadata.bounds(),
        crs: Crs::parse(&metadata.projection),
        scans: metadata.scans.clone(),
        dataset: Some(dataset.clone()),
        kept: dataset.sources()?.unwrap_or_default(),
        ..Source::new(
            Path::new(dataset.name()),
            dataset.kind().into(),
            metadata.grid,
            metadata.attributes.clone(),
            reader,
        )
    })
}

impl Reader for DatasetReader {
    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn read(&self, piece: usize, sink: Sink) -> Result<()> {
        // The nodes down to the last one; its neighbours share most of them.
        let mut path: Vec<Node> = vec![self.dataset.root()];
        for &key in &self.pieces[piece] {
            path.retain(|node| node.key().contains(key));
            for level in path.len() as u8..=key.level() {
                let child = self.dataset.child(&path[path.len() - 1], key.ancestor(level).octant())?;
                path.push(
                    child
                        .ok_or_else(|| Error::damaged(self.dataset.name(), "it changed while it was read"))?,
                );
            }
            self.dataset.read_in_parts(&path[path.len() - 1]).try_for_each(|points| sink(points?.bytes()))?;
        }
        Ok(())
    }
}
