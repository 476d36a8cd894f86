//! Writes a long stretch of a file past the system's cache, where the file system allows that.
//!
//! Bytes that must reach the disk at once, and that this machine will not read, gain nothing from the
//! cache. Copying them into it takes several times as long as all else that moving them needs, and
//! Linux lets only one thread at a time do so.

use std::path::Path;

use memmap2::MmapMut;
use pc_format::IoContext;

use super::SharedFile;
use crate::Result;

/// A multiple of the alignment that any file system asks for.
pub(crate) const DIRECT_BLOCK_BYTES: u64 = 1 << 20;
const BUFFER_BYTES: usize = 4 << 20;

pub(crate) struct DirectWriter {
    direct: Option<SharedFile>,
    cached: SharedFile,
    /// A map, because it must start at a page.
    buffer: MmapMut,
    filled: usize,
    /// Where the buffer's bytes go.
    offset: u64,
}

impl DirectWriter {
    /// Writes into the file at `path`, which must exist, from the start of a block on.
    pub fn open(path: &Path, offset: u64) -> Result<Self> {
        let buffer = MmapMut::map_anon(BUFFER_BYTES).at(path)?;
        // The system pins a huge page in one step.
        #[cfg(target_os = "linux")]
        let _ = buffer.advise(memmap2::Advice::HugePage);
        Ok(Self {
            direct: SharedFile::open_direct(path),
            cached: SharedFile::open_existing(path)?,
            buffer,
            filled: 0,
            offset,
        })
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        while let Some(now) = bytes.split_off(..bytes.len().min(BUFFER_BYTES - self.filled))
            && !now.is_empty()
        {
            self.buffer[self.filled..][..now.len()].copy_from_slice(now);
            self.filled += now.len();
            if self.filled == BUFFER_BYTES {
                self.flush()?;
            }
        }
        Ok(())
    }

    /// What the file system refuses to take directly, such as the end of a file, goes through the cache.
    /// A fault of the disk shows there too.
    fn flush(&mut self) -> Result<()> {
        let bytes = &self.buffer[..self.filled];
        self.direct
            .take_if(|file| file.write_at(self.offset, bytes).is_err());
        if self.direct.is_none() {
            self.cached.write_at(self.offset, bytes)?;
        }
        self.offset += std::mem::take(&mut self.filled) as u64;
        Ok(())
    }

    /// Waits until all of it would survive the loss of this machine.
    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        self.cached.sync()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stretches_arrive_in_place_however_they_are_cut_and_aligned() {
        let bytes: Vec<u8> = (0..11_000_003)
            .map(|n| pc_core::random::mix(n) as u8)
            .collect();
        let file = tempfile::NamedTempFile::new().unwrap();
        let [block, odd] = [DIRECT_BLOCK_BYTES as usize, 10_000_001];
        for range in [odd..bytes.len(), block..odd, 0..block] {
            let mut writer = DirectWriter::open(file.path(), range.start as u64).unwrap();
            bytes[range]
                .chunks(700_001)
                .for_each(|piece| writer.write(piece).unwrap());
            writer.finish().unwrap();
        }
        assert!(std::fs::read(file.path()).unwrap() == bytes);
    }
}
