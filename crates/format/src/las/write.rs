//! Writes LAS and LAZ, compressing chunks in parallel.

use std::io::{Seek, SeekFrom, Write};

use pc_laz::{Chunking, table::Entry};
use rayon::prelude::*;

use super::{
    Description,
    encode::Compressor,
    frame::{Contents, FileLayout, tally},
};
use crate::{
    Error, Result,
    model::{ranges::Ranges, schema::Schema},
    sink::Totals,
};

/// The usual 50,000, or fewer if records are so long that several chunks would fill the memory.
fn chunk_points(description: &Description) -> u32 {
    const MOST_BYTES: usize = 6 << 20;
    (MOST_BYTES / description.layout.record_length()).min(50_000) as u32
}

/// Whether a file is LAS or LAZ.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// LAS.
    None,
    /// LAZ.
    Laz,
}

/// Writes a LAS or LAZ file. It compresses on the current `rayon` pool.
///
/// ```
/// use pc_format::{las::{Compression, Reader, Writer}, storage::LocalFile};
/// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
/// let file = LocalFile::open(path)?;
/// let reader = Reader::open(&file)?;
///
/// let out = std::io::Cursor::new(Vec::new());
/// let mut writer = Writer::new("town.las", out, reader.description().clone(), Compression::None)?;
/// for piece in 0..reader.pieces() {
///     reader.read(&file, piece, &mut |records| writer.write(records))?;
/// }
/// let las = writer.finish()?.into_inner();
/// assert!(las.len() as u64 > 36 * reader.points());
/// # Ok::<(), pc_format::Error>(())
/// ```
pub struct Writer<W> {
    name: String,
    out: W,
    file: FileLayout,
    compressor: Option<Compressor>,
    /// The length of the file so far.
    end: u64,
    /// LAS records that are yet to be written.
    pending: Vec<u8>,
    chunks: Vec<Entry>,
    ranges: Ranges,
    totals: Totals,
}

impl<W: Write + Seek> Writer<W> {
    /// Starts a file in `out`, which must be empty. `name` is for messages.
    pub fn new(
        name: &str,
        out: W,
        description: Description,
        compression: Compression,
    ) -> Result<Self> {
        let compressor = match compression {
            Compression::None => None,
            Compression::Laz => Some(Compressor::new(
                &description,
                Chunking::Fixed(chunk_points(&description)),
            )?),
        };
        let mut writer = Self {
            name: name.into(),
            out,
            ranges: Ranges::new(description.attributes()),
            file: FileLayout::new(description, compressor.as_ref())?,
            compressor,
            end: 0,
            pending: Vec::new(),
            chunks: Vec::new(),
            totals: Totals::default(),
        };
        // The head is written when its counts are known.
        writer.append(&vec![0; writer.file.head_size() as usize])?;
        Ok(writer)
    }

    /// Adds `records`, which are laid out as the description's attributes.
    pub fn write(&mut self, records: &[u8]) -> Result<()> {
        let description = &self.file.description;
        let stride = description.attributes().stride();
        if !records.len().is_multiple_of(stride) {
            let cause = format!(
                "{} bytes are not a whole number of {stride}-byte records",
                records.len()
            );
            return Err(Error::request(
                &self.name,
                cause,
                "Lay them out as the description's attributes.",
            ));
        }
        self.ranges.add(records);
        tally(description, records, &mut self.totals);
        description.layout.pack(records, &mut self.pending);

        let whole_chunks = self.pending.len() / self.chunk_size();
        if self.compressor.is_none() {
            self.flush(self.pending.len())
        } else if whole_chunks >= 2 * rayon::current_num_threads() {
            self.flush(whole_chunks * self.chunk_size())
        } else {
            Ok(())
        }
    }

    fn chunk_size(&self) -> usize {
        let description = &self.file.description;
        chunk_points(description) as usize * description.layout.record_length()
    }

    /// Writes the first `length` pending bytes.
    fn flush(&mut self, length: usize) -> Result<()> {
        let mut pending = std::mem::take(&mut self.pending);
        let records = &pending[..length];
        match &self.compressor {
            None => self.append(records)?,
            Some(compressor) => {
                let compress = |chunk: &[u8]| compressor.chunk(chunk);
                let chunks = records
                    .par_chunks(self.chunk_size())
                    .map(compress)
                    .collect::<Result<Vec<_>>>()?;
                for chunk in chunks {
                    self.chunks.push(Entry::new(
                        chunk_points(&self.file.description),
                        chunk.len() as u32,
                    ));
                    self.append(&chunk)?;
                }
            }
        }
        pending.drain(..length);
        self.pending = pending;
        Ok(())
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.end += bytes.len() as u64;
        self.out
            .write_all(bytes)
            .map_err(|error| Error::io(&self.name, error))
    }

    /// Completes the file, and gives `out` back.
    pub fn finish(mut self) -> Result<W> {
        self.flush(self.pending.len())?;
        let chunk_table = match &self.compressor {
            Some(compressor) => compressor.chunk_table(&self.chunks),
            None => Vec::new(),
        };
        let description = &mut self.file.description;
        let mut found = description.attributes().to_vec();
        self.ranges.apply(&description.grid(), &mut found);
        description.widen_ranges(&found);
        let contents = Contents {
            totals: &self.totals,
            bounds: self.ranges.world(&self.file.description.grid()),
            points_end: self.end,
            chunk_table_size: chunk_table.len() as u64,
            own_evlr_size: None,
        };
        let head = self.file.head(&self.name, &contents)?;
        let mut complete = || {
            self.out.write_all(&chunk_table)?;
            self.out.write_all(&self.file.evlrs())?;
            self.out.seek(SeekFrom::Start(0))?;
            self.out.write_all(&head)?;
            self.out.flush()
        };
        complete().map_err(|error| Error::io(&self.name, error))?;
        Ok(self.out)
    }
}
