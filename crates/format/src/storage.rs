//! Where bytes come from.

use std::{fs::File, io, path::Path};

use crate::{Error, Result, error::IoContext};

/// A file that many threads read ranges of.
pub trait ReadAt: Send + Sync {
    /// The path or address, for messages.
    fn name(&self) -> &str;

    /// The length in bytes.
    fn size(&self) -> u64;

    /// Fills `buffer` from byte `offset`.
    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()>;

    /// Fails unless the range lies inside the file.
    fn check_range(&self, offset: u64, length: u64) -> Result<()> {
        if offset.checked_add(length).is_some_and(|end| end <= self.size()) {
            return Ok(());
        }
        let detail = format!("it has {} bytes, but {length} are expected at byte {offset}", self.size());
        Err(Error::truncated(self.name(), detail))
    }

    /// A range, which is checked before anything is allocated.
    fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        self.check_range(offset, length)?;
        let mut buffer = vec![0; length as usize];
        self.read_into(offset, &mut buffer)?;
        Ok(buffer)
    }

    /// A range, without copying it where that is possible.
    fn map(&self, offset: u64, length: u64) -> Result<Mapped> {
        self.read(offset, length).map(Mapped::Read)
    }

    /// The whole file, unless it has more than `limit` bytes.
    fn read_all(&self, limit: u64) -> Result<Vec<u8>> {
        if self.size() > limit {
            return Err(Error::damaged(self.name(), format_args!("it is past the limit of {limit} bytes")));
        }
        self.read(0, self.size())
    }
}

/// Bytes of a file.
#[derive(Debug)]
pub enum Mapped {
    /// Copied into memory.
    Read(Vec<u8>),
    /// The system's own cache of the file.
    Shared(memmap2::Mmap),
}

impl std::ops::Deref for Mapped {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Read(bytes) => bytes,
            Self::Shared(map) => map,
        }
    }
}

/// A file on this machine, read and written by position.
#[derive(Debug)]
pub struct LocalFile {
    file: File,
    name: String,
    size: u64,
}

impl LocalFile {
    /// Opens for reading.
    pub fn open(path: &Path) -> Result<Self> {
        // Opening a pipe would wait for a writer, and a pipe cannot be read by position anyway.
        if !path.metadata().at(path)?.is_file() {
            return Err(Error::unsupported(
                path.display(),
                "this is no regular file",
                "Give the path of a file.",
            ));
        }
        Self::wrap(File::open(path).at(path)?, path)
    }

    /// Opens for reading and writing, keeping what is there.
    pub fn create(path: &Path) -> Result<Self> {
        Self::wrap(
            File::options().read(true).write(true).create(true).truncate(false).open(path).at(path)?,
            path,
        )
    }

    fn wrap(file: File, path: &Path) -> Result<Self> {
        Ok(Self { size: file.metadata().at(path)?.len(), name: path.display().to_string(), file })
    }

    /// The open file.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Writes all of `bytes` from byte `offset`.
    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.repeat(bytes.len(), io::ErrorKind::WriteZero, |done| {
            #[cfg(unix)]
            return std::os::unix::fs::FileExt::write_at(&self.file, &bytes[done..], offset + done as u64);
            #[cfg(windows)]
            return std::os::windows::fs::FileExt::seek_write(
                &self.file,
                &bytes[done..],
                offset + done as u64,
            );
        })
    }

    /// Cuts or extends the file.
    pub fn set_size(&self, size: u64) -> Result<()> {
        self.file.set_len(size).map_err(|error| Error::io(&self.name, &error))
    }

    fn repeat(
        &self,
        total: usize,
        stall: io::ErrorKind,
        mut step: impl FnMut(usize) -> io::Result<usize>,
    ) -> Result<()> {
        let mut done = 0;
        while done < total {
            match step(done) {
                Ok(0) => return Err(Error::io(&self.name, &stall.into())),
                Ok(count) => done += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::io(&self.name, &error)),
            }
        }
        Ok(())
    }
}

impl ReadAt for LocalFile {
    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn map(&self, offset: u64, length: u64) -> Result<Mapped> {
        self.check_range(offset, length)?;
        // Touching a page past the end would kill the process, so look at the length again.
        let is_whole = self.file.metadata().is_ok_and(|now| now.len() >= offset + length);
        #[allow(unsafe_code)]
        // SAFETY: the range lies inside the file. Our tools replace files by renaming and never write
        // to a published one, so the bytes do not change while they are mapped.
        let map = is_whole.then(|| unsafe {
            memmap2::MmapOptions::new().offset(offset).len(length as usize).populate().map(&self.file)
        });
        match map {
            Some(Ok(map)) => Ok(Mapped::Shared(map)),
            _ => self.read(offset, length).map(Mapped::Read),
        }
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.repeat(buffer.len(), io::ErrorKind::UnexpectedEof, |done| {
            #[cfg(unix)]
            return std::os::unix::fs::FileExt::read_at(
                &self.file,
                &mut buffer[done..],
                offset + done as u64,
            );
            #[cfg(windows)]
            return std::os::windows::fs::FileExt::seek_read(
                &self.file,
                &mut buffer[done..],
                offset + done as u64,
            );
        })
    }
}
