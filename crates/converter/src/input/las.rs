//! LAS, LAZ and COPC inputs.

use std::{ops::Range, sync::Arc};

use pc_format::{
    las,
    record::{BATCH_BYTES, Schema, Sink},
};

use super::{
    ahead::ReadAhead,
    dataset,
    file::ScanFile,
    source::{Knowledge, ReadOptions, Reader, Source},
};
use crate::{Error, Result};

/// Sixteen usual chunks of point format 8 fit, and so does a worker's share of the memory.
const MOST_BYTES_AHEAD: u64 = 42 << 20;

struct LasFile {
    scan: ScanFile,
    reader: las::Reader,
}

pub(super) fn open(scan: &ScanFile, options: &ReadOptions) -> Result<Source> {
    let file = &*scan.open()?;
    let mut reader = las::Reader::open(file)?;
    reader
        .warnings()
        .iter()
        .for_each(|warning| options.monitor.report(warning.clone()));
    if reader.is_copc() && options.may_skip_nodes() {
        // As an octree, it has levels, and nodes that need not be read.
        return dataset::open(scan.as_dataset()?, options);
    }
    let description = reader.description().clone();
    if let Some(names) = options.needed(description.attributes()) {
        reader.need_only(&names);
    }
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
        scan.path(),
        format,
        description.grid(),
        attributes,
        Arc::new(LasFile {
            scan: scan.clone(),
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

    fn pieces_at_once(&self, first: usize) -> usize {
        self.reader
            .best_together(first, MOST_BYTES_AHEAD)
            .len()
            .max(1)
    }

    fn read(&self, piece: usize, ahead: &mut ReadAhead, sink: Sink) -> Result<()> {
        let file = &*self.scan.open()?;
        if ahead.wants_glimpse {
            return self.reader.glimpse(file, piece, sink);
        }
        let stride = self.reader.description().attributes().stride();
        let read_all = |expected: Range<usize>, records: &mut _| {
            let end = self.reader.best_together(piece, MOST_BYTES_AHEAD).end;
            self.reader
                .read_together(file, piece..end.min(expected.end), records)
        };
        match ahead.records(piece, read_all)? {
            Some(records) => records
                .chunks(BATCH_BYTES.next_multiple_of(stride))
                .try_for_each(sink),
            None => self.reader.read(file, piece, sink),
        }
    }
}
