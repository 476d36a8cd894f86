//! Compresses a node.

use std::io::Write;

use brotli::{BrotliCompress, CompressorWriter, enc::BrotliEncoderParams};

use super::columns::{Column, columns, position_code};
use crate::{
    Attribute, Error, Result,
    model::{
        bytes::{Sink, get},
        names,
        schema::Schema,
    },
    sink::{NodeRecords, hold},
};

/// 3 and 4 are slower and no smaller on points; 5 saves 4% in four times as long.
const QUALITY: i32 = 2;
/// The window of a node that is too large to hold. Reading one in parts takes a window for each
/// column.
const STREAMED_WINDOW_BITS: i32 = 18;
/// The compressor's output depends on how its input is cut, so it always gets this much at once.
const STREAMED_BLOCK_BYTES: usize = 1 << 16;
/// The shortest stream: a window size, and a last block that is empty.
const EMPTY_STREAM: [u8; 1] = [0b110];

/// Even no records give a stream of one byte.
pub fn encode(attributes: &[Attribute], node: &mut dyn NodeRecords, out: Sink) -> Result<()> {
    if node.size() == 0 {
        return out(&EMPTY_STREAM);
    }
    match hold(node, attributes.stride())? {
        Some(records) => out(&encode_sorted(attributes, &records)?),
        None => encode_streamed(attributes, node, out),
    }
}

fn failure(error: std::io::Error) -> Error {
    Error::io("Brotli", error)
}

/// In the order of scanning, every column changes smoothly. Without times, only neighbours are
/// alike.
fn sorted<'a>(attributes: &[Attribute], records: &'a [u8]) -> Vec<&'a [u8]> {
    let time = attributes
        .field(names::GPS_TIME)
        .filter(|time| time.attribute.size() == 8);
    let mut sorted: Vec<&[u8]> = records.chunks_exact(attributes.stride()).collect();
    sorted.sort_by_cached_key(|record| {
        (
            time.map_or(0, |time| get::<u64>(record, time.offset)),
            position_code(record),
        )
    });
    sorted
}

fn encode_sorted(attributes: &[Attribute], records: &[u8]) -> Result<Vec<u8>> {
    let sorted = sorted(attributes, records);
    let mut raw = Vec::with_capacity(
        columns(attributes)
            .map(|column| column.coded_size * sorted.len())
            .sum(),
    );
    for column in columns(attributes) {
        column.append(sorted.iter().copied(), &mut raw);
    }
    let parameters = BrotliEncoderParams {
        quality: QUALITY,
        lgwin: (raw.len().max(1).ilog2() as i32 + 1).clamp(10, 22),
        size_hint: raw.len(),
        ..Default::default()
    };
    let mut encoded = Vec::new();
    BrotliCompress(&mut &raw[..], &mut encoded, &parameters).map_err(failure)?;
    Ok(encoded)
}

/// Goes through the records once for each column, and keeps their order.
fn encode_streamed(attributes: &[Attribute], node: &mut dyn NodeRecords, out: Sink) -> Result<()> {
    let parameters = BrotliEncoderParams {
        quality: QUALITY,
        lgwin: STREAMED_WINDOW_BITS,
        ..Default::default()
    };
    let mut compressor =
        CompressorWriter::with_params(Vec::new(), STREAMED_BLOCK_BYTES, &parameters);
    let stride = attributes.stride();
    let mut raw = Vec::new();
    let mut compress_column = |column: Column| {
        node.read(&mut |records| {
            column.append(records.chunks_exact(stride), &mut raw);
            for block in raw.chunks_exact(STREAMED_BLOCK_BYTES) {
                compressor.write_all(block).map_err(failure)?;
            }
            raw.drain(..raw.len() / STREAMED_BLOCK_BYTES * STREAMED_BLOCK_BYTES);
            out(&std::mem::take(compressor.get_mut()))
        })
    };
    columns(attributes).try_for_each(&mut compress_column)?;
    compressor.write_all(&raw).map_err(failure)?;
    out(&compressor.into_inner())
}
