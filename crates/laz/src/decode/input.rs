//! Takes the chunks of a group apart into their first records and their streams.

use std::ops::Range;

use super::{
    Chunk,
    stream::{START_BYTES, Stream},
};
use crate::{
    Error, Format, Result,
    record::get,
    simd::{Lanes, Vector},
};

pub struct Input<'a> {
    pub first_records: Vec<&'a [u8]>,
    /// The wanted streams of all chunks, so that one offset finds any byte.
    bytes: Vec<u8>,
    /// By layer and then by lane. A chunk of point formats 0 to 3 has one layer.
    ranges: Vec<Vec<Range<u32>>>,
}

fn cut_short() -> Error {
    Error::damaged("the chunk is cut short")
}

impl<'a> Input<'a> {
    /// `wanted` has an entry for each layer. An error names the lane as its chunk.
    pub fn new(format: Format, wanted: &[bool], chunks: &[Chunk<'a>]) -> Result<Self> {
        let size: usize = chunks.iter().map(|chunk| chunk.bytes.len()).sum();
        let mut input = Self {
            first_records: Vec::new(),
            bytes: Vec::with_capacity(size + START_BYTES),
            ranges: vec![Vec::new(); wanted.len()],
        };
        for (lane, chunk) in chunks.iter().enumerate() {
            input
                .add(format, wanted, chunk)
                .map_err(|error| error.in_chunk(lane))?;
        }
        input.bytes.extend([0; START_BYTES]);
        Ok(input)
    }

    fn add(&mut self, format: Format, wanted: &[bool], chunk: &Chunk<'a>) -> Result<()> {
        let (first, rest) = chunk
            .bytes
            .split_at_checked(format.record_length())
            .ok_or_else(cut_short)?;
        let layers = match format.is_layered() {
            true => split_layers(rest, wanted.len(), chunk.points)?,
            false => vec![rest],
        };
        if layers[0].is_empty() && (chunk.points > 1 || !format.is_layered()) {
            return Err(cut_short());
        }
        self.first_records.push(first);
        for ((layer, &is_wanted), ranges) in layers.into_iter().zip(wanted).zip(&mut self.ranges) {
            let start = self.bytes.len() as u32;
            if is_wanted {
                self.bytes.extend_from_slice(layer);
            }
            ranges.push(start..self.bytes.len() as u32);
        }
        Ok(())
    }

    pub fn layers(&self) -> usize {
        self.ranges.len()
    }

    #[inline(always)]
    pub fn stream<L: Lanes>(&self, layer: usize) -> Stream<'_, L> {
        Stream::new(&self.bytes, &self.ranges[layer])
    }

    /// A field of each lane's first record.
    #[inline(always)]
    pub fn first<L: Lanes>(&self, field: impl Fn(&[u8]) -> u32) -> Vector<L> {
        Vector::of(self.first_records.iter().map(|record| field(record)))
    }

    #[inline(always)]
    pub fn first_word<L: Lanes>(&self, at: usize) -> Vector<L> {
        self.first(|record| u32::from_le_bytes(get(record, at)))
    }

    #[inline(always)]
    pub fn first_byte<L: Lanes>(&self, at: usize) -> Vector<L> {
        self.first(|record| record[at].into())
    }
}

/// After its first record, a layered chunk has its number of points, the size of each layer, and
/// the layers. That of a field which never changes is empty.
fn split_layers(bytes: &[u8], layers: usize, points: usize) -> Result<Vec<&[u8]>> {
    let (head, mut rest) = bytes
        .split_at_checked(4 * (1 + layers))
        .ok_or_else(cut_short)?;
    let word = |number: usize| u32::from_le_bytes(get(head, 4 * number)) as usize;
    if word(0) != points {
        return Err(Error::damaged(format!(
            "the chunk counts {} points instead of {points}",
            word(0)
        )));
    }
    (1..=layers)
        .map(|layer| rest.split_off(..word(layer)).ok_or_else(cut_short))
        .collect()
}
