//! A dataset of any format as an input: to export it, to upgrade it, or to merge new scans with it.

use std::sync::Arc;

use pc_format::{Dataset, DatasetFormat, Node, NodeKey, record::Sink};

use super::ahead::ReadAhead;
use super::source::{PIECE_POINTS, ReadOptions, Reader, Source};
use crate::{Error, Result, Selection, WarningCode, crs::Crs};

struct DatasetReader {
    dataset: Dataset,
    /// Keys, as nodes would keep the whole hierarchy in memory.
    pieces: Vec<Vec<NodeKey>>,
    points: u64,
}

pub(super) fn open(dataset: Dataset, options: &ReadOptions) -> Result<Source> {
    let needed = options.needed(&dataset.metadata().attributes);
    let view = needed.map_or_else(|| dataset.clone(), |names| dataset.needing(&names));
    let reader = DatasetReader::new(view, &options.selection)?;
    let metadata = dataset.metadata();
    let points = reader.points;
    if options.selection.is_everything() {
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
    source.crs = Crs::of_dataset(&dataset);
    source.scans = metadata.scans.clone();
    source.kept = dataset.sources()?.unwrap_or_default();
    source.is_las = dataset.format() == DatasetFormat::Copc;
    source.dataset = Some(dataset);
    Ok(source)
}

impl DatasetReader {
    /// Groups the nodes that may hold selected points into pieces.
    fn new(dataset: Dataset, selection: &Selection) -> Result<Self> {
        let mut pieces = Vec::new();
        let mut piece = Vec::new();
        let mut piece_start = 0;
        let mut points = 0;
        for node in selection.nodes(&dataset) {
            let node = node?;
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
        })
    }
}

impl Reader for DatasetReader {
    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn read(&self, piece: usize, _: &mut ReadAhead, sink: Sink) -> Result<()> {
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
            self.dataset
                .read_in_parts(&path[path.len() - 1])
                .try_for_each(|points| sink(points?.bytes()))?;
        }
        Ok(())
    }
}
