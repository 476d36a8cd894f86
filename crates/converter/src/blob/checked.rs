//! Whole blobs with a CRC-32.

use std::fmt;

use crc32fast::Hasher;
use pc_format::storage::{Blob, BlobWriter, Storage};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{Error, ErrorKind, Result};

const READ_BYTES: usize = 512 << 10;

/// The source of the error for a blob that is not what was written.
#[derive(Debug)]
struct Mismatch {
    /// Where the bytes start that are wrong.
    offset: u64,
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the job's temporary data fails its checksum")
    }
}

impl std::error::Error for Mismatch {}

pub(crate) fn mismatch(name: &str, offset: u64) -> Error {
    Error::new(
        ErrorKind::Damaged,
        name,
        Mismatch { offset },
        "Check the disk, and run the job again.",
    )
    .with_source(Mismatch { offset })
}

/// Whether `error` says that a blob failed its checksum.
pub(crate) fn is_mismatch(error: &Error) -> bool {
    mismatched_offset(error).is_some()
}

/// If it does, where in the blob.
pub(crate) fn mismatched_offset(error: &Error) -> Option<u64> {
    Some(
        std::error::Error::source(error)?
            .downcast_ref::<Mismatch>()?
            .offset,
    )
}

/// The length and the checksum of a blob.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Digest {
    pub size: u64,
    pub crc: u32,
}

impl Digest {
    pub fn of(bytes: &[u8]) -> Self {
        Self {
            size: bytes.len() as u64,
            crc: crc32fast::hash(bytes),
        }
    }

    /// Whether `blob` starts with the bytes that this was made of.
    pub fn matches(&self, blob: &dyn Blob) -> bool {
        let mut hasher = Hasher::new();
        let mut buffer = vec![0; READ_BYTES.min(self.size as usize)];
        for offset in (0..self.size).step_by(READ_BYTES) {
            buffer.truncate((self.size - offset) as usize);
            if blob.read_into(offset, &mut buffer).is_err() {
                return false;
            }
            hasher.update(&buffer);
        }
        hasher.finalize() == self.crc
    }
}

/// Writes a blob, and works out its digest.
pub(crate) struct CheckedWriter {
    writer: Box<dyn BlobWriter>,
    hasher: Hasher,
    size: u64,
}

impl CheckedWriter {
    /// `size` is the blob's length, if that is known.
    pub fn create(
        storage: &dyn Storage,
        name: impl fmt::Display,
        size: Option<u64>,
    ) -> Result<Self> {
        Ok(Self {
            writer: storage.create(&name.to_string(), size)?,
            hasher: Hasher::new(),
            size: 0,
        })
    }

    /// The length so far.
    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.hasher.update(bytes);
        self.size += bytes.len() as u64;
        self.writer.write(bytes)
    }

    pub fn finish(self) -> Result<Digest> {
        self.writer.finish()?;
        Ok(Digest {
            size: self.size,
            crc: self.hasher.finalize(),
        })
    }
}

/// `value` in a binary form, which keeps every float, NaN too.
pub(crate) fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(value).map_err(|error| {
        let cause = "a name or a setting cannot be stored";
        Error::request("the job", cause, "Use paths that are UTF-8.").with_source(error)
    })
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    postcard::from_bytes(bytes).ok()
}

/// Stores `value`, followed by its own checksum.
pub(crate) fn put_value(
    storage: &dyn Storage,
    name: impl fmt::Display,
    value: &impl Serialize,
) -> Result<()> {
    storage.put(&name.to_string(), &with_checksum(value)?)
}

/// The bytes that [`put_value`] stores.
pub(crate) fn with_checksum(value: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = encode(value)?;
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    Ok(bytes)
}

/// What [`put_value`] stored. A blob that is missing fails as a damaged one does.
pub(crate) fn get_value<T: DeserializeOwned>(
    storage: &dyn Storage,
    name: impl fmt::Display,
) -> Result<T> {
    let name = name.to_string();
    let blob = storage.open(&name)?;
    let bytes = blob.map(|blob| blob.read_all(u64::MAX)).transpose()?;
    let intact = bytes.as_ref().and_then(|bytes| {
        let (body, crc) = bytes.split_last_chunk()?;
        (crc32fast::hash(body) == u32::from_le_bytes(*crc)).then_some(body)
    });
    let value = intact.and_then(decode);
    value.ok_or_else(|| mismatch(&format!("{}/{name}", storage.name()), 0))
}
