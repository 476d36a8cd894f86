//! Decompresses with the `laz` crate what our own codec does not: waveforms, the first version of
//! the coding, and chunks whose ends are not known.

use std::io::{self, Cursor, Read};

use laz::record::{
    LayeredPointRecordDecompressor, RecordDecompressor, SequentialPointRecordDecompressor,
};

use super::chunks::{Block, Extent, LayeredHead, Laz};
use crate::{
    Error, Result, decoder_panics,
    model::bytes::{BATCH_BYTES, Sink},
    storage::Blob,
};

/// Gives the LAS records of `block` to `sink`.
pub(super) fn decode(file: &dyn Blob, laz: &Laz, block: &Block, sink: Sink) -> Result<()> {
    file.check_range(block.offset, block.size)?;
    let mut batch = Batch {
        bytes: vec![0; BATCH_BYTES.next_multiple_of(laz.record_length)],
        filled: 0,
        sink,
    };
    decoder_panics::contain(file.name(), || match laz.layers {
        Some(_) => layered(file, laz, block, &mut batch),
        None => pointwise(file, laz, block, &mut batch),
    })?;
    batch.flush()
}

struct Batch<'a> {
    bytes: Vec<u8>,
    filled: usize,
    sink: Sink<'a>,
}

impl Batch<'_> {
    /// Decodes one more record; false if the data ran out.
    #[inline]
    fn pull<R>(&mut self, decoder: &mut impl RecordDecompressor<R>, length: usize) -> Result<bool> {
        if self.filled == self.bytes.len() {
            self.flush()?;
        }
        let decoded = decoder
            .decompress_next(&mut self.bytes[self.filled..self.filled + length])
            .is_ok();
        self.filled += if decoded { length } else { 0 };
        Ok(decoded)
    }

    fn flush(&mut self) -> Result<()> {
        (self.sink)(&self.bytes[..std::mem::take(&mut self.filled)])
    }
}

pub(super) fn corrupt(file: &dyn Blob, block: &Block) -> Error {
    Error::damaged(
        file.name(),
        format_args!(
            "the compressed points from byte {} are corrupt",
            block.offset
        ),
    )
}

fn configure<R>(
    decoder: &mut impl RecordDecompressor<R>,
    file: &dyn Blob,
    laz: &Laz,
) -> Result<()> {
    decoder.reset();
    decoder.set_fields_from(laz.vlr.items()).map_err(|error| {
        Error::unsupported(
            file.name(),
            &error,
            "Compress it again with a current LASzip.",
        )
        .with_source(error)
    })
}

fn layered(file: &dyn Blob, laz: &Laz, block: &Block, batch: &mut Batch) -> Result<()> {
    let bytes = file.read(block.offset, block.size)?;
    // The decoder allocates the layers' sizes unchecked.
    match bytes
        .get(..laz.layered_head_size())
        .map(|head| laz.parse_layered_head(head))
    {
        Some(LayeredHead { points, size }) if points == block.points && size <= block.size => {}
        _ => return Err(corrupt(file, block)),
    }
    let mut decoder = LayeredPointRecordDecompressor::new(Cursor::new(bytes));
    configure(&mut decoder, file, laz)?;
    for _ in 0..block.points {
        if !batch.pull(&mut decoder, laz.record_length)? {
            return Err(corrupt(file, block));
        }
    }
    Ok(())
}

/// The arithmetic coder reads a chunk's last byte with its last point. That checks every chunk, and
/// counts the points where the header does not.
fn pointwise(file: &dyn Blob, laz: &Laz, block: &Block, batch: &mut Batch) -> Result<()> {
    /// Unread bytes that may be padding.
    const SLACK: u64 = 3;
    let window = Window {
        file,
        next: block.offset,
        end: block.offset + block.size,
        buffer: Vec::new(),
        at: 0,
        failure: None,
    };
    let mut decoder = SequentialPointRecordDecompressor::new(window);
    let chunk_points = laz.chunk_points.unwrap_or(u64::MAX);
    let most = match block.extent {
        Extent::Last => chunk_points,
        Extent::Stream if block.points == 0 => u64::MAX,
        _ => block.points,
    };
    let mut count = 0;
    let mut left_in_chunk = 0;
    let mut after_last_byte = 0;
    while count < most {
        if left_in_chunk == 0 {
            configure(&mut decoder, file, laz)?;
            left_in_chunk = chunk_points;
        }
        if !batch.pull(&mut decoder, laz.record_length)? {
            if let Some(failure) = decoder.get_mut().failure.take() {
                return Err(failure);
            }
            return match block.extent {
                Extent::Stream if block.points == 0 => Ok(()),
                Extent::Stream => Err(Error::truncated(
                    file.name(),
                    format_args!("it ends after {count} of {most} points"),
                )),
                Extent::Last if after_last_byte == 1 => Ok(()),
                Extent::Last if after_last_byte > 1 => Err(Error::damaged(
                    file.name(),
                    "the header's point count is wrong, and the last chunk does not show \
                     the right one",
                )),
                _ => Err(corrupt(file, block)),
            };
        }
        count += 1;
        left_in_chunk -= 1;
        if block.extent == Extent::Last {
            let unread = decoder.get().unread();
            if count == block.points && unread <= SLACK {
                return Ok(());
            }
            after_last_byte += u32::from(unread == 0);
        }
    }
    if block.extent != Extent::Stream && decoder.get().unread() > SLACK {
        Err(corrupt(file, block))
    } else {
        Ok(())
    }
}

/// A buffered range of a file, quick for the single bytes that the decoder asks for.
struct Window<'a> {
    file: &'a dyn Blob,
    next: u64,
    end: u64,
    buffer: Vec<u8>,
    at: usize,
    /// A read error, as opposed to the end of the range.
    failure: Option<Error>,
}

impl Window<'_> {
    fn unread(&self) -> u64 {
        self.end - self.next + (self.buffer.len() - self.at) as u64
    }

    #[cold]
    fn refill(&mut self) -> io::Result<()> {
        let length = (self.end - self.next).min(1 << 20);
        self.buffer = Vec::new();
        self.at = 0;
        match self.file.read(self.next, length) {
            Ok(bytes) => self.buffer = bytes,
            Err(error) => self.failure = Some(error),
        }
        self.next += length;
        if self.buffer.is_empty() {
            Err(io::ErrorKind::UnexpectedEof.into())
        } else {
            Ok(())
        }
    }
}

impl Read for Window<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.unread().min(out.len() as u64) as usize;
        self.read_exact(&mut out[..count]).map(|()| count)
    }

    #[inline(always)]
    fn read_exact(&mut self, out: &mut [u8]) -> io::Result<()> {
        for byte in out {
            if self.at >= self.buffer.len() {
                self.refill()?;
            }
            *byte = self.buffer[self.at];
            self.at += 1;
        }
        Ok(())
    }
}
