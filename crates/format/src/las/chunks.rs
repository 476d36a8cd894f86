//! Finds the independently compressed chunks of a LAZ file.

use std::ops::Range;

use laz::{LazItemType, LazVlr};
use pc_laz::{Chunking, Compression, Decoder};

use super::{
    Vlr, Warn,
    header::{Header, field},
};
use crate::{Error, Result, WarningCode, model::bytes::get, storage::Blob};

/// A stretch of compressed data that decodes by itself.
#[derive(Debug, Clone, Copy)]
pub struct Block {
    /// Its first byte.
    pub offset: u64,
    /// Its length.
    pub size: u64,
    /// The number of points, or the header's claim for it.
    pub points: u64,
    pub(super) extent: Extent,
}

/// How far a block's size and point count can be believed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Extent {
    /// One chunk, of exactly this size and count.
    Exact,
    /// The last chunk: the size is exact, but only the header gives the count.
    Last,
    /// Chunks back to back, whose ends show only in decoding. A count of 0 is unknown.
    Stream,
}

impl Block {
    /// One chunk whose size and count are known.
    pub fn exact(offset: u64, size: u64, points: u64) -> Self {
        Self {
            offset,
            size,
            points,
            extent: Extent::Exact,
        }
    }
}

/// What a layered chunk says of itself.
pub(super) struct LayeredHead {
    pub points: u64,
    pub size: u64,
}

/// How a file's points are compressed.
#[derive(Debug, Clone)]
pub struct Laz {
    pub(super) vlr: LazVlr,
    /// Our own decoder, unless the compression is one of the rare ones that only `laz` knows.
    pub(super) decoder: Option<Decoder>,
    pub(super) record_length: usize,
    /// For point formats 6 and up, how many layers a chunk has.
    pub(super) layers: Option<usize>,
    /// Points a chunk; the earliest LAZ files are one chunk without a table.
    pub(super) chunk_points: Option<u64>,
}

impl Laz {
    /// The compression that the records describe, if the file is compressed.
    pub fn of(name: &str, header: &Header, vlrs: &[Vlr]) -> Result<Option<Self>> {
        if header.bytes[field::FORMAT] & 0xC0 == 0 {
            return Ok(None);
        }
        let record = vlrs
            .iter()
            .find(|vlr| vlr.is(LazVlr::USER_ID, LazVlr::RECORD_ID));
        let record = record.ok_or_else(|| {
            Error::damaged(name, "it is compressed, but its LASzip record is missing")
        })?;
        let vlr = LazVlr::from_buffer(&record.data).map_err(|error| {
            Error::damaged(name, format_args!("its LASzip record is wrong: {error}"))
                .with_source(error)
        })?;
        let mut length = 0;
        let mut layers = 0;
        for item in vlr.items() {
            let (size, count) = match item.item_type() {
                LazItemType::Point10 => (20, 0),
                LazItemType::GpsTime => (8, 0),
                LazItemType::RGB12 => (6, 0),
                LazItemType::WavePacket13 => (29, 0),
                LazItemType::Byte(size) => (size, 0),
                LazItemType::Point14 => (30, 9),
                LazItemType::RGB14 => (6, 1),
                LazItemType::RGBNIR14 => (8, 2),
                LazItemType::WavePacket14 => (29, 1),
                LazItemType::Byte14(size) => (size, size),
            };
            length += usize::from(size);
            layers += usize::from(count);
        }
        if length != header.record_length || (layers > 0) != (header.format >= 6) {
            return Err(Error::damaged(
                name,
                "its LASzip record disagrees with the header's point format",
            ));
        }
        let chunk_points = (get::<u16>(&record.data, 0) != 1).then_some(vlr.chunk_size().into());
        Ok(Some(Self {
            vlr,
            decoder: Compression::parse(&record.data)
                .ok()
                .map(|found| Decoder::new(found.format)),
            record_length: length,
            layers: (layers > 0).then_some(layers),
            chunk_points,
        }))
    }

    /// Lets decoding skip the layers that hold none of these bytes of a LAS record.
    pub fn need_only(&mut self, bytes: impl IntoIterator<Item = Range<usize>>) {
        self.decoder = self.decoder.take().map(|decoder| decoder.needing(bytes));
    }

