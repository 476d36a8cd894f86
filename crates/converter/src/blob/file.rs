//! A local file that many threads read and write by position.

use std::{
    fs::{File, OpenOptions},
    io,
    ops::Range,
    path::{Path, PathBuf},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use pc_format::{
    IoContext,
    storage::{Blob, LocalFile},
};

use crate::Result;

/// How often what was written is sent on to the disk.
const EVICTION_BYTES: u64 = 32 << 20;

pub(crate) struct SharedFile {
    writer: File,
    reader: LocalFile,
    path: PathBuf,
    /// How many bytes at its start may stay in the system's cache.
    cached_bytes: u64,
    written: AtomicU64,
}

impl SharedFile {
    /// Opens or creates the file, and keeps what is in it.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_with(File::options().create(true).truncate(false), path)
    }

    /// The same for a file that must exist.
    pub(super) fn open_existing(path: &Path) -> Result<Self> {
        Self::open_with(&mut File::options(), path)
    }

    /// The same past the system's cache, if the file system allows that. Writes must then be aligned.
    #[cfg(target_os = "linux")]
    pub(super) fn open_direct(path: &Path) -> Option<Self> {
        use std::os::unix::fs::OpenOptionsExt;
        let direct = rustix::fs::OFlags::DIRECT.bits() as i32;
        Self::open_with(File::options().custom_flags(direct), path).ok()
    }

    #[cfg(not(target_os = "linux"))]
    pub(super) fn open_direct(_path: &Path) -> Option<Self> {
        None
    }

    fn open_with(options: &mut OpenOptions, path: &Path) -> Result<Self> {
        let writer = options.write(true).open(path).at(path)?;
        Ok(Self {
            writer,
            reader: LocalFile::from_file(path.display().to_string(), File::open(path).at(path)?)?,
            path: path.into(),
            cached_bytes: u64::MAX,
            written: AtomicU64::new(0),
        })
    }

    /// For a file that is written roughly in order and not read soon. Beyond its first `bytes`, it
    /// passes through the system's cache, and reuses the same pages instead of taking ever more.
    pub fn caching_only(self, bytes: u64) -> Self {
        Self {
            cached_bytes: bytes,
            ..self
        }
    }

    /// Opens or creates the file, and empties it.
    pub fn create(path: &Path) -> Result<Self> {
        let file = Self::open(path)?;
        // On closing a file that was truncated, ext4 writes all of it to the disk.
        if file.size()? > 0 {
            file.set_size(0)?;
        }
        Ok(file)
    }

    pub fn name(&self) -> &str {
        self.reader.name()
    }

    pub fn size(&self) -> Result<u64> {
        Ok(self.writer.metadata().at(&self.path)?.len())
    }

    pub fn set_size(&self, size: u64) -> Result<()> {
        self.writer.set_len(size).at(&self.path)
    }

    /// Waits until what was written would survive the loss of this machine.
    pub fn sync(&self) -> Result<()> {
        self.writer.sync_data().at(&self.path)
    }

    pub fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.reader.read_into(offset, buffer)
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        write_all_at(&self.writer, offset, bytes).at(&self.path)?;
        let before = self.written.fetch_add(bytes.len() as u64, Relaxed);
        let after = before + bytes.len() as u64;
        if before / EVICTION_BYTES != after / EVICTION_BYTES {
            // The newest bytes still have gaps, which other threads are filling.
            evict(&self.writer, self.cached_bytes..after - EVICTION_BYTES);
        }
        Ok(())
    }

    /// Gives the disk space of `range` back, where the system can. It then reads as zeros.
    #[cfg(target_os = "linux")]
    pub fn release(&self, range: Range<u64>) {
        use rustix::fs::{FallocateFlags, fallocate};
        if !range.is_empty() {
            // A file system without holes merely keeps the space until the end.
            let _ = fallocate(
                &self.writer,
                FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE,
                range.start,
                range.end - range.start,
            );
        }
    }

    #[cfg(not(target_os = "linux"))]
    pub fn release(&self, _range: Range<u64>) {}
}

/// Starts to write out the pages in `range`, and drops those that an earlier call has written.
#[cfg(target_os = "linux")]
fn evict(file: &File, range: Range<u64>) {
    use rustix::fs::{Advice, fadvise};
    if let Some(length) = std::num::NonZero::new(range.end.saturating_sub(range.start)) {
        // It is only a hint.
        let _ = fadvise(file, range.start, Some(length), Advice::DontNeed);
    }
}

#[cfg(not(target_os = "linux"))]
fn evict(_file: &File, _range: Range<u64>) {}

#[cfg(unix)]
fn write_all_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(windows)]
fn write_all_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    use std::os::windows::fs::FileExt;
    let mut done = 0;
    while done < bytes.len() {
        match file.seek_write(&bytes[done..], offset + done as u64)? {
            0 => return Err(io::ErrorKind::WriteZero.into()),
            count => done += count,
        }
    }
    Ok(())
}
