//! The columns of a node's stream. Position and colour are Morton-coded.

use crate::{
    Attribute, ScalarType,
    model::{
        bytes::{copy_record, get, position_of, put},
        names,
        schema::Schema,
    },
};

#[derive(Clone, Copy)]
enum Coding {
    /// The high halves of x, y and z in one word, and the low halves in another.
    Position,
    Color,
    Plain,
}

/// One attribute of all points.
#[derive(Clone, Copy)]
pub(super) struct Column {
    coding: Coding,
    /// Where the attribute starts in a record.
    offset: usize,
    /// Bytes a point in the stream.
    pub coded_size: usize,
}

pub(super) fn columns(attributes: &[Attribute]) -> impl Iterator<Item = Column> {
    attributes.fields().map(|field| {
        let column = |coding, coded_size| Column {
            coding,
            offset: field.offset,
            coded_size,
        };
        match (
            &*field.attribute.name,
            field.attribute.scalar,
            field.attribute.elements,
        ) {
            (names::POSITION, ..) => column(Coding::Position, 16),
            (names::RGB, ScalarType::U16, 3) => column(Coding::Color, 8),
            _ => column(Coding::Plain, field.attribute.size()),
        }
    })
}

impl Column {
    /// Appends this column of `records` to `stream`.
    pub fn append<'a>(
        self,
        records: impl ExactSizeIterator<Item = &'a [u8]>,
        stream: &mut Vec<u8>,
    ) {
        let Self {
            coding,
            offset,
            coded_size,
        } = self;
        let start = stream.len();
        stream.resize(start + records.len() * coded_size, 0);
        let slots = stream[start..].chunks_exact_mut(coded_size).zip(records);
        // A loop for each case, so that its sizes are constants.
        macro_rules! copy {
            ($type:ty) => {
                slots.for_each(|(slot, record)| put(slot, 0, get::<$type>(record, offset)))
            };
        }
        match (coding, coded_size) {
            (Coding::Position, _) => {
                slots.for_each(|(slot, record)| put(slot, 0, position_code(record)))
            }
            (Coding::Color, _) => {
                slots.for_each(|(slot, record)| put(slot, 0, interleave(get(record, offset))))
            }
            (Coding::Plain, 1) => copy!(u8),
            (Coding::Plain, 2) => copy!(u16),
            (Coding::Plain, 8) => copy!(u64),
            (Coding::Plain, _) => {
                slots.for_each(|(slot, record)| copy_record(slot, &record[offset..][..coded_size]))
            }
        }
    }

    /// Sets this attribute of `records` from its part of a stream.
    pub fn fill<'a>(self, stream: &[u8], records: impl Iterator<Item = &'a mut [u8]>) {
        let Self {
            coding,
            offset,
            coded_size,
        } = self;
        for (slot, record) in stream.chunks_exact(coded_size).zip(records) {
            match coding {
                Coding::Position => {
                    let [high, low] = get::<[u64; 2]>(slot, 0).map(separate);
                    put(
                        record,
                        0,
                        [0, 1, 2].map(|axis| u32::from(high[axis]) << 16 | u32::from(low[axis])),
                    );
                }
                Coding::Color => put(record, offset, separate(get(slot, 0))),
                Coding::Plain => copy_record(&mut record[offset..offset + coded_size], slot),
            }
        }
    }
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
    /// The bits of each byte, three apart.
    static SPREAD: [u32; 256] = {
        let mut spread = [0; 256];
        let mut byte = 1;
        while byte < 256 {
            spread[byte] = spread[byte / 2] << 3 | byte as u32 & 1;
            byte += 1;
        }
        spread
    };
    let spread = |value: u16| {
        let [low, high] = value.to_le_bytes();
        u64::from(SPREAD[usize::from(low)]) | u64::from(SPREAD[usize::from(high)]) << 24
    };
    spread(values[0]) | spread(values[1]) << 1 | spread(values[2]) << 2
}

fn separate(code: u64) -> [u16; 3] {
    [0, 1, 2].map(|axis| {
        (1..5).rev().fold(code >> axis & MASKS[4].1, |bits, step| {
            (bits | bits >> MASKS[step].0) & MASKS[step - 1].1
        }) as u16
    })
}

pub(super) fn position_code(record: &[u8]) -> [u64; 2] {
    let position = position_of(record);
    [
        interleave(position.map(|c| (c >> 16) as u16)),
        interleave(position.map(|c| c as u16)),
    ]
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
