//! Reads the vertices of a PLY file.

use std::io::{self, Read, Seek, SeekFrom};

use pc_format::{DVec3, IoContext};

use super::header::{Element, Encoding};
use crate::{
    Result,
    input::{
        batch::{Batch, BatchSink, Place},
        file::{FileReader, ScanFile},
        table::{RowSink, Rows, batch_by_row},
        text::{BadRows, Lines, Stretch, number},
    },
};

pub(super) struct PlyRows {
    pub scan: ScanFile,
    pub encoding: Encoding,
    pub vertex: Element,
    pub pieces: Vec<Stretch>,
    /// The properties of x, y and z, and of each column.
    pub axes: [Option<usize>; 3],
    pub columns: Vec<usize>,
    pub bad_rows: BadRows,
}

pub(super) fn reader_at(scan: &ScanFile, offset: u64) -> Result<FileReader> {
    let mut reader = scan.reader()?;
    reader
        .seek(SeekFrom::Start(offset))
        .at(scan.path())
        .map(|_| reader)
}

pub(super) fn read_binary(
    reader: &mut FileReader,
    encoding: Encoding,
    element: &Element,
    values: &mut [f64],
) -> io::Result<()> {
    for (property, value) in element.properties.iter().zip(values) {
        let scalar = property.length.unwrap_or(property.scalar);
        let mut buffer = [0; 8];
        let bytes = &mut buffer[..scalar.size()];
        reader.read_exact(bytes)?;
        if encoding == Encoding::BigEndian {
            bytes.reverse();
        }
        *value = scalar.read(bytes, 0);
        if property.length.is_some() {
            reader.seek_relative(i64::from(*value as u32) * property.scalar.size() as i64)?;
        }
    }
    Ok(())
}

fn read_text(line: &str, element: &Element, values: &mut [f64]) -> Result<(), String> {
    let mut words = line.split_ascii_whitespace();
    for (property, value) in element.properties.iter().zip(values) {
        let word = words
            .next()
            .ok_or_else(|| format!("'{}' is missing; the file may be truncated", property.name))?;
        *value = number(word, word.contains(','))
            .ok_or_else(|| format!("'{word:.40}' is not a number"))?;
        if property.length.is_some() {
            words.by_ref().take(*value as usize).for_each(drop);
        }
    }
    words.next().map_or(Ok(()), |_| {
        Err("it has more numbers than the header has properties".into())
    })
}

fn swap_bytes(records: &mut [u8], stride: usize, places: &[Place]) {
    for record in records.chunks_exact_mut(stride) {
        places
            .iter()
            .for_each(|place| record[place.at..][..place.scalar.size()].reverse());
    }
}

impl Rows for PlyRows {
    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    /// Binary vertices without lists are records of one size, and are read a column at a time.
    fn batches(&self, piece: usize, batch: &mut Batch, sink: BatchSink) -> Result<()> {
        let Some(places) = self
            .vertex
            .places()
            .filter(|_| self.encoding != Encoding::Text)
        else {
            return batch_by_row(batch, sink, |row| self.rows(piece, row));
        };
        let Stretch { offset, rows, .. } = self.pieces[piece];
        let stride = self.vertex.least_size() as usize;
        let file = self.scan.open()?;
        let mut records = Vec::new();
        for first in (0..rows).step_by(batch.capacity) {
            batch.rows = batch.capacity.min((rows - first) as usize);
            records.resize(batch.rows * stride, 0);
            file.read_into(offset + first * stride as u64, &mut records)?;
            if self.encoding == Encoding::BigEndian {
                swap_bytes(&mut records, stride, &places);
            }
            let properties = self
                .axes
                .into_iter()
                .chain(self.columns.iter().copied().map(Some));
            for (column, property) in properties.enumerate() {
                match property {
                    Some(property) => {
                        places[property].read(&records, stride, batch.column_mut(column))
                    }
                    None => batch.column_mut(column).fill(0.0),
                }
            }
            batch.flush(sink)?;
        }
        Ok(())
    }
}

impl PlyRows {
    fn rows(&self, piece: usize, sink: RowSink) -> Result<()> {
        let piece = self.pieces[piece];
        let mut values = vec![0.0; self.vertex.properties.len()];
        let mut row = vec![0.0; self.columns.len()];
        let mut give = |values: &[f64]| {
            row.iter_mut()
                .zip(&self.columns)
                .for_each(|(value, &property)| *value = values[property]);
            sink(
                DVec3::from(
                    self.axes
                        .map(|axis| axis.map_or(0.0, |property| values[property])),
                ),
                &row,
            )
        };
        if self.encoding == Encoding::Text {
            return Lines::open(&self.scan)?.for_each(piece, &self.bad_rows, |line| {
                read_text(line, &self.vertex, &mut values).map(|()| give(&values))
            });
        }
        let mut reader = reader_at(&self.scan, piece.offset)?;
        (0..piece.rows).try_for_each(|_| {
            read_binary(&mut reader, self.encoding, &self.vertex, &mut values)
                .at(self.scan.path())
                .and_then(|()| give(&values))
        })
    }
}
