//! Compresses the chunks of a LAZ file.

use laz::{
    LazVlr, LazVlrBuilder,
    record::{LayeredPointRecordCompressor, RecordCompressor, SequentialPointRecordCompressor},
};
use pc_laz::{Chunking, Encoder, Format, table};

use super::{Description, Vlr, layout::Layout};
use crate::{
    Error, Result,
    model::bytes::{Sink, get, put},
};

/// The compression of one file.
pub(crate) struct Compressor {
    vlr: LazVlr,
    chunking: Chunking,
    /// Our own, for all point formats but those with waveforms.
    encoder: Option<Encoder>,
}

fn failure(error: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::unsupported("LAZ", &error, "Write LAS instead.").with_source(error)
}

/// LASzip knows only version 1 of the wave packets of point formats 4 and 5. The `laz` crate writes
/// the same bytes, but calls them version 2.
fn with_known_wave_packets(vlr: &LazVlr) -> Result<LazVlr> {
    const ITEMS_AT: usize = 34;
    const WAVE_PACKET_13: u16 = 9;
    let mut bytes = Vec::new();
    vlr.write_to(&mut bytes).map_err(failure)?;
    // An item is its type, its size and its version.
    for item in bytes[ITEMS_AT..].chunks_exact_mut(6) {
        if get::<u16>(item, 0) == WAVE_PACKET_13 {
            put(item, 4, 1u16);
        }
    }
    LazVlr::from_buffer(&bytes).map_err(failure)
}

impl Compressor {
    pub fn new(description: &Description, chunking: Chunking) -> Result<Self> {
        let format = description.point_format();
        let length = description.layout.record_length();
        let extra_bytes = length - Layout::standard(format).record_length();
        let builder = LazVlrBuilder::default()
            .with_point_format(format, extra_bytes as u16)
            .map_err(failure)?;
        let vlr = match chunking {
            Chunking::Fixed(points) => builder.with_fixed_chunk_size(points).build(),
            _ => builder.with_variable_chunk_size().build(),
        };
        Ok(Self {
            vlr: with_known_wave_packets(&vlr)?,
            chunking,
            encoder: Format::new(format, length as u16).ok().map(Encoder::new),
        })
    }

    /// The record that tells readers of it.
    pub fn record(&self) -> Result<Vlr> {
        let mut data = Vec::new();
        self.vlr.write_to(&mut data).map_err(failure)?;
        Ok(Vlr::new(LazVlr::USER_ID, LazVlr::RECORD_ID, "pcconv", data))
    }

    pub fn chunk_table(&self, chunks: &[table::Entry]) -> Vec<u8> {
        table::write(chunks, self.chunking)
    }

    /// One chunk of LAS `records`.
    pub fn chunk(&self, records: &[u8]) -> Result<Vec<u8>> {
        match self
            .encoder
            .as_ref()
            .and_then(|encoder| encoder.encode(records).ok())
        {
            Some(chunk) => Ok(chunk),
            None => self.streamed_chunk(|sink| sink(records)),
        }
    }

    /// The same for records that are too many to hold, which `produce` gives to its argument.
    pub fn streamed_chunk(&self, produce: impl FnOnce(Sink) -> Result<()>) -> Result<Vec<u8>> {
        match self.vlr.items().first().map(laz::LazItem::version) {
            Some(3..) => self.run(LayeredPointRecordCompressor::new(Vec::new()), produce),
            _ => self.run(SequentialPointRecordCompressor::new(Vec::new()), produce),
        }
    }

    fn run(
        &self,
        mut compressor: impl RecordCompressor<Vec<u8>>,
        produce: impl FnOnce(Sink) -> Result<()>,
    ) -> Result<Vec<u8>> {
        compressor
            .set_fields_from(self.vlr.items())
            .map_err(failure)?;
        produce(&mut |records| compressor.compress_many(records).map_err(failure))?;
        compressor.done().map_err(failure)?;
        Ok(compressor.into_inner())
    }
}
