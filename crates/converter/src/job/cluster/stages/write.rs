//! The stage `write`: copies the nodes from the spools to their places in one large file.
//!
//! Each part takes whole blocks, so no two machines write into one page of a file or one part of an
//! upload. Bytes are checked before they are written, so a late attempt can only write what is there.

use std::{io::Write, ops::Range};

use memmap2::Mmap;
use pc_format::{IoContext, record::Sink, storage::Upload};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::layout::Layout;
use crate::{
    Phase, Result,
    blob::DIRECT_BLOCK_BYTES,
    job::cluster::{
        attempt::Attempt,
        destination::{Destination, OnDisk, already_there},
        notes::{Notes, Span},
        stage::StageKind,
    },
    output::NodeFiles,
};

pub(super) const SEGMENTS_A_PAGE: usize = 4096;
/// A part of an upload has at least so many bytes. One that has more waits in a file.
const UPLOAD_BLOCK_BYTES: u64 = 32 << 20;

/// Bytes of a spool, and where they go in the file.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Segment {
    pub to: u64,
    pub spool: usize,
    pub bytes: Span,
}

impl Segment {
    pub fn place(&self) -> Range<u64> {
        self.to..self.to + self.bytes.digest.size
    }
}

/// What one part has written of a file.
#[derive(Serialize, Deserialize)]
pub(super) struct Written {
    /// That of the whole file.
    pub size: u64,
    /// Those of its parts of an upload.
    pub tags: Vec<String>,
}

/// A large file of the output, and this part's share of it.
pub(super) struct Stretch<'a> {
    attempt: &'a Attempt<'a>,
    name: &'a str,
    size: u64,
    block_bytes: u64,
    blocks: Range<u64>,
}

/// The bytes of a file: its head, and then at least the segments that a part needs.
pub(super) struct Contents {
    pub head: Vec<u8>,
    pub segments: Vec<Segment>,
    pub spools: Vec<Notes>,
}

pub(super) fn write(attempt: &Attempt) -> Result<Written> {
    let NodeFiles::One(name) = attempt.format.properties().node_files else {
        return Err(already_there());
    };
    let layout: Layout = attempt.result_of(StageKind::Layout)?;
    let notes = attempt.open(&layout.spool);
    let stretch = Stretch::new(attempt, name, layout.node_file.size);
    let Range { start, end } = stretch.bytes();
    let is_wanted = |first: &Range<u64>, last: &Range<u64>| first.start < end && last.end > start;
    let segments = notes.pages_where(layout.node_file.segments, is_wanted)?;
    stretch.write(&Contents {
        head: notes.get(layout.node_file.head)?,
        segments: segments.collect::<Result<_>>()?,
        spools: layout.spools(attempt)?,
    })
}

impl Contents {
    /// Gives the bytes of `range` to `sink`, in order.
    fn read(&self, range: Range<u64>, buffer: &mut Vec<u8>, sink: Sink) -> Result<()> {
        let mut give = |offset: &mut u64, bytes: &[u8]| {
            let within = |place: u64| (place.saturating_sub(*offset) as usize).min(bytes.len());
            let wanted = &bytes[within(range.start)..within(range.end)];
            *offset += bytes.len() as u64;
            sink(wanted)
        };
        give(&mut 0, &self.head)?;
        let first = self
            .segments
            .partition_point(|segment| segment.place().end <= range.start);
        for segment in self.segments[first..]
            .iter()
            .take_while(|segment| segment.to < range.end)
        {
            let mut offset = segment.to;
            self.spools[segment.spool]
                .copy(segment.bytes, buffer, &mut |bytes| give(&mut offset, bytes))?;
        }
        Ok(())
    }
}

impl<'a> Stretch<'a> {
    pub fn new(attempt: &'a Attempt, name: &'a str, size: u64) -> Self {
        let block_bytes = match attempt.manifest.destination {
            Destination::Bucket(_) => Upload::part_size(size).max(UPLOAD_BLOCK_BYTES),
            _ => DIRECT_BLOCK_BYTES,
        };
        let all = 0..size.div_ceil(block_bytes);
        Self {
            blocks: share_of(&all, attempt.part.number, attempt.parts()),
            attempt,
            name,
            size,
            block_bytes,
        }
    }

