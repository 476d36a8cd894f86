//! Writes the extended files.

use std::io::{Seek, SeekFrom, Write};

use pc_core::augmented::{GpuPoint, ListInfo};
use serde::{Deserialize, Serialize};

use super::{
    AugmentedList, INDEX_FILE, LISTS_FILE,
    layout::{ENTRY_SIZE, Entry, HEADER_SIZE, Header, INDEX_MAGIC, LISTS_MAGIC, chunk_start},
};
use crate::{
    Dataset, Error, Node, Result, Setting, model::backend::Fingerprint, potree2::RECORD_SIZE,
};

/// Writes the two extended files of a Potree 2.0 dataset.
///
/// ```
/// use std::io::Cursor;
/// use pc_format::{Dataset, Query, extended::{ListWriter, Lists}};
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let dataset = Dataset::open(folder)?;
/// let mut index_file = Cursor::new(Vec::new());
/// let mut lists_file = Cursor::new(Vec::new());
///
/// let mut writer = ListWriter::new(&dataset, &mut index_file, &mut lists_file)?;
/// let mut lists = Lists::built(&dataset);
/// for node in dataset.nodes(Query::all()) {
///     let node = node?;
///     writer.add(&node, &lists.get(&node)?)?;
/// }
/// let size = writer.finish()?;
/// assert_eq!(size as usize, index_file.get_ref().len() + lists_file.get_ref().len());
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Debug)]
pub struct ListWriter<W> {
    index: IndexWriter<W>,
    lists: W,
}

fn write_at(file: &mut (impl Write + Seek), name: &str, offset: u64, bytes: &[u8]) -> Result<()> {
    let written = file
        .seek(SeekFrom::Start(offset))
        .and_then(|_| file.write_all(bytes))
        .and_then(|()| file.flush());
    written.map_err(|error| Error::io(name, error))
}

fn fingerprint_of(dataset: &Dataset) -> Result<Fingerprint> {
    dataset.fingerprint()?.ok_or_else(|| {
        Error::unsupported(
            dataset.name(),
            "only Potree 2.0 can be extended",
            "Convert it to that first.",
        )
        .with_setting(Setting::Convert)
    })
}

impl<W: Write + Seek> ListWriter<W> {
    /// Starts [`INDEX_FILE`] in `index` and [`LISTS_FILE`] in `lists`, which must be empty.
    pub fn new(dataset: &Dataset, index: W, lists: W) -> Result<Self> {
        Ok(Self {
            index: IndexWriter::new(dataset, index)?,
            lists,
        })
    }

    /// Appends the list of `node`. Every node needs one, in any order.
    pub fn add(&mut self, node: &Node, list: &AugmentedList) -> Result<()> {
        write_at(
            &mut self.lists,
            LISTS_FILE,
            self.index.lists_size,
            list.bytes(),
        )?;
        self.index.add(node, &ListSummary::of(list))
    }

    /// Writes the headers, without which the files are not used. Returns their size together.
    pub fn finish(mut self) -> Result<u64> {
        let lists_size = self.index.lists_size;
        let header = Header::new(LISTS_MAGIC, self.index.fingerprint, lists_size);
        write_at(&mut self.lists, LISTS_FILE, 0, bytemuck::bytes_of(&header))?;
        Ok(lists_size + self.index.finish()?)
    }
}

/// What the index says of one list. [`IndexWriter`] has an example.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct ListSummary {
    info: [u32; size_of::<ListInfo>() / 4],
    crc: u32,
}

impl ListSummary {
    /// That of `list`.
    pub fn of(list: &AugmentedList) -> Self {
        Self {
            info: bytemuck::cast(*list.info()),
            crc: crc32fast::hash(list.bytes()),
        }
    }
}

/// The start of [`LISTS_FILE`], if the lists that follow it have so many `bytes`.
pub fn lists_header(dataset: &Dataset, bytes: u64) -> Result<Vec<u8>> {
    let header = Header::new(LISTS_MAGIC, fingerprint_of(dataset)?, HEADER_SIZE + bytes);
    Ok(bytemuck::bytes_of(&header).into())
}

/// Writes [`INDEX_FILE`] alone, for lists that are built elsewhere. The caller lays those end to
/// end after their [`lists_header`].
///
/// ```
/// use std::io::Cursor;
/// use pc_format::{Dataset, Query, extended::*};
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let dataset = Dataset::open(folder)?;
/// let mut index = IndexWriter::new(&dataset, Cursor::new(Vec::new()))?;
/// let mut lists = Lists::built(&dataset);
/// let mut body = Vec::new();
/// for node in dataset.nodes(Query::all()) {
///     let node = node?;
///     let list = lists.get(&node)?;
///     body.extend(list.bytes());
///     index.add(&node, &ListSummary::of(&list))?;
/// }
/// index.finish()?;
/// let lists_file = [lists_header(&dataset, body.len() as u64)?, body].concat();
/// assert!(lists_file.starts_with(b"PCAUGLST"));
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Debug)]
pub struct IndexWriter<W> {
    file: W,
    fingerprint: Fingerprint,
    /// The length of the file of lists so far.
    lists_size: u64,
}

impl<W: Write + Seek> IndexWriter<W> {
    /// Starts the index in `file`, which must be empty.
    pub fn new(dataset: &Dataset, file: W) -> Result<Self> {
        let mut writer = Self {
            file,
            fingerprint: fingerprint_of(dataset)?,
            lists_size: HEADER_SIZE,
        };
        // The entries of links stay zeros, and the last may be one.
        let last_byte = writer.size() - 1;
        write_at(&mut writer.file, INDEX_FILE, last_byte, &[0])?;
        Ok(writer)
    }

    fn size(&self) -> u64 {
        HEADER_SIZE + self.fingerprint.hierarchy_size * (ENTRY_SIZE / RECORD_SIZE)
    }

    /// Notes that the list of `node` comes next in the file of lists.
    pub fn add(&mut self, node: &Node, list: &ListSummary) -> Result<()> {
        let mut entry = Entry {
            offset: self.lists_size,
            info: bytemuck::cast(list.info),
            list_crc: list.crc,
            crc: 0,
        };
        entry.crc = entry.checksum(node);
        self.lists_size += (entry.info.len() * size_of::<GpuPoint>()) as u64;
        let entry_at = chunk_start(node) + node.index as u64 * ENTRY_SIZE;
        write_at(
            &mut self.file,
            INDEX_FILE,
            entry_at,
            bytemuck::bytes_of(&entry),
        )
    }

    /// Writes the header, without which the file is not used. Returns the file's size.
    pub fn finish(mut self) -> Result<u64> {
        let header = Header::new(INDEX_MAGIC, self.fingerprint, self.lists_size);
        write_at(&mut self.file, INDEX_FILE, 0, bytemuck::bytes_of(&header))?;
        Ok(self.size())
    }
}
