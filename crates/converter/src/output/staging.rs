//! Where an output is made before it is put in place.
//!
//! All of a local output is in a folder. For an output in a bucket, that folder has only the small
//! files, and the large ones are uploaded as they grow.

use std::{
    io::{self, Seek, SeekFrom, Write},
    path::PathBuf,
    sync::Arc,
};

use pc_format::{
    Dataset,
    storage::{Blob, Folder, Storage},
};

use super::upload::{PartedFile, Uploads};
use crate::{
    Result,
    blob::{SharedFile, SpoolWriter},
};

#[derive(Clone)]
pub(crate) struct Staging {
    /// Holds the output's files, and nothing else.
    pub folder: PathBuf,
    pub temp: PathBuf,
    pub uploads: Option<Uploads>,
}

impl Staging {
    pub fn small_file(&self, name: &str) -> Result<LargeFile> {
        SharedFile::create(&self.folder.join(name)).map(LargeFile::Local)
    }

    /// Starts a file that will have at most `most_bytes`.
    pub fn large_file(&self, name: &str, most_bytes: u64) -> Result<LargeFile> {
        match &self.uploads {
            Some(uploads) => Ok(LargeFile::Uploaded(
                uploads.start(name, most_bytes, &self.temp)?.into(),
            )),
            None => self.small_file(name),
        }
    }

    /// The Potree dataset that is being made.
    pub fn dataset(&self) -> Result<Dataset> {
        let Some(uploads) = &self.uploads else {
            return Dataset::open(&self.folder);
        };
        Dataset::from_storage(Overlay {
            staged: Folder::new(&self.folder),
            uploads: uploads.clone(),
        })
    }
}

/// The staged files, and behind them those that have been uploaded.
struct Overlay {
    staged: Folder,
    uploads: Uploads,
}

impl Storage for Overlay {
    fn name(&self) -> &str {
        self.uploads.bucket.name()
    }

    fn open(&self, name: &str) -> Result<Option<Box<dyn Blob>>> {
        match self.staged.open(name)? {
            None => self.uploads.bucket.open(name),
            staged => Ok(staged),
        }
    }
}

/// A file of an output, which many threads write by position.
pub(crate) enum LargeFile {
    Local(SharedFile),
    Uploaded(Box<PartedFile>),
    /// One machine's share of it, which waits for its place.
    Spooled(Arc<SpoolWriter>),
}

impl LargeFile {
    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        match self {
            Self::Local(file) => file.write_at(offset, bytes),
            Self::Uploaded(file) => file.write_at(offset, bytes),
            Self::Spooled(spool) => spool.write_at(offset, bytes),
        }
    }

    /// Ends it at `size`. If that makes it visible to readers, it calls `prepare` first.
    pub fn finish(&self, size: u64, prepare: impl FnOnce() -> Result<()>) -> Result<()> {
        match self {
            Self::Local(file) => file.set_size(size),
            Self::Uploaded(file) => file.complete(size, prepare),
            Self::Spooled(spool) => spool.finish().map(drop),
        }
    }
}

/// A [`LargeFile`] for writers that want a stream. Of an upload, they may write only the bytes of
/// their first write again.
pub(crate) struct Stream {
    file: LargeFile,
    position: u64,
    size: u64,
}

impl Stream {
    pub fn new(file: LargeFile) -> Self {
        Self {
            file,
            position: 0,
            size: 0,
        }
    }

    pub fn finish(&self, prepare: impl FnOnce() -> Result<()>) -> Result<u64> {
        self.file.finish(self.size, prepare).map(|()| self.size)
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let (LargeFile::Uploaded(file), 0) = (&self.file, self.size) {
            file.hold_head(self.position + bytes.len() as u64);
        }
        self.file
            .write_at(self.position, bytes)
            .map_err(io::Error::other)?;
        self.position += bytes.len() as u64;
        self.size = self.size.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Stream {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.size.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
