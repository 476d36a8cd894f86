//! One blob, as it is read and as it is written.

use std::{ops::Range, time::SystemTime};

use crate::{Error, Result};

/// Bytes that many threads read ranges of.
pub trait Blob: Send + Sync {
    /// The path or address, for messages. It must hold no secret.
    fn name(&self) -> &str;

    /// The length in bytes.
    fn size(&self) -> u64;

    /// Fills `buffer` from byte `offset`. A range past the end is an error.
    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()>;

    /// Fails unless the range lies inside the blob.
    fn check_range(&self, offset: u64, length: u64) -> Result<()> {
        if offset
            .checked_add(length)
            .is_some_and(|end| end <= self.size())
        {
            return Ok(());
        }
        let detail = format!(
            "it has {} bytes, but {length} are expected at byte {offset}",
            self.size()
        );
        Err(Error::truncated(self.name(), detail))
    }

    /// A range, which is checked before anything is allocated.
    fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        self.check_range(offset, length)?;
        let mut buffer = vec![0; length as usize];
        self.read_into(offset, &mut buffer)?;
        Ok(buffer)
    }

    /// A range, without a copy where the storage allows that.
    fn map(&self, offset: u64, length: u64) -> Result<Bytes> {
        self.read(offset, length).map(Bytes::new)
    }

    /// The whole blob, unless it has more than `limit` bytes.
    fn read_all(&self, limit: u64) -> Result<Vec<u8>> {
        if self.size() > limit {
            return Err(Error::damaged(
                self.name(),
                format_args!("it is past the limit of {limit} bytes"),
            ));
        }
        self.read(0, self.size())
    }

    /// Whether a read waits for a network, so that [`Self::prefetch`] pays.
    fn is_remote(&self) -> bool {
        false
    }

    /// Starts to fetch `ranges`, which will be read soon, the most wanted first. It never waits.
    fn prefetch(&self, ranges: &[Range<u64>]) {
        let _ = ranges;
    }

    /// What changes when a remote blob is replaced, such as its ETag. It may be empty.
    fn version(&self) -> &str {
        ""
    }

    /// When a remote blob was written, if its server says so.
    fn modified(&self) -> Option<SystemTime> {
        None
    }
}

/// Reads a part of an index, whose neighbours are likely to be wanted next.
pub(crate) fn read_with_neighbours(blob: &dyn Blob, offset: u64, length: u64) -> Result<Vec<u8>> {
    const WINDOW: u64 = 256 << 10;
    blob.check_range(offset, length)?;
    let end = (offset + length).checked_next_multiple_of(WINDOW);
    let window = offset / WINDOW * WINDOW..end.unwrap_or(u64::MAX);
    blob.prefetch(&[window]);
    blob.read(offset, length)
}

/// A blob that is being written, from start to end. If it is dropped unfinished, no blob appears.
pub trait BlobWriter: Send + Sync {
    /// Appends `bytes`.
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    /// Makes the whole blob appear under its name.
    fn finish(self: Box<Self>) -> Result<()>;
}

/// Bytes with whatever keeps them alive, such as a vector or a memory map.
pub struct Bytes(Box<dyn AsRef<[u8]> + Send + Sync>);

impl Bytes {
    /// The bytes of `owner`.
    pub fn new(owner: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self(Box::new(owner))
    }
}

impl std::ops::Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        (*self.0).as_ref()
    }
}

impl AsRef<[u8]> for Bytes {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl std::fmt::Debug for Bytes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Bytes({})", self.len())
    }
}
