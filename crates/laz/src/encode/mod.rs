//! Turns records into a chunk. The encoder knows every symbol beforehand, so it needs no search and
//! no division, and one chunk keeps a processor busy.

mod layered;
mod pointwise;
mod position;
mod predictor;
pub(crate) mod stream;
mod tail;
mod time;

use crate::{
    Chunk, Error, ErrorKind, Format, Instructions, Result,
    simd::{Kernel, Lanes},
};

/// Encodes the chunks of one file. It holds no state between calls, so threads can share it. See
/// the crate's example.
#[derive(Debug, Clone)]
pub struct Encoder {
    format: Format,
    instructions: Instructions,
}

impl Encoder {
    /// An encoder with the fastest instructions.
    pub fn new(format: Format) -> Self {
        Self {
            format,
            instructions: Instructions::default(),
        }
    }

    /// Uses these instructions instead of the fastest.
    #[must_use]
    pub fn with_instructions(self, instructions: Instructions) -> Self {
        Self {
            instructions,
            ..self
        }
    }

    /// One chunk of LAS `records`, which may have up to [`Chunk::LIMIT`] bytes. No records give no
    /// bytes.
    pub fn encode(&self, records: &[u8]) -> Result<Vec<u8>> {
        let length = self.format.record_length();
        if !records.len().is_multiple_of(length) {
            let cause = format!(
                "{} bytes are not a whole number of records of {length}",
                records.len()
            );
            return Err(Error::new(ErrorKind::Request, cause));
        }
        if records.len() > Chunk::LIMIT {
            return Err(Error::new(
                ErrorKind::Unsupported,
                "the records have over 2^30 bytes",
            ));
        }
        if records.is_empty() {
            return Ok(Vec::new());
        }
        Ok(self.instructions.run_scalar(Encoding {
            format: self.format,
            records,
        }))
    }
}

struct Encoding<'a> {
    format: Format,
    records: &'a [u8],
}

impl Kernel for Encoding<'_> {
    type Output = Vec<u8>;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Vec<u8> {
        let mut chunk = self.records[..self.format.record_length()].to_vec();
        if self.format.is_layered() {
            layered::write(self.format, self.records, &mut chunk);
        } else {
            pointwise::write(self.format, self.records, &mut chunk);
        }
        chunk
    }
}
