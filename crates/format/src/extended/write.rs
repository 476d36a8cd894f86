//! Writes the extended files.

use std::path::Path;

use pc_core::augmented::GpuPoint;

use super::*;
use crate::{Dataset, Error, Result, storage::LocalFile};

/// Writes the two files, to paths of the caller's choice.
pub struct ExtendedWriter {
    index: LocalFile,
    lists: LocalFile,
    fingerprint: Fingerprint,
    end: u64,
}

impl ExtendedWriter {
    /// Starts the files for `dataset`, which must be Potree 2.0.
    pub fn create(dataset: &Dataset, index: &Path, lists: &Path) -> Result<Self> {
        let fingerprint = dataset.fingerprint()?.ok_or_else(|| {
            Error::unsupported(
                dataset.name(),
                "only Potree 2.0 can be extended",
                "Convert it: pcconv INPUT OUT/ --extended.",
            )
        })?;
        let (index, lists) = (LocalFile::create(index)?, LocalFile::create(lists)?);
        index.set_size(0)?;
        index.set_size(HEADER_SIZE + fingerprint.hierarchy_size * (ENTRY_SIZE / RECORD_SIZE))?;
        lists.set_size(0)?;
        Ok(Self { index, lists, fingerprint, end: HEADER_SIZE })
    }

    /// Appends the list of `node`.
    pub fn add(&mut self, node: &Node, info: ListInfo, points: &[GpuPoint]) -> Result<()> {
        let bytes: &[u8] = bytemuck::cast_slice(points);
        let mut entry = Entry { offset: self.end, info, list_crc: crc32fast::hash(bytes), crc: 0 };
        entry.crc = entry.checksum(node);
        self.lists.write_at(self.end, bytes)?;
        self.end += bytes.len() as u64;
        self.index.write_at(chunk_start(node) + node.index as u64 * ENTRY_SIZE, bytemuck::bytes_of(&entry))
    }

    /// Writes the headers, without which the files are not used. Returns their size together.
    pub fn finish(self) -> Result<u64> {
        for (file, magic) in [(&self.lists, LISTS_MAGIC), (&self.index, INDEX_MAGIC)] {
            file.write_at(0, bytemuck::bytes_of(&Header::new(magic, self.fingerprint, self.end)))?;
        }
        Ok(self.end + HEADER_SIZE + self.fingerprint.hierarchy_size * (ENTRY_SIZE / RECORD_SIZE))
    }
}
