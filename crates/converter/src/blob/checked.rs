//! Whole blobs with a CRC-32.

use std::{
    fmt,
    io::{self, BufReader, BufWriter, Read, Write},
};

use crc32fast::Hasher;
use pc_format::{
    record::get,
    storage::{Blob, BlobWriter, Storage},
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::BlobCursor;
use crate::{Error, ErrorKind, Result};

const READ_BYTES: usize = 512 << 10;

/// The source of the error for a blob that is not what was written.
#[derive(Debug)]
struct Mismatch;

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the job's temporary data fails its checksum")
    }
}

impl std::error::Error for Mismatch {}

pub(super) fn mismatch(name: &str) -> Error {
    Error::new(
        ErrorKind::Damaged,
        name,
        Mismatch,
        "Check the disk, and run the job again.",
    )
    .with_source(Mismatch)
}

/// Whether `error` says that a blob failed its checksum.
pub(crate) fn is_mismatch(error: &Error) -> bool {
    std::error::Error::source(error).is_some_and(|source| source.is::<Mismatch>())
}

/// The length and the checksum of a blob.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Digest {
    pub size: u64,
    pub crc: u32,
}

impl Digest {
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

impl Write for CheckedWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes)
            .map(|()| bytes.len())
            .map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Stores `value` as JSON, followed by its own checksum.
pub(crate) fn put_json(
    storage: &dyn Storage,
    name: impl fmt::Display,
    value: &impl Serialize,
) -> Result<()> {
    let mut writer = CheckedWriter::create(storage, &name, None)?;
    let mut buffered = BufWriter::new(&mut writer);
    let written = serde_json::to_writer(&mut buffered, value)
        .map_err(io::Error::from)
        .and_then(|()| buffered.flush());
    written.map_err(|error| Error::io(&name, error))?;
    drop(buffered);
    let crc = writer.hasher.clone().finalize();
    writer.append(&crc.to_le_bytes())?;
    writer.finish().map(drop)
}

/// What [`put_json`] stored. A blob that is missing fails as a damaged one does.
pub(crate) fn get_json<T: DeserializeOwned>(
    storage: &dyn Storage,
    name: impl fmt::Display,
) -> Result<T> {
    let name = name.to_string();
    let read = |blob: &dyn Blob| {
        let size = blob.size().checked_sub(4)?;
        if size <= READ_BYTES as u64 {
            let bytes = blob.read(0, blob.size()).ok()?;
            let (text, crc) = bytes.split_last_chunk()?;
            let is_intact = crc32fast::hash(text) == u32::from_le_bytes(*crc);
            return is_intact.then(|| serde_json::from_slice(text).ok())?;
        }
        // A plan of billions of points is too large to hold twice.
        let digest = Digest {
            size,
            crc: get(&blob.read(size, 4).ok()?, 0),
        };
        let text = BufReader::new(BlobCursor::new(blob).take(size));
        digest
            .matches(blob)
            .then(|| serde_json::from_reader(text).ok())?
    };
    let value = storage.open(&name)?.and_then(|blob| read(&*blob));
    value.ok_or_else(|| mismatch(&format!("{}/{name}", storage.name())))
}
