//! Stretches of records within a blob, each with a checksum of its own.

use std::ops::Range;

use crc32fast::Hasher;
use pc_format::{
    record::{BATCH_BYTES, Sink},
    storage::Blob,
};
use serde::{Deserialize, Serialize};

use super::{checked::mismatch, packing::unpack};
use crate::{ErrorKind, Result};

/// The running CRC-32 of a blob's bytes, before a stretch and after it. So a run of points can be
/// summed once, and cut into stretches later.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Checksum {
    pub before: u32,
    pub after: u32,
}

/// Consecutive records in a blob.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Extent {
    pub offset: u64,
    pub points: u32,
    /// The number of their bytes, if they are packed.
    pub packed_size: Option<u32>,
    /// Records that never leave this process's memory have none.
    pub checksum: Option<Checksum>,
}

impl Extent {
    /// The points of all `extents`.
    pub fn total(extents: &[Self]) -> u64 {
        extents.iter().map(|extent| u64::from(extent.points)).sum()
    }

    /// It and the `next` stretch of the same run, as one.
    pub fn followed_by(self, next: Self) -> Self {
        let checksums = self.checksum.zip(next.checksum);
        Self {
            offset: self.offset,
            points: self.points + next.points,
            packed_size: self
                .packed_size
                .zip(next.packed_size)
                .map(|(own, next)| own + next),
            checksum: checksums.map(|(own, next)| Checksum {
                before: own.before,
                after: next.after,
            }),
        }
    }

    /// Where it lies in its blob.
    pub fn bytes(&self, stride: usize) -> Range<u64> {
        let plain_size = u64::from(self.points) * stride as u64;
        self.offset..self.offset + self.packed_size.map_or(plain_size, u64::from)
    }
}

/// Consecutive records among those of some extents.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct RecordRange {
    pub extents: Vec<Extent>,
    /// So many come before them in the first extent.
    skipped: u64,
    pub points: u64,
}

impl RecordRange {
    pub fn whole(extents: Vec<Extent>) -> Self {
        Self {
            points: Extent::total(&extents),
            skipped: 0,
            extents,
        }
    }

    /// The records of `extents` that have these `numbers`.
    pub fn within(extents: &[Extent], numbers: Range<u64>) -> Self {
        let mut range = Self {
            extents: Vec::new(),
            skipped: numbers.start,
            points: numbers.end - numbers.start,
        };
        let mut start = 0;
        for extent in extents {
            let end = start + u64::from(extent.points);
            if end <= numbers.start {
                range.skipped -= u64::from(extent.points);
            } else if start < numbers.end {
                range.extents.push(*extent);
            }
            start = end;
        }
        range
    }

    /// Whether it is all of one extent.
    pub fn is_one_extent(&self) -> bool {
        matches!(self.extents[..], [only] if u64::from(only.points) == self.points)
    }

    /// Makes it refer to a blob in which its own comes after so many `bytes`.
    pub fn shift(&mut self, bytes: u64) {
        self.extents
            .iter_mut()
            .for_each(|extent| extent.offset += bytes);
    }
}

/// Reads extents of one blob, and checks them.
#[derive(Clone, Copy)]
pub(crate) struct RecordReader<'a> {
    pub blob: &'a dyn Blob,
    pub stride: usize,
}

