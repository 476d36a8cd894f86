//! Decompresses a node, whole or in parts.

use std::{
    io::{self, Read},
    sync::Arc,
};

use brotli_decompressor::Decompressor;

use super::columns::{Column, columns};
use crate::{
    Attribute, Error, Result,
    model::{backend::Parts, node::Entry, schema::Schema},
    storage::Blob,
};

const BUFFER_BYTES: usize = 1 << 16;

fn damaged(octree: &dyn Blob, entry: &Entry) -> Error {
    let cause = format!(
        "node {} does not decode to its {} points",
        entry.key, entry.points
    );
    Error::damaged(octree.name(), cause)
}

/// All records of a node.
pub fn decode(attributes: &[Attribute], octree: &dyn Blob, entry: &Entry) -> Result<Vec<u8>> {
    let points = entry.points as usize;
    let stride = attributes.stride();
    if entry.span.size > 1024 + 2 * (points * stride) as u64 {
        return Err(damaged(octree, entry));
    }
    let encoded = octree.read(entry.span.offset, entry.span.size)?;
    let expected: usize = columns(attributes)
        .map(|column| column.coded_size * points)
        .sum();
    // The buffer grows with what is really there, so an absurd count allocates nothing.
    let mut raw = Vec::new();
    let length = Decompressor::new(&encoded[..], BUFFER_BYTES)
        .take(expected as u64 + 1)
        .read_to_end(&mut raw);
    if length.ok() != Some(expected) {
        return Err(damaged(octree, entry));
    }
    let mut records = vec![0; points * stride];
    let mut rest = &raw[..];
    for column in columns(attributes) {
        let (coded, later) = rest.split_at(column.coded_size * points);
        column.fill(coded, records.chunks_exact_mut(stride));
        rest = later;
    }
    Ok(records)
}

/// The records of a large node, `part_points` at a time. Each column gets a decompressor of its
/// own, which first skips the columns before it. That costs time, and keeps the node out of memory.
pub fn decode_in_parts(
    attributes: &[Attribute],
    octree: Arc<dyn Blob>,
    entry: &Entry,
    part_points: u64,
) -> Parts {
    let points = u64::from(entry.points);
    let mut start = 0;
    let mut readers = Vec::new();
    for column in columns(attributes) {
        let span = SpanReader {
            blob: octree.clone(),
            next: entry.span.offset,
            left: entry.span.size,
        };
        readers.push(ColumnReader {
            column,
            stream: Decompressor::new(span, BUFFER_BYTES),
            skip: start,
        });
        start += column.coded_size as u64 * points;
    }
    let stride = attributes.stride();
    let entry = entry.clone();
    Box::new((0..points).step_by(part_points as usize).map(move |first| {
        let count = part_points.min(points - first);
        let mut records = vec![0; count as usize * stride];
        let mut read = || {
            readers
                .iter_mut()
                .try_for_each(|reader| reader.fill(&mut records, stride))?;
            match readers.last_mut() {
                Some(last) if first + count == points => last.expect_end(),
                _ => Ok(()),
            }
        };
        read().map_err(|error| {
            error
                .downcast()
                .unwrap_or_else(|error| damaged(&*octree, &entry).with_source(error))
        })?;
        Ok(records)
    }))
}

struct ColumnReader {
    column: Column,
    stream: Decompressor<SpanReader>,
    /// Bytes of earlier columns that are yet to be passed over.
    skip: u64,
}

impl ColumnReader {
    fn fill(&mut self, records: &mut [u8], stride: usize) -> io::Result<()> {
        let skip = std::mem::take(&mut self.skip);
        io::copy(&mut (&mut self.stream).take(skip), &mut io::sink())?;
        let mut coded = vec![0; records.len() / stride * self.column.coded_size];
        self.stream.read_exact(&mut coded)?;
        self.column.fill(&coded, records.chunks_exact_mut(stride));
        Ok(())
    }

    fn expect_end(&mut self) -> io::Result<()> {
        match self.stream.read(&mut [0])? {
            0 => Ok(()),
            _ => Err(io::ErrorKind::InvalidData.into()),
        }
    }
}

/// A range of a blob, as a stream.
struct SpanReader {
    blob: Arc<dyn Blob>,
    next: u64,
    left: u64,
}

impl Read for SpanReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.left.min(buffer.len() as u64);
        self.blob
            .check_range(self.next, length)
            .map_err(io::Error::other)?;
        self.blob
            .read_into(self.next, &mut buffer[..length as usize])
            .map_err(io::Error::other)?;
        self.next += length;
        self.left -= length;
        Ok(length as usize)
    }
}
