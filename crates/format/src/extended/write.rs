//! Writes the extended files.

use std::io::{Seek, SeekFrom, Write};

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
    index: W,
    lists: W,
    fingerprint: Fingerprint,
    lists_size: u64,
}

fn write_at(file: &mut (impl Write + Seek), name: &str, offset: u64, bytes: &[u8]) -> Result<()> {
    let written = file
        .seek(SeekFrom::Start(offset))
        .and_then(|_| file.write_all(bytes))
        .and_then(|()| file.flush());
    written.map_err(|error| Error::io(name, error))
}

impl<W: Write + Seek> ListWriter<W> {
    /// Starts [`INDEX_FILE`] in `index` and [`LISTS_FILE`] in `lists`, which must be empty.
    pub fn new(dataset: &Dataset, index: W, lists: W) -> Result<Self> {
        let fingerprint = dataset.fingerprint()?.ok_or_else(|| {
            Error::unsupported(
                dataset.name(),
                "only Potree 2.0 can be extended",
                "Convert it to that first.",
            )
            .with_setting(Setting::Convert)
        })?;
        let mut writer = Self {
            index,
            lists,
            fingerprint,
            lists_size: HEADER_SIZE,
        };
        // The entries of links stay zeros, and the last may be one.
        let last_byte = writer.index_size() - 1;
        write_at(&mut writer.index, INDEX_FILE, last_byte, &[0])?;
        Ok(writer)
    }

    fn index_size(&self) -> u64 {
        HEADER_SIZE + self.fingerprint.hierarchy_size * (ENTRY_SIZE / RECORD_SIZE)
    }

    /// Appends the list of `node`. Every node needs one, in any order.
    pub fn add(&mut self, node: &Node, list: &AugmentedList) -> Result<()> {
        let list_crc = crc32fast::hash(list.bytes());
        let mut entry = Entry {
            offset: self.lists_size,
            info: *list.info(),
            list_crc,
            crc: 0,
        };
        entry.crc = entry.checksum(node);
        write_at(&mut self.lists, LISTS_FILE, self.lists_size, list.bytes())?;
        self.lists_size += list.bytes().len() as u64;
        let entry_at = chunk_start(node) + node.index as u64 * ENTRY_SIZE;
        write_at(
            &mut self.index,
            INDEX_FILE,
            entry_at,
            bytemuck::bytes_of(&entry),
        )
    }

    /// Writes the headers, without which the files are not used. Returns their size together.
    pub fn finish(mut self) -> Result<u64> {
        let header = |magic| Header::new(magic, self.fingerprint, self.lists_size);
        write_at(
            &mut self.lists,
            LISTS_FILE,
            0,
            bytemuck::bytes_of(&header(LISTS_MAGIC)),
        )?;
        write_at(
            &mut self.index,
            INDEX_FILE,
            0,
            bytemuck::bytes_of(&header(INDEX_MAGIC)),
        )?;
        Ok(self.lists_size + self.index_size())
    }
}