impl RecordReader<'_> {
    /// The size of the batches that [`Self::stream`] gives.
    pub fn batch_size(&self) -> usize {
        BATCH_BYTES.next_multiple_of(self.stride)
    }

    /// Reads all of `extents` into the start of `buffer`, which only ever grows.
    pub fn gather<'b>(&self, extents: &[Extent], buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        self.gather_visiting(extents, buffer, &mut |_| Ok(()))
    }

    /// The same, and shows `visit` the records of each extent while they are in the cache.
    pub fn gather_visiting<'b>(
        &self,
        extents: &[Extent],
        buffer: &'b mut Vec<u8>,
        visit: Sink,
    ) -> Result<&'b [u8]> {
        self.prefetch(extents);
        let total = Extent::total(extents) as usize * self.stride;
        buffer.resize(buffer.len().max(total), 0);
        let mut rest = &mut buffer[..total];
        let mut packets = Vec::new();
        for extent in extents {
            let records = rest
                .split_off_mut(..extent.points as usize * self.stride)
                .unwrap_or_default();
            match extent.packed_size.map(|size| size as usize) {
                None => self.read_extent(extent, records, &mut |_| Ok(()))?,
                Some(size) => {
                    packets.resize(packets.len().max(size), 0);
                    self.read_extent(extent, &mut packets[..size], &mut |_| Ok(()))?;
                    unpack(&packets[..size], self.stride, records)
                        .ok_or_else(|| mismatch(self.blob.name(), extent.offset))?;
                }
            }
            visit(records)?;
        }
        Ok(&buffer[..total])
    }

    /// Gives `extents` to `sink` in batches. A wrong checksum shows only at the end of its extent.
    pub fn stream(&self, extents: &[Extent], sink: Sink) -> Result<()> {
        let mut buffer = vec![0; self.batch_size()];
        for extent in extents {
            self.prefetch(&[*extent]);
            match extent.packed_size {
                None => self.read_extent(extent, &mut buffer[..self.batch_size()], sink)?,
                Some(_) => self
                    .gather(&[*extent], &mut buffer)?
                    .chunks(self.batch_size())
                    .try_for_each(&mut *sink)?,
            }
        }
        Ok(())
    }

    /// The same for `range`, in batches that do not depend on where its extents end.
    pub fn stream_range(&self, range: &RecordRange, sink: Sink) -> Result<()> {
        let batch_size = self.batch_size();
        let mut to_skip = range.skipped as usize * self.stride;
        let mut to_give = range.points as usize * self.stride;
        let mut pending = Vec::new();
        self.stream(&range.extents, &mut |records| {
            let skipped = to_skip.min(records.len());
            let wanted = &records[skipped..][..to_give.min(records.len() - skipped)];
            to_skip -= skipped;
            to_give -= wanted.len();
            if pending.is_empty() && wanted.len() == batch_size {
                return sink(wanted);
            }
            pending.extend_from_slice(wanted);
            if pending.len() >= batch_size {
                sink(&pending[..batch_size])?;
                pending.drain(..batch_size);
            }
            Ok(())
        })?;
        if pending.is_empty() {
            Ok(())
        } else {
            sink(&pending)
        }
    }

    /// Lets a remote blob fetch `extents` side by side.
    pub fn prefetch(&self, extents: &[Extent]) {
        if self.blob.is_remote() {
            let ranges = extents.iter().map(|extent| extent.bytes(self.stride));
            self.blob.prefetch(&ranges.collect::<Vec<_>>());
        }
    }

    /// Reads the bytes of one extent through `buffer`.
    fn read_extent(&self, extent: &Extent, buffer: &mut [u8], sink: Sink) -> Result<()> {
        let mut hasher = extent
            .checksum
            .map(|checksum| Hasher::new_with_initial(checksum.before));
        let end = extent.bytes(self.stride).end;
        for from in (extent.offset..end).step_by(buffer.len().max(1)) {
            let length = buffer.len().min((end - from) as usize);
            let batch = &mut buffer[..length];
            self.blob
                .read_into(from, batch)
                .map_err(|error| match error.kind() {
                    ErrorKind::Damaged => mismatch(self.blob.name(), extent.offset),
                    _ => error,
                })?;
            if let Some(hasher) = &mut hasher {
                hasher.update(batch);
            }
            sink(batch)?;
        }
        if hasher.map(Hasher::finalize) != extent.checksum.map(|checksum| checksum.after) {
            return Err(mismatch(self.blob.name(), extent.offset));
        }
        Ok(())
    }
}
