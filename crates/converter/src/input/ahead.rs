//! Pieces that are decoded together, and wait for their turn.

use std::ops::Range;

use crate::Result;

/// What one thread knows of the pieces of one source that it is about to read. A reader may ignore
/// it. Its buffer is kept from one set of pieces to the next.
#[derive(Default)]
pub(crate) struct ReadAhead {
    /// How many consecutive pieces the next read begins.
    expected: usize,
    /// The first piece that is held, and where the records of each lie.
    first: usize,
    ranges: Vec<Range<usize>>,
    records: Vec<u8>,
    /// Whether a few records of each piece will do, if they come cheaply.
    pub(super) wants_glimpse: bool,
}

impl ReadAhead {
    /// For a thread that wants only a first impression of each piece.
    pub fn glimpsing() -> Self {
        Self {
            wants_glimpse: true,
            ..Self::default()
        }
    }

    /// Says that this many consecutive pieces of one source come next.
    pub fn expect(&mut self, pieces: usize) {
        self.expected = pieces;
        self.ranges.clear();
    }

    /// The records of `piece`, if they were read ahead. At the first of the expected pieces,
    /// `read_all` may fill the buffer with some of them, and say where each one's lie.
    pub(super) fn records(
        &mut self,
        piece: usize,
        read_all: impl FnOnce(Range<usize>, &mut Vec<u8>) -> Result<Vec<Range<usize>>>,
    ) -> Result<Option<&[u8]>> {
        let count = std::mem::take(&mut self.expected);
        if count > 0 {
            self.first = piece;
            self.ranges = read_all(piece..piece + count, &mut self.records)?;
        }
        let range = piece
            .checked_sub(self.first)
            .and_then(|index| self.ranges.get(index));
        Ok(range.map(|range| &self.records[range.clone()]))
    }
}
