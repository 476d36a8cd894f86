//! Reads the extended files.

use std::fmt::{self, Display};

use pc_core::augmented::{GpuPoint, MAX_LIST_POINTS};

use super::{
    AugmentedList, INDEX_FILE, LISTS_FILE,
    layout::{
        ENTRY_SIZE, Entry, HEADER_SIZE, Header, INDEX_MAGIC, LISTS_MAGIC, VERSION, chunk_start,
    },
};
use crate::{
    Dataset, Error, ErrorKind, Grid, Node, Result, Setting,
    model::{backend::Fingerprint, bytes::get},
    storage::{Blob, read_with_neighbours},
};

/// The lists in a dataset's extended files. It is usable from many threads.
///
/// ```
/// use pc_format::{Dataset, extended::StoredLists};
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let dataset = Dataset::open(folder)?;
/// let lists = StoredLists::open(&dataset)?.ok_or("it has no extended files")?;
/// let root = lists.read(&dataset.root())?;
/// assert_eq!(root.bytes().len(), 16 * dataset.root().point_count() as usize);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct StoredLists {
    index: Box<dyn Blob>,
    lists: Box<dyn Blob>,
    grid: Grid,
    octree_size: u64,
}

fn unusable(file: &dyn Blob, cause: impl Display) -> Error {
    Error::new(
        ErrorKind::Damaged,
        file.name(),
        cause,
        "Build the extended files again.",
    )
    .with_setting(Setting::Augment)
}

fn check_header(
    file: &dyn Blob,
    magic: [u8; 8],
    fingerprint: Fingerprint,
    lists_size: u64,
) -> Result<()> {
    let bytes = file
        .read(0, HEADER_SIZE)
        .map_err(|error| unusable(file, "its header cannot be read").with_source(error))?;
    let header: Header = get(&bytes, 0);
    if header.magic == magic && header.version > VERSION {
        Err(unusable(
            file,
            format_args!("version {} is newer than this program", header.version),
        ))
    } else if header != Header::new(magic, header.fingerprint, lists_size) {
        Err(unusable(
            file,
            "it is damaged, or the file of lists is truncated",
        ))
    } else if header.fingerprint != fingerprint {
        Err(unusable(
            file,
            "it is stale: the dataset has changed since it was made",
        ))
    } else {
        Ok(())
    }
}

impl StoredLists {
    /// Opens the files, if the dataset has them. Fails if they are stale or damaged.
    pub fn open(dataset: &Dataset) -> Result<Option<Self>> {
        let Some(index) = dataset.side_file(INDEX_FILE)? else {
            return Ok(None);
        };
        let Some(fingerprint) = dataset.fingerprint()? else {
            return Ok(None);
        };
        let lists = dataset
            .side_file(LISTS_FILE)?
            .ok_or_else(|| unusable(&*index, format_args!("{LISTS_FILE} is missing")))?;
        check_header(&*index, INDEX_MAGIC, fingerprint, lists.size())?;
        check_header(&*lists, LISTS_MAGIC, fingerprint, lists.size())?;
        Ok(Some(Self {
            index,
            lists,
            grid: dataset.metadata().grid,
            octree_size: fingerprint.octree_size,
        }))
    }

    /// The list of `node`. On a local disk, its points are mapped and not copied.
    pub fn read(&self, node: &Node) -> Result<AugmentedList> {
        let entry = self.entry(node)?;
        let bytes = self.lists.map(
            entry.offset,
            (entry.info.len() * size_of::<GpuPoint>()) as u64,
        )?;
        // This also brings the pages in, here and not on the thread that uploads them.
        if crc32fast::hash(&bytes) != entry.list_crc {
            return Err(unusable(
                &*self.lists,
                format_args!("the list of node {} is damaged", node.key()),
            ));
        }
        Ok(AugmentedList::new(entry.info, bytes, self.grid))
    }

    /// Whether they take fewer bytes than the dataset's nodes, from which they could be built.
    pub fn are_smaller_than_nodes(&self) -> bool {
        self.lists.size() < self.octree_size
    }

    /// As [`Dataset::prefetch`], for the lists of `nodes`. It may wait for a part of the index.
    pub fn prefetch(&self, nodes: &[Node]) {
        let range = |entry: Entry| {
            let bytes = (entry.info.len() * size_of::<GpuPoint>()) as u64;
            entry.offset..entry.offset.saturating_add(bytes)
        };
        let entries = nodes.iter().map_while(|node| self.entry(node).ok());
        self.lists.prefetch(&entries.map(range).collect::<Vec<_>>());
    }

    fn entry(&self, node: &Node) -> Result<Entry> {
        let chunk = match node.chunk.extended.get() {
            Some(chunk) => chunk,
            None => {
                let chunk = read_with_neighbours(
                    &*self.index,
                    chunk_start(node),
                    node.chunk.entries.len() as u64 * ENTRY_SIZE,
                )?;
                node.chunk.extended.get_or_init(|| chunk)
            }
        };
        let entry: Entry = get(chunk, node.index * ENTRY_SIZE as usize);
        let is_possible =
            entry.info.len() <= MAX_LIST_POINTS && entry.info.shift.iter().all(|&shift| shift <= 8);
        if entry.crc != entry.checksum(node) || !is_possible {
            let cause = format!("the entry of node {} is damaged or stale", node.key());
            return Err(unusable(&*self.index, cause));
        }
        Ok(entry)
    }
}

impl fmt::Debug for StoredLists {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "StoredLists({})", self.lists.name())
    }
}
