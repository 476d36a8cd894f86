//! A light compression for records that wait. It costs about as much as copying them.
//!
//! Neighbouring points agree in most bytes: the high ones of every number, and often whole fields.
//! So records go in blocks of 16, and a block keeps only the byte columns in which any of them
//! differs from the record before the block.
//!
//! A packet is its number of records, its first record, its blocks, and the records that fill no
//! block. A block is cut into tiles 16 bytes wide. A tile is a bit for each column, and then the
//! columns whose bits are set. Packets laid end to end unpack as one.

use pc_core::simd::{prefetch, vectorized};
use pc_format::record::{copy_record, get, put};
use wide::u8x16;

/// The records in a block, and the bytes across a tile.
const SIDE: usize = 16;
/// Records are fetched so many blocks before they are packed.
const BLOCKS_AHEAD: usize = 3;

type Tile = [u8x16; SIDE];
type RecordCount = u32;
type ColumnBits = u16;

/// Where a tile lies in a record.
#[derive(Clone, Copy)]
struct TilePlace {
    at: usize,
    /// The last tile reaches back into the one before, and leaves the shared columns to that.
    own_columns: ColumnBits,
}

#[inline(always)]
fn tiles(stride: usize) -> impl DoubleEndedIterator<Item = TilePlace> {
    (0..stride.div_ceil(SIDE)).map(move |tile| {
        let at = (tile * SIDE).min(stride - SIDE);
        TilePlace {
            at,
            own_columns: ColumnBits::MAX << (tile * SIDE - at),
        }
    })
}

/// Records narrower than a tile stay as they are.
fn blocks_in(records: usize, stride: usize) -> usize {
    if stride < SIDE {
        0
    } else {
        records.saturating_sub(1) / SIDE
    }
}

#[inline(always)]
fn transpose(tile: Tile) -> Tile {
    #[inline(always)]
    fn shuffle(from: Tile) -> Tile {
        let mut to = from;
        for row in 0..SIDE / 2 {
            to[2 * row] = from[row].interleave_low(from[row + SIDE / 2]);
            to[2 * row + 1] = from[row].interleave_high(from[row + SIDE / 2]);
        }
        to
    }
    shuffle(shuffle(shuffle(shuffle(tile))))
}

/// The most bytes that so many `records` can take, in so many `packets`.
pub(crate) fn most_packed_bytes(records: usize, packets: usize, stride: usize) -> usize {
    let bits = records / SIDE * stride.div_ceil(SIDE) * size_of::<ColumnBits>();
    records * stride + bits + packets * size_of::<RecordCount>()
}

/// Makes one packet of the `records` that have these `numbers`, at the start of `out`. Returns its
/// length.
pub(crate) fn pack(records: &[u8], numbers: &[u32], stride: usize, out: &mut [u8]) -> usize {
    let record = |number: u32| &records[number as usize * stride..][..stride];
    let blocked = 1 + blocks_in(numbers.len(), stride) * SIDE;
    put(out, 0, numbers.len() as RecordCount);
    let mut length = size_of::<RecordCount>();
    copy_record(&mut out[length..], record(numbers[0]));
    length += stride;
    vectorized(
        #[inline(always)]
        || {
            let mut upcoming = numbers.chunks(SIDE).skip(BLOCKS_AHEAD);
            for block in numbers[..blocked].windows(1 + SIDE).step_by(SIDE) {
                for &number in upcoming.next().unwrap_or_default() {
                    prefetch(&records[number as usize * stride]);
                }
                let mut rows = [record(block[0]); 1 + SIDE];
                for (row, &number) in rows.iter_mut().zip(block) {
                    *row = record(number);
                }
                for place in tiles(stride).rev() {
                    length += pack_tile(&rows, place, &mut out[length..]);
                }
            }
        },
    );
    for &number in &numbers[blocked..] {
        copy_record(&mut out[length..], record(number));
        length += stride;
    }
    length
}

/// Row 0 is that of the record before the block.
#[inline(always)]
fn pack_tile(rows: &[&[u8]; 1 + SIDE], place: TilePlace, out: &mut [u8]) -> usize {
    let before: u8x16 = get(rows[0], place.at);
    let mut changes = [u8x16::ZERO; SIDE];
    let mut any_change = u8x16::ZERO;
    for (index, change) in changes.iter_mut().enumerate() {
        *change = get::<u8x16>(rows[1 + index], place.at) ^ before;
        any_change |= *change;
    }
    let mut kept = !any_change.simd_eq(u8x16::ZERO).to_bitmask() as ColumnBits & place.own_columns;
    put(out, 0, kept);
    let mut length = size_of::<ColumnBits>();
    let columns = transpose(changes);
    while kept != 0 {
        put(out, length, columns[kept.trailing_zeros() as usize % SIDE]);
        length += SIDE;
        kept &= kept - 1;
    }
    length
}

