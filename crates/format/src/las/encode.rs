//! Compresses the chunks of a LAZ file.

use laz::{
    LazVlr, LazVlrBuilder,
    record::{LayeredPointRecordCompressor, RecordCompressor, SequentialPointRecordCompressor},
};

use super::{Description, Vlr, layout::Layout};
use crate::{Error, Result, model::bytes::Sink};

/// How the points of a LAZ file are cut into chunks.
#[derive(Clone, Copy)]
pub(crate) enum Chunking {
    Fixed { points: u32 },
    Variable,
}

/// The compression of one file.
pub(crate) struct Compressor(pub LazVlr);

fn failure(error: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::unsupported("LAZ", &error, "Write LAS instead.").with_source(error)
}

impl Compressor {
    pub fn new(description: &Description, chunking: Chunking) -> Result<Self> {
        let format = description.point_format();
        let extra_bytes =
            description.layout.record_length() - Layout::standard(format).record_length();
        let builder = LazVlrBuilder::default()
            .with_point_format(format, extra_bytes as u16)
            .map_err(failure)?;
        Ok(Self(match chunking {
            Chunking::Fixed { points } => builder.with_fixed_chunk_size(points).build(),
            Chunking::Variable => builder.with_variable_chunk_size().build(),
        }))
    }

    /// The record that tells readers of it.
    pub fn record(&self) -> Result<Vlr> {
        let mut data = Vec::new();
        self.0.write_to(&mut data).map_err(failure)?;
        Ok(Vlr::new(LazVlr::USER_ID, LazVlr::RECORD_ID, "pcconv", data))
    }

    /// One chunk, of the LAS records that `produce` gives to its argument.
    pub fn chunk(&self, produce: impl FnOnce(Sink) -> Result<()>) -> Result<Vec<u8>> {
        match self.0.items().first().map(laz::LazItem::version) {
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
            .set_fields_from(self.0.items())
            .map_err(failure)?;
        produce(&mut |records| compressor.compress_many(records).map_err(failure))?;
        compressor.done().map_err(failure)?;
        Ok(compressor.into_inner())
    }
}
