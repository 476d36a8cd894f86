//! A local file that many threads read and write by position.

use std::{
    fs::File,
    io,
    ops::Range,
    path::{Path, PathBuf},
};

use pc_format::{
    IoContext,
    storage::{Blob, LocalFile},
};

use crate::Result;

pub(crate) struct SharedFile {
    writer: File,
    reader: LocalFile,
    path: PathBuf,
}

impl SharedFile {
    /// Opens or creates the file, and keeps what is in it.
    pub fn open(path: &Path) -> Result<Self> {
        let writer = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(path)
            .at(path)?;
        Ok(Self {
            writer,
            reader: LocalFile::open(path)?,
            path: path.into(),
        })
    }

    /// Opens or creates the file, and empties it.
    pub fn create(path: &Path) -> Result<Self> {
        let file = Self::open(path)?;
        file.set_size(0).map(|()| file)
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

    pub fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.reader.read_into(offset, buffer)
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        write_all_at(&self.writer, offset, bytes).at(&self.path)
    }

    /// Gives the disk space of `range` back, where the system can. It then reads as zeros.
    #[cfg(target_os = "linux")]
    pub fn release(&self, range: Range<u64>) {
        use rustix::fs::{FallocateFlags, fallocate};
        // Whole blocks only: a partial one would have to be rewritten.
        const BLOCK: u64 = 64 << 10;
        let start = range.start.next_multiple_of(BLOCK);
        let end = range.end / BLOCK * BLOCK;
        if start < end {
            // A file system without holes merely keeps the space until the end.
            let _ = fallocate(
                &self.writer,
                FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE,
                start,
                end - start,
            );
        }
    }

    #[cfg(not(target_os = "linux"))]
    pub fn release(&self, _range: Range<u64>) {}
}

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
