//! Compresses a node.

use super::{
    columns::{columns, position_code},
    stream::Stream,
};
use crate::{
    Attribute, Result,
    model::{bytes::Sink, names, order::in_order_of_time, schema::Schema},
    sink::{NodeRecords, hold},
};

/// A column is compressed in blocks of this size, however its records arrive.
const BLOCK_BYTES: usize = 1 << 20;

/// Even no records give a stream of one byte. A node that is too large to hold keeps its order, and
/// is read once for each column.
pub fn encode(attributes: &[Attribute], node: &mut dyn NodeRecords, out: Sink) -> Result<()> {
    let stride = attributes.stride();
    let held = hold(node, stride)?.map(|records| sorted(attributes, records));
    let mut stream = Stream::new();
    let mut raw = Vec::new();
    for column in columns(attributes) {
        let mut add = |records: &[u8]| {
            column.append(records.chunks_exact(stride), &mut raw);
            for block in raw.chunks_exact(BLOCK_BYTES) {
                out(stream.add(block, column.coded_size))?;
            }
            raw.drain(..raw.len() / BLOCK_BYTES * BLOCK_BYTES);
            Ok(())
        };
        match &held {
            Some(records) => add(records)?,
            None => node.read(&mut add)?,
        }
        out(stream.add(&raw, column.coded_size))?;
        raw.clear();
    }
    out(stream.finish())
}

/// In the order of scanning, every column changes smoothly. Without times, only neighbours are
/// alike.
fn sorted(attributes: &[Attribute], records: Vec<u8>) -> Vec<u8> {
    let all = || records.chunks_exact(attributes.stride());
    let has_times = attributes
        .field(names::GPS_TIME)
        .is_some_and(|time| all().any(|record| time.bytes(record) != time.bytes(&records)));
    if has_times {
        return in_order_of_time(attributes, records);
    }
    let mut sorted: Vec<&[u8]> = all().collect();
    sorted.sort_by_cached_key(|record| position_code(record));
    sorted.concat()
}
