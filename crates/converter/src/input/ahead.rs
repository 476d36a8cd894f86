//! Pieces that are decoded together, and wait for their turn.

use std::ops::Range;

use crate::Result;

/// What one thread knows of the pieces of one source that it is about to read. A reader may ignore
/// it. Its buffers are kept from one set of pieces to the next.
#[derive(Default)]
pub(crate) struct ReadAhead {
    /// How many consecutive pieces the next read begins.
    expected: usize,
    held: Range<usize>,
    records: Vec<Vec<u8>>,
}

impl ReadAhead {
    /// Says that this many consecutive pieces of one source come next.
    pub fn expect(&mut self, pieces: usize) {
        self.expected = pieces;
        self.held = 0..0;
    }

    /// The records of `piece`, if it is one of several that were expected. For the first of those,
    /// `read_all` fills a buffer for each.
    pub(super) fn records(
        &mut self,
        piece: usize,
        read_all: impl FnOnce(&mut [Vec<u8>]) -> Result<()>,
    ) -> Result<Option<&[u8]>> {
        let count = std::mem::take(&mut self.expected);
        if count > 1 {
            self.records.resize(count, Vec::new());
            read_all(&mut self.records)?;
            self.held = piece..piece + count;
        }
        Ok(self
            .held
            .contains(&piece)
            .then(|| &self.records[piece - self.held.start][..]))
    }
}
