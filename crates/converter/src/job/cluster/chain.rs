//! The spools of several parts as one blob of points.

use std::ops::Range;

use pc_format::storage::Blob;

use super::notes::{Notes, blame};
use crate::{
    Error, Result,
    blob::{mismatch, mismatched_offset},
};

struct Link {
    start: u64,
    notes: Notes,
}

/// No read spans two of them.
#[derive(Default)]
pub(super) struct Chain {
    links: Vec<Link>,
    size: u64,
}

impl Chain {
    /// Appends `spools`, and returns where the first starts.
    pub fn extend(&mut self, spools: impl IntoIterator<Item = Notes>) -> u64 {
        let first = self.size;
        for notes in spools {
            let start = self.size;
            self.size += notes.spool.size();
            self.links.push(Link { start, notes });
        }
        first
    }

    fn link_at(&self, offset: u64) -> &Link {
        &self.links[self.links.partition_point(|link| link.start <= offset) - 1]
    }

    /// Puts `error` down to the part whose bytes are wrong, if they were read from here at `base` and
    /// beyond.
    pub fn blame(&self, base: u64, error: Error) -> Error {
        let offset = mismatched_offset(&error).and_then(|offset| offset.checked_sub(base));
        let Some(offset) = offset.filter(|&offset| offset < self.size) else {
            return error;
        };
        let Notes { spool, writer } = &self.link_at(offset).notes;
        blame(*writer, mismatch(spool.name(), offset))
    }
}

impl Blob for Chain {
    fn name(&self) -> &str {
        "the job's sorted points"
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.check_range(offset, buffer.len() as u64)?;
        let link = self.link_at(offset);
        link.notes.spool.read_into(offset - link.start, buffer)
    }

    fn is_remote(&self) -> bool {
        self.links
            .first()
            .is_some_and(|link| link.notes.spool.is_remote())
    }

    fn prefetch(&self, ranges: &[Range<u64>]) {
        let start_of = |range: &Range<u64>| self.link_at(range.start).start;
        for ranges in ranges.chunk_by(|a, b| start_of(a) == start_of(b)) {
            let Link { start, notes } = self.link_at(ranges[0].start);
            let own = ranges
                .iter()
                .map(|range| range.start - start..range.end - start);
            notes.spool.prefetch(&own.collect::<Vec<_>>());
        }
    }
}