    fn bytes_of(&self, blocks: &Range<u64>) -> Range<u64> {
        let start_of = |block: u64| (block * self.block_bytes).min(self.size);
        start_of(blocks.start)..start_of(blocks.end)
    }

    pub fn bytes(&self) -> Range<u64> {
        self.bytes_of(&self.blocks)
    }

    pub fn write(&self, contents: &Contents) -> Result<Written> {
        self.attempt.monitor.begin(Phase::Writing, 0)?;
        let tags = match &self.attempt.manifest.destination {
            Destination::Disk(disk) => self.write_to_disk(disk, contents).map(|()| Vec::new())?,
            Destination::Bucket(bucket) => {
                let upload = bucket.upload(self.name)?;
                let send = |buffer: &mut Vec<u8>, block| {
                    self.upload_block(&upload, block, contents, buffer)
                };
                self.blocks
                    .clone()
                    .into_par_iter()
                    .map_init(Vec::new, send)
                    .collect::<Result<_>>()?
            }
            Destination::AlreadyThere => return Err(already_there()),
        };
        Ok(Written {
            size: self.size,
            tags,
        })
    }

    fn write_to_disk(&self, disk: &OnDisk, contents: &Contents) -> Result<()> {
        let threads = rayon::current_num_threads();
        (0..threads).into_par_iter().try_for_each(|thread| {
            let range = self.bytes_of(&share_of(&self.blocks, thread, threads));
            if range.is_empty() {
                return Ok(());
            }
            let mut file = disk.write_from(self.name, range.start)?;
            contents.read(range, &mut Vec::new(), &mut |bytes| {
                file.write(bytes)?;
                self.attempt.monitor.check()
            })?;
            // Nothing would notice later if these bytes were lost with this machine.
            file.finish()
        })
    }

    /// Returns its tag.
    fn upload_block(
        &self,
        upload: &Upload,
        block: u64,
        contents: &Contents,
        buffer: &mut Vec<u8>,
    ) -> Result<String> {
        self.attempt.monitor.check()?;
        let range = self.bytes_of(&(block..block + 1));
        if self.block_bytes <= UPLOAD_BLOCK_BYTES {
            let mut held = Vec::with_capacity((range.end - range.start) as usize);
            contents.read(range, buffer, &mut |bytes| {
                held.extend_from_slice(bytes);
                Ok(())
            })?;
            return upload.put_part(block as usize, held);
        }
        let temp = self.attempt.temp_folder()?;
        let bytes = in_a_file(temp.path(), |sink| contents.read(range, buffer, sink))?;
        upload.put_part(block as usize, bytes)
    }
}

/// Share `number` of so many equal `shares`.
fn share_of(all: &Range<u64>, number: usize, shares: usize) -> Range<u64> {
    let border = |number: usize| all.start + (all.end - all.start) * number as u64 / shares as u64;
    border(number)..border(number + 1)
}

/// What `produce` gives its argument, as memory that the system may take back.
#[allow(unsafe_code)]
fn in_a_file(folder: &std::path::Path, produce: impl FnOnce(Sink) -> Result<()>) -> Result<Mmap> {
    let mut file = tempfile::tempfile_in(folder).at(folder)?;
    produce(&mut |bytes| file.write_all(bytes).at(folder))?;
    // SAFETY: the file has no name, and its only handle is dropped here, so nothing can change it.
    unsafe { Mmap::map(&file) }.at(folder)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_block_comes_back_from_its_file() {
        let folder = tempfile::tempdir().unwrap();
        let bytes = in_a_file(folder.path(), |sink| {
            sink(b"north ").and_then(|()| sink(b"wall"))
        });
        assert_eq!(&bytes.unwrap()[..], b"north wall");
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}
