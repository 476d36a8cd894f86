//! Decompresses the blocks of a LAZ file.

use std::ops::Range;

use pc_core::simd::prefetch;
use pc_laz::{Chunk, Decoder};

use super::{
    chunks::{Block, Extent, Laz},
    layout::Layout,
    rare,
};
use crate::{
    Error, Result,
    model::{
        bytes::{BATCH_BYTES, Sink},
        schema::Schema,
    },
    storage::Blob,
};

/// A larger chunk is not read into memory at once, but streamed through the `laz` crate.
const MOST_CHUNK_BYTES: u64 = 16 << 20;
/// A last chunk is held until it has proved the header's count, if its records are no longer.
const MOST_HELD_BYTES: u64 = 16 << 20;
const CACHE_LINE: usize = 64;

enum Failure {
    Codec(pc_laz::Error),
    Sink(Error),
}

impl From<pc_laz::Error> for Failure {
    fn from(error: pc_laz::Error) -> Self {
        Self::Codec(error)
    }
}

/// Our decoder, if it can take `block`.
pub fn decoder_for<'a>(laz: &'a Laz, block: &Block) -> Option<&'a Decoder> {
    let is_counted =
        block.extent != Extent::Stream && (1..=Chunk::LIMIT as u64).contains(&block.points);
    laz.decoder
        .as_ref()
        .filter(|_| is_counted && block.size <= MOST_CHUNK_BYTES)
}

/// Gives the LAS records of `block` to `sink`.
pub fn decode(file: &dyn Blob, laz: &Laz, block: &Block, sink: Sink) -> Result<()> {
    let Some(decoder) = decoder_for(laz, block) else {
        return rare::decode(file, laz, block, sink);
    };
    let bytes = file.read(block.offset, block.size)?;
    let chunk = [Chunk::new(&bytes, block.points as usize)];
    if block.extent == Extent::Exact {
        let outcome =
            decoder.decode_with(&chunk, |_, records| sink(records).map_err(Failure::Sink));
        return outcome.map_err(|failure| match failure {
            Failure::Codec(error) => rare::corrupt(file, block).with_source(error),
            Failure::Sink(error) => error,
        });
    }
    let length = block.points * laz.record_length as u64;
    if length <= MOST_HELD_BYTES {
        let mut records = vec![0; length as usize];
        if decoder.decode(&chunk, &mut records).is_ok() {
            return records
                .chunks(BATCH_BYTES.next_multiple_of(laz.record_length))
                .try_for_each(sink);
        }
    }
    // The header's count may be wrong, which only decoding point by point can settle.
    rare::decode(file, laz, block, sink)
}

/// Decodes the blocks of all `pieces` in step into `records`, laid out as the attributes, and returns
/// where each piece's lie. `None` says that some block is damaged or miscounted.
pub fn decode_together(
    file: &dyn Blob,
    decoder: &Decoder,
    layout: &Layout,
    pieces: &[Vec<Block>],
    records: &mut Vec<u8>,
) -> Result<Option<Vec<Range<usize>>>> {
    let stride = layout.attributes.stride();
    let length = layout.record_length();
    let size = |block: &Block| block.points as usize * stride;
    let mut end = 0;
    let range_of = |blocks: &Vec<Block>| {
        let start = end;
        end += blocks.iter().map(size).sum::<usize>();
        start..end
    };
    let ranges = pieces.iter().map(range_of).collect();
    records.resize(records.len().max(end), 0);

    let mut compressed = Vec::new();
    let mut places = Vec::new();
    let mut rest = &mut records[..];
    for block in pieces.iter().flatten() {
        compressed.push(file.read(block.offset, block.size)?);
        places.extend(rest.split_off_mut(..size(block)));
    }
    let chunks: Vec<Chunk> = compressed
        .iter()
        .zip(&places)
        .map(|(bytes, place)| Chunk::new(bytes, place.len() / stride))
        .collect();
    let outcome = decoder.decode_with(&chunks, |chunk, las| {
        if let Some(place) = places[chunk].split_off_mut(..las.len() / length * stride) {
            layout.unpack_into(las, place);
            // The buffer is larger than the caches, and the chunks take turns writing to it.
            let next = places[chunk].iter().take(place.len());
            next.step_by(CACHE_LINE).for_each(prefetch);
        }
        Ok::<(), pc_laz::Error>(())
    });
    Ok(outcome.is_ok().then_some(ranges))
}
