//! Records on their way out: a few for each lane, so that they stay in the cache.

use crate::simd::{Lanes, Vector};

/// About how many bytes each lane gathers before they are handed on.
const LANE_BYTES: usize = 4 << 10;

pub struct Batch {
    bytes: Vec<u8>,
    record_length: usize,
    pub rows: usize,
}

impl Batch {
    /// Every row starts as its lane's first record, so a field that is not decoded keeps that value.
    pub fn new(first_records: &[&[u8]], lanes: usize, most_rows: usize) -> Self {
        let record_length = first_records[0].len();
        // An odd number of rows spreads the lanes over the sets of the cache.
        let rows = (LANE_BYTES / record_length).min(most_rows) | 1;
        let mut bytes = Vec::with_capacity(lanes * rows * record_length);
        for record in first_records {
            (0..rows).for_each(|_| bytes.extend_from_slice(record));
        }
        bytes.resize(lanes * rows * record_length, 0);
        Self {
            bytes,
            record_length,
            rows,
        }
    }

    /// The first `rows` records of `lane`.
    pub fn records(&self, lane: usize, rows: usize) -> &[u8] {
        &self.bytes[lane * self.rows * self.record_length..][..rows * self.record_length]
    }

    #[inline(always)]
    pub fn row(&mut self, row: usize) -> Row<'_> {
        let lane_bytes = self.rows * self.record_length;
        Row {
            bytes: &mut self.bytes[row * self.record_length..],
            lane_bytes,
        }
    }
}

/// One record of each lane.
pub struct Row<'a> {
    bytes: &'a mut [u8],
    lane_bytes: usize,
}

impl Row<'_> {
    /// Writes the first `BYTES` bytes of each lane's `words`.
    #[inline(always)]
    pub fn put<const BYTES: usize, L: Lanes>(&mut self, at: usize, words: &[Vector<L>]) {
        for lane in 0..L::COUNT {
            let start = lane * self.lane_bytes + at;
            for (bytes, word) in self.bytes[start..start + BYTES].chunks_mut(4).zip(words) {
                bytes.copy_from_slice(&word.get(lane).to_le_bytes()[..bytes.len()]);
            }
        }
    }
}
