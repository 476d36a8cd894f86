//! Reads the extended files.

use pc_core::augmented::{GpuPoint, ListInfo, MAX_LIST_POINTS};

use super::*;
use crate::{
    Dataset, Error, ErrorKind, Result,
    bytes::get,
    storage::{Mapped, ReadAt},
};

/// The extended files of a dataset.
pub struct Extended {
    index: Box<dyn ReadAt>,
    lists: Box<dyn ReadAt>,
}

fn unusable(file: &dyn ReadAt, cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Damaged, file.name(), cause, "Run `pcconv augment` on the dataset to make it anew.")
}

impl Extended {
    /// Opens the files, if the dataset has them. Fails if they are stale or damaged.
    pub fn open(dataset: &Dataset) -> Result<Option<Self>> {
        let Some(index) = dataset.side_file(INDEX_FILE)? else { return Ok(None) };
        let Some(fingerprint) = dataset.fingerprint()? else { return Ok(None) };
        let lists = dataset
            .side_file(LISTS_FILE)?
            .ok_or_else(|| unusable(&*index, format_args!("{LISTS_FILE} is missing")))?;
        for (file, magic) in [(&*index, INDEX_MAGIC), (&*lists, LISTS_MAGIC)] {
            let header: Header =
                get(&file.read(0, HEADER_SIZE).map_err(|_| unusable(file, "its header cannot be read"))?, 0);
            if header.magic == magic && header.version > VERSION {
                return Err(unusable(
                    file,
                    format_args!("version {} is newer than this program", header.version),
                ));
            }
            if header != Header::new(magic, header.fingerprint, lists.size()) {
                return Err(unusable(file, "it is damaged, or the file of lists is truncated"));
            }
            if header.fingerprint != fingerprint {
                return Err(unusable(file, "it is stale: the dataset has changed since it was made"));
            }
        }
        Ok(Some(Self { index, lists }))
    }

    /// The list of `node`: its description, and its points as the GPU takes them.
    pub fn read(&self, node: &Node) -> Result<(ListInfo, Mapped)> {
        let read_chunk = || self.index.read(chunk_start(node), node.chunk.entries.len() as u64 * ENTRY_SIZE);
        let chunk = match node.chunk.extended.get() {
            Some(chunk) => chunk,
            None => read_chunk().map(|chunk| node.chunk.extended.get_or_init(|| chunk))?,
        };
        let entry: Entry = get(chunk, node.index * ENTRY_SIZE as usize);
        if entry.crc != entry.checksum(node)
            || entry.info.len() > MAX_LIST_POINTS
            || entry.info.shift.iter().any(|&s| s > 8)
        {
            return Err(unusable(
                &*self.index,
                format_args!("the entry of node {} is damaged or stale", node.key()),
            ));
        }
        let bytes = self.lists.map(entry.offset, (entry.info.len() * size_of::<GpuPoint>()) as u64)?;
        // This also brings the pages in, here and not on the thread that uploads them.
        if crc32fast::hash(&bytes) != entry.list_crc {
            return Err(unusable(&*self.lists, format_args!("the list of node {} is damaged", node.key())));
        }
        Ok((entry.info, bytes))
    }
}
