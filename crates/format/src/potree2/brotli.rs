//! Potree's Brotli encoding: a node is one stream of whole columns, with position and colour Morton-coded.

use std::io::Read;

use crate::{
    Attribute, ScalarType,
    attribute::{Schema, names},
    bytes::{copy_record, get, position_of, put},
};

/// 3 and 4 are slower and no smaller on points; 5 saves 4% in four times as long.
const QUALITY: i32 = 2;

#[derive(PartialEq)]
enum Column {
    /// The high halves of x, y and z in one word, and the low halves in another.
    Position,
    Color,
    Plain,
}

/// Each attribute's kind of column, its place and size in a record, and its size in the stream.
fn columns(attributes: &[Attribute]) -> impl Iterator<Item = (Column, usize, usize, usize)> {
    attributes.placed().map(|(at, a)| match (&*a.name, a.scalar, a.elements) {
        (names::POSITION, ..) => (Column::Position, at, 12, 16),
        (names::RGB, ScalarType::U16, 3) => (Column::Color, at, 6, 8),
        _ => (Column::Plain, at, a.size(), a.size()),
    })
}

const MASKS: [(u32, u64); 5] = [
    (0, 0xFFFF),
    (16, 0x0000_FF00_00FF),
    (8, 0x00F0_0F00_F00F),
    (4, 0x0C30_C30C_30C3),
    (2, 0x2492_4924_9249),
];

/// The first value takes the lowest bit.
fn interleave(values: [u16; 3]) -> u64 {
    let spread = |value: u16| {
        MASKS[1..].iter().fold(u64::from(value), |bits, (shift, mask)| (bits | bits << shift) & mask)
    };
    spread(values[0]) | spread(values[1]) << 1 | spread(values[2]) << 2
}

fn separate(code: u64) -> [u16; 3] {
    [0, 1, 2].map(|axis| {
        (1..5)
            .rev()
            .fold(code >> axis & MASKS[4].1, |bits, step| (bits | bits >> MASKS[step].0) & MASKS[step - 1].1)
            as u16
    })
}

fn position_code(record: &[u8]) -> [u64; 2] {
    let position = position_of(record);
    [interleave(position.map(|c| (c >> 16) as u16)), interleave(position.map(|c| c as u16))]
}

/// Encodes `records`, in the order that compresses best. Even no records give a stream of some bytes,
/// which matters: Potree's viewer loses the subtree of a node without any.
pub(super) fn encode(attributes: &[Attribute], records: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut sorted: Vec<_> =
        records.chunks_exact(attributes.stride()).map(|record| (position_code(record), record)).collect();
    // In the order of scanning, every column changes smoothly. Without times, only neighbours are alike.
    let time_at = attributes.locate(names::GPS_TIME).filter(|(_, time)| time.size() == 8).map(|(at, _)| at);
    sorted.sort_by_key(|(code, record)| (time_at.map(|at| get::<u64>(record, at)), *code));
    let mut raw = vec![0; columns(attributes).map(|(.., coded)| coded * sorted.len()).sum()];
    let mut rest = &mut raw[..];
    for (column, at, size, coded) in columns(attributes) {
        let slots = rest.split_off_mut(..coded * sorted.len()).unwrap_or_default().chunks_exact_mut(coded);
        for (slot, (code, record)) in slots.zip(&sorted) {
            match column {
                Column::Position => put(slot, 0, *code),
                Column::Color => put(slot, 0, interleave(get(record, at))),
                Column::Plain if size == 1 => slot[0] = record[at],
                Column::Plain => copy_record(slot, &record[at..at + size]),
            }
        }
    }
    let lgwin = (raw.len().max(1).ilog2() as i32 + 1).clamp(10, 22);
    let (parameters, mut encoded) = (
        brotli::enc::BrotliEncoderParams {
            quality: QUALITY,
            lgwin,
            size_hint: raw.len(),
            ..Default::default()
        },
        Vec::new(),
    );
    brotli::BrotliCompress(&mut &raw[..], &mut encoded, &parameters)?;
    Ok(encoded)
}

/// The records of `points` points, unless the stream is damaged or holds another number.
pub(super) fn decode(attributes: &[Attribute], encoded: &[u8], points: usize) -> Option<Vec<u8>> {
    // The buffer grows with what is really there, so an absurd count allocates nothing.
    let (expected, mut raw): (usize, _) =
        (columns(attributes).map(|(.., coded)| coded * points).sum(), Vec::new());
    brotli::Decompressor::new(encoded, 1 << 16)
        .take(expected as u64 + 1)
        .read_to_end(&mut raw)
        .ok()
        .filter(|&length| length == expected)?;
    let (mut records, mut rest) = (vec![0; points * attributes.stride()], &raw[..]);
    for (column, at, size, coded) in columns(attributes) {
        for (slot, record) in rest
            .split_off(..coded * points)?
            .chunks_exact(coded)
            .zip(records.chunks_exact_mut(attributes.stride()))
        {
            match column {
                Column::Position => {
                    let [high, low] = get::<[u64; 2]>(slot, 0).map(separate);
                    put(record, 0, [0, 1, 2].map(|axis| u32::from(high[axis]) << 16 | u32::from(low[axis])));
                }
                Column::Color => put(record, at, separate(get(slot, 0))),
                Column::Plain => copy_record(&mut record[at..at + size], slot),
            }
        }
    }
    Some(records)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_component_takes_the_lowest_bit() {
        for (bit, axis) in (0..16).flat_map(|bit| (0..3).map(move |axis| (bit, axis))) {
            let values: [u16; 3] = std::array::from_fn(|other| u16::from(other == axis) << bit);
            assert_eq!(
                (interleave(values), separate(1 << (3 * bit + axis))),
                (1 << (3 * bit + axis), values)
            );
        }
    }
}
