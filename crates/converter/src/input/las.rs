//! LAS, LAZ and COPC inputs.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use pc_format::{
    Dataset, las,
    record::Sink,
    storage::{Blob, LocalFile},
};

use super::{
    dataset,
    source::{Knowledge, ReadOptions, Reader, Source},
};
use crate::{Error, Result};

struct LasFile {
    path: PathBuf,
    reader: las::Reader,
}

pub(super) fn open(path: &Path, file: &LocalFile, options: &ReadOptions) -> Result<Source> {
    let reader = las::Reader::open(file)?;
    reader
        .warnings()
        .iter()
        .for_each(|warning| options.monitor.report(warning.clone()));
    if reader.is_copc() && !options.selection.is_everything() {
        // As an octree, it has levels, and nodes that need not be read.
        return dataset::open(Dataset::open(path)?, options);
    }
    let description = reader.description().clone();
    let points = reader.points();
    if points == 0 {
        return Err(match description.claimed_points() {
            0 => Error::empty(file.name()),
            claimed => Error::empty(file.name()).advise(format_args!(
                "It may be truncated: its header counts {claimed}."
            )),
        });
    }
    // The count of an uncompressed file has been checked against its size.
    let claimed = if reader.is_compressed() {
        description.claimed_points()
    } else {
        points
    };
    let format = format_name(&reader);
    let attributes = description.attributes().to_vec();
    let mut source = Source::new(
        path,
        format,
        description.grid(),
        attributes,
        Arc::new(LasFile {
            path: path.into(),
            reader,
        }),
    );
    source.points = points;
    source.bounds = description.claimed_bounds();
    source.knowledge = Knowledge::Claimed(claimed);
    source.describe_as_las(&description);
    Ok(source)
}

fn format_name(reader: &las::Reader) -> String {
    let kind = match (reader.is_copc(), reader.is_compressed()) {
        (true, _) => "COPC, LAZ",
        (_, true) => "LAZ",
        _ => "LAS",
    };
    let description = reader.description();
    format!(
        "{kind} 1.{}, point format {}",
        description.minor_version(),
        description.point_format()
    )
}

impl Reader for LasFile {
    fn pieces(&self) -> usize {
        self.reader.pieces()
    }

    fn read(&self, piece: usize, sink: Sink) -> Result<()> {
        self.reader.read(&LocalFile::open(&self.path)?, piece, sink)
    }
}