    /// The blocks of a file whose point data ends at byte `end`.
    pub fn blocks(
        &self,
        file: &dyn Blob,
        header: &Header,
        end: u64,
        warn: Warn,
    ) -> Result<Vec<Block>> {
        let claimed = header.claimed_points();
        let stream = |offset, end| {
            vec![Block {
                offset,
                size: end - offset,
                points: claimed,
                extent: Extent::Stream,
            }]
        };
        if end == header.points_at {
            return Ok(Vec::new());
        }
        let Some(chunk_points) = self.chunk_points else {
            return Ok(stream(header.points_at, end));
        };

        let start = header.points_at + 8;
        let mut table_at: i64 = get(&file.read(header.points_at, 8)?, 0);
        if table_at > 0 && table_at as u64 > file.size() {
            let detail = format!(
                "it has {} bytes, but its points should run to byte {table_at}",
                file.size()
            );
            return Err(Error::truncated(file.name(), detail));
        }
        if table_at == -1 {
            // A writer that cannot seek puts the offset last.
            table_at = get(&file.read(file.size() - 8, 8)?, 0);
        }
        let table_at = u64::try_from(table_at)
            .ok()
            .filter(|at| (start..=file.size()).contains(at));
        let Some(mut blocks) = table_at.and_then(|at| self.read_table(file, start, at)) else {
            warn(
                WarningCode::MissingChunkTable,
                "its chunk table is missing or damaged, as when \
             a writer is interrupted; the points were read without it"
                    .into(),
            );
            let end = table_at.unwrap_or(end).max(start);
            return match self.layers {
                Some(_) => self.hop(file, start, end, claimed),
                None if self.vlr.uses_variable_size_chunks() => Err(Error::damaged(
                    file.name(),
                    "its chunks cannot be found without their table",
                )),
                None => Ok(stream(start, end)),
            };
        };
        let before = (blocks.len() as u64).saturating_sub(1) * chunk_points;
        if let Some(last) = blocks
            .last_mut()
            .filter(|_| !self.vlr.uses_variable_size_chunks())
        {
            if self.layers.is_some() {
                last.points = self.layered_head(file, last.offset)?.points;
            } else {
                last.points = claimed
                    .checked_sub(before)
                    .filter(|&rest| rest <= chunk_points)
                    .unwrap_or(0);
                last.extent = Extent::Last;
            }
        }
        blocks.retain(|block| block.points > 0 || block.extent == Extent::Last);
        Ok(blocks)
    }

    /// The chunks that the table at byte `at` lists, if they exactly fill the space before it.
    fn read_table(&self, file: &dyn Blob, start: u64, at: u64) -> Option<Vec<Block>> {
        let count: u32 = get(&file.read(at, 8).ok()?, 4);
        // Every chunk starts with one uncompressed point. Some writers add one empty chunk.
        let most_chunks = (at - start) / self.record_length as u64 + 1;
        let length = 64 + 16 * most_chunks.min(count.into());
        let bytes = file.read(at, length.min(file.size() - at)).ok()?;
        let chunking = match self.vlr.uses_variable_size_chunks() {
            true => Chunking::Variable,
            false => Chunking::Fixed(self.vlr.chunk_size()),
        };
        let mut blocks = Vec::new();
        let mut offset = start;
        for entry in pc_laz::table::read(&bytes, chunking, most_chunks as usize).ok()? {
            if entry.bytes as usize >= self.record_length {
                blocks.push(Block::exact(
                    offset,
                    entry.bytes.into(),
                    entry.points.into(),
                ));
            }
            offset = offset.checked_add(entry.bytes.into())?;
        }
        (offset == at).then_some(blocks)
    }

    pub(super) fn layered_head(&self, file: &dyn Blob, offset: u64) -> Result<LayeredHead> {
        let head = file.read(offset, self.layered_head_size() as u64)?;
        Ok(self.parse_layered_head(&head))
    }

    pub(super) fn layered_head_size(&self) -> usize {
        self.record_length + 4 + 4 * self.layers.unwrap_or(0)
    }

    pub(super) fn parse_layered_head(&self, head: &[u8]) -> LayeredHead {
        let mut words = head[self.record_length..]
            .chunks_exact(4)
            .map(|word| u64::from(get::<u32>(word, 0)));
        LayeredHead {
            points: words.next().unwrap_or(0),
            size: head.len() as u64 + words.sum::<u64>(),
        }
    }

    /// Layered chunks state their own sizes, so they can be found without the table.
    fn hop(&self, file: &dyn Blob, mut offset: u64, end: u64, claimed: u64) -> Result<Vec<Block>> {
        let mut blocks = Vec::new();
        let mut found = 0;
        while offset + self.layered_head_size() as u64 <= end {
            let LayeredHead { points, size } = self.layered_head(file, offset)?;
            if points == 0 || offset + size > end {
                break;
            }
            blocks.push(Block::exact(offset, size, points));
            offset += size;
            found += points;
        }
        if found < claimed {
            return Err(Error::truncated(
                file.name(),
                format_args!("it ends after {found} of {claimed} points"),
            ));
        }
        Ok(blocks)
    }
}
