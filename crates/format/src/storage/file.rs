//! One local file, read by position.

use std::{
    fs::File,
    io,
    path::{Path, PathBuf},
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::SystemTime,
};

use super::{Blob, Bytes};
use crate::{Error, IoContext, Result};

/// A process may often have only 1,024 files open, and a survey has more tiles. Windows lets only one
/// thread at a time read through a handle, so there each read opens its own.
const MOST_HELD: usize = if cfg!(windows) { 0 } else { 128 };
static HELD: AtomicUsize = AtomicUsize::new(0);

#[derive(Debug)]
enum Handle {
    Held(File),
    /// It is opened for each read, and must not have changed.
    Closed {
        path: PathBuf,
        modified: Option<SystemTime>,
    },
}

impl Drop for Handle {
    fn drop(&mut self) {
        if let Self::Held(_) = self {
            HELD.fetch_sub(1, Relaxed);
        }
    }
}

/// One local file, as a [`Blob`]. Any number of them may be open.
///
/// ```
/// use pc_format::storage::{Blob, LocalFile};
/// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
/// assert_eq!(LocalFile::open(path)?.read(0, 4)?, b"LASF");
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Debug)]
pub struct LocalFile {
    handle: Handle,
    name: String,
    size: u64,
}

impl LocalFile {
    /// Opens a regular file for reading.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        // Opening a pipe would wait for a writer, and a pipe cannot be read by position anyway.
        if !path.metadata().at(path)?.is_file() {
            let cause = "this is not a regular file";
            return Err(Error::unsupported(
                path.display(),
                cause,
                "Give the path of a file.",
            ));
        }
        let file = File::open(path).at(path)?;
        let facts = file.metadata().at(path)?;
        let hold = |held| (held < MOST_HELD).then_some(held + 1);
        let handle = match HELD.fetch_update(Relaxed, Relaxed, hold) {
            Ok(_) => Handle::Held(file),
            Err(_) => Handle::Closed {
                path: std::path::absolute(path).at(path)?,
                modified: facts.modified().ok(),
            },
        };
        Ok(Self {
            handle,
            name: path.display().to_string(),
            size: facts.len(),
        })
    }

    /// Reads through a `file` that is open already, and that may still be growing.
    pub fn from_file(name: impl Into<String>, file: File) -> Result<Self> {
        let name = name.into();
        let size = file
            .metadata()
            .map_err(|error| Error::io(&name, error))?
            .len();
        HELD.fetch_add(1, Relaxed);
        Ok(Self {
            handle: Handle::Held(file),
            name,
            size,
        })
    }

    fn with_file<T>(&self, work: impl FnOnce(&File) -> io::Result<T>) -> Result<T> {
        let fail = |error| Error::io(&self.name, error);
        let (path, modified) = match &self.handle {
            Handle::Held(file) => return work(file).map_err(fail),
            Handle::Closed { path, modified } => (path, modified),
        };
        let file = File::open(path).map_err(fail)?;
        let facts = file.metadata().map_err(fail)?;
        if facts.len() != self.size || facts.modified().ok() != *modified {
            return Err(Error::damaged(&self.name, "it changed while it was read"));
        }
        work(&file).map_err(fail)
    }
}

#[cfg(unix)]
fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(windows)]
fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    use std::os::windows::fs::FileExt;
    let mut done = 0;
    while done < buffer.len() {
        match file.seek_read(&mut buffer[done..], offset + done as u64)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            count => done += count,
        }
    }
    Ok(())
}

fn map(file: &File, offset: u64, length: u64) -> io::Result<memmap2::Mmap> {
    // Touching a page past the end would kill the process, so look at the length again.
    if file.metadata()?.len() < offset + length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    #[allow(unsafe_code)]
    // SAFETY: the range lies inside the file. Our tools replace files by renaming and never write to
    // a published one, so the bytes do not change while they are mapped.
    unsafe {
        memmap2::MmapOptions::new()
            .offset(offset)
            .len(length as usize)
            .populate()
            .map(file)
    }
}

impl Blob for LocalFile {
    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.with_file(|file| read_exact_at(file, offset, buffer))
    }

    fn map(&self, offset: u64, length: u64) -> Result<Bytes> {
        self.check_range(offset, length)?;
        match self.with_file(|file| map(file, offset, length)) {
            Ok(map) => Ok(Bytes::new(map)),
            Err(_) => self.read(offset, length).map(Bytes::new),
        }
    }
}
