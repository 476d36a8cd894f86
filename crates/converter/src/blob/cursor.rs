//! A blob as a stream.

use std::{
    io::{self, Read, Seek, SeekFrom},
    ops::Deref,
};

use pc_format::storage::Blob;

/// `B` borrows or shares the blob. Its errors wrap ours, and `Error::io` unwraps them.
pub(crate) struct BlobCursor<B> {
    blob: B,
    position: u64,
}

impl<B> BlobCursor<B> {
    pub fn new(blob: B) -> Self {
        Self { blob, position: 0 }
    }
}

impl<B: Deref<Target: Blob>> Read for BlobCursor<B> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.blob.size().saturating_sub(self.position);
        let length = left.min(buffer.len() as u64) as usize;
        if length > 0 {
            let outcome = self.blob.read_into(self.position, &mut buffer[..length]);
            outcome.map_err(io::Error::other)?;
        }
        self.position += length as u64;
        Ok(length)
    }
}

impl<B: Deref<Target: Blob>> Seek for BlobCursor<B> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.blob.size().checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