/// Fills `records` from `packets`. `None` says that they are not exactly so many records.
pub(crate) fn unpack(mut packets: &[u8], stride: usize, mut records: &mut [u8]) -> Option<()> {
    while !packets.is_empty() {
        let count = get::<RecordCount>(packets.split_off(..size_of::<RecordCount>())?, 0) as usize;
        let own = records.split_off_mut(..count * stride)?;
        own.get_mut(..stride)?
            .copy_from_slice(packets.split_off(..stride)?);
        let blocks = blocks_in(count, stride);
        vectorized(
            #[inline(always)]
            || {
                for block in 0..blocks {
                    let rows = &mut own[block * SIDE * stride..][..(1 + SIDE) * stride];
                    // Backward, so that a tile overwrites the columns that the next one left to it.
                    for place in tiles(stride).rev() {
                        unpack_tile(&mut packets, &mut rows[place.at..], stride)?;
                    }
                }
                Some(())
            },
        )?;
        let rest = &mut own[(1 + blocks * SIDE) * stride..];
        rest.copy_from_slice(packets.split_off(..rest.len())?);
    }
    records.is_empty().then_some(())
}

/// `rows` start in the record before the block.
#[inline(always)]
fn unpack_tile(packets: &mut &[u8], rows: &mut [u8], stride: usize) -> Option<()> {
    let mut kept: ColumnBits = get(packets.split_off(..size_of::<ColumnBits>())?, 0);
    let mut columns = [u8x16::ZERO; SIDE];
    let stored = packets.split_off(..kept.count_ones() as usize * SIDE)?;
    for column in stored.chunks_exact(SIDE) {
        columns[kept.trailing_zeros() as usize % SIDE] = get(column, 0);
        kept &= kept - 1;
    }
    let before: u8x16 = get(rows, 0);
    let changes = transpose(columns);
    for (index, &change) in changes.iter().enumerate() {
        put(rows, (1 + index) * stride, change ^ before);
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use pc_core::random::Random;

    use super::*;

    /// Records in which each byte column changes with a chance of its own.
    fn records(random: &mut Random, count: usize, stride: usize) -> Vec<u8> {
        let rarity: Vec<u64> = (0..stride).map(|_| 1 << random.below(10)).collect();
        let mut record = vec![7; stride];
        let mut all = Vec::new();
        for _ in 0..count {
            for (byte, &rarity) in record.iter_mut().zip(&rarity) {
                if random.below(rarity) == 0 {
                    *byte = random.bits() as u8;
                }
            }
            all.extend_from_slice(&record);
        }
        all
    }

    fn packed(records: &[u8], packets: &[&[u32]], stride: usize) -> Vec<u8> {
        let mut out = vec![0; most_packed_bytes(records.len() / stride, packets.len(), stride)];
        let length = packets.iter().fold(0, |length, numbers| {
            length + pack(records, numbers, stride, &mut out[length..])
        });
        out.truncate(length);
        out
    }

    #[test]
    fn records_of_every_width_come_back_in_the_chosen_order() {
        let mut random = Random::new(5);
        for stride in 12..100 {
            let count = 2 + random.below(200) as usize;
            let records = records(&mut random, count, stride);
            let numbers: Vec<u32> = (0..count as u32).rev().collect();
            let (first, second) = numbers.split_at(1 + random.below(count as u64 - 1) as usize);
            let mut back = vec![0xAA; records.len()];
            unpack(
                &packed(&records, &[first, second], stride),
                stride,
                &mut back,
            )
            .unwrap();
            assert!(back.chunks(stride).eq(records.rchunks(stride)), "{stride}");
        }
    }

    #[test]
    fn noise_keeps_to_the_bound_and_equal_records_shrink() {
        let mut random = Random::new(6);
        let numbers: Vec<u32> = (0..1601).collect();
        let noise: Vec<u8> = (0..1601 * 38).map(|_| random.bits() as u8).collect();
        let most = most_packed_bytes(1601, 1, 38);
        assert_eq!(packed(&noise, &[&numbers], 38).len(), most);
        assert!(packed(&[9; 1601 * 38], &[&numbers], 38).len() < most / 50);
    }

    #[test]
    fn packets_that_are_cut_short_are_refused() {
        let records = records(&mut Random::new(7), 40, 38);
        let numbers: Vec<u32> = (0..40).collect();
        let packets = packed(&records, &[&numbers], 38);
        for length in 0..packets.len() {
            assert_eq!(unpack(&packets[..length], 38, &mut [0; 40 * 38]), None);
        }
    }
}
