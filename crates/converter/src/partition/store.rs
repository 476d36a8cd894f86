//! Where records wait between steps: in memory while there is room, otherwise in a file.

use std::{
    path::Path,
    sync::{
        Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use pc_format::internal::{
    LocalFile, ReadAt,
    las::{BATCH_BYTES, Sink},
};
use serde::{Deserialize, Serialize};

use crate::{Result, lock};

/// Marks an address in memory: the next 31 bits number the run, the low 32 count bytes into it.
const IN_MEMORY: u64 = 1 << 63;

/// Consecutive records in a [`Store`]: their address and their number.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Extent(pub u64, pub u32);

impl Extent {
    pub fn points(extents: &[Self]) -> u64 {
        extents.iter().map(|extent| u64::from(extent.1)).sum()
    }
}

pub(crate) struct Store<'a> {
    pub stride: usize,
    free: Mutex<&'a mut [u8]>,
    runs: Mutex<Vec<&'a [u8]>>,
    file: LocalFile,
    end: AtomicU64,
}

impl<'a> Store<'a> {
    /// A store that fills `memory` first. What the file at `path` holds keeps its addresses.
    pub fn open(path: &Path, stride: usize, memory: &'a mut [u8]) -> Result<Self> {
        let file = LocalFile::create(path)?;
        Ok(Self {
            stride,
            free: Mutex::new(memory),
            runs: Mutex::default(),
            end: AtomicU64::new(file.size()),
            file,
        })
    }

    /// How many bytes have gone to the file.
    pub fn spilled(&self) -> u64 {
        self.end.load(Relaxed)
    }

    /// Whether all that was stored outlives the process.
    pub fn is_durable(&self) -> bool {
        lock(&self.runs).is_empty()
    }

    /// Stores the `length` bytes that `fill` writes, and returns their address.
    pub fn put(&self, length: usize, scratch: &mut Vec<u8>, fill: impl FnOnce(&mut [u8])) -> Result<u64> {
        let room = lock(&self.free).split_off_mut(..length);
        if let Some(room) = room {
            fill(room);
            let mut runs = lock(&self.runs);
            runs.push(room);
            return Ok(IN_MEMORY | (runs.len() as u64 - 1) << 32);
        }
        scratch.resize(scratch.len().max(length), 0);
        fill(&mut scratch[..length]);
        let at = self.reserve(length as u64);
        self.write(at, &scratch[..length]).map(|()| at)
    }

    /// Sets aside `length` bytes of the file, for [`Self::write`].
    pub fn reserve(&self, length: u64) -> u64 {
        self.end.fetch_add(length, Relaxed)
    }

    pub fn write(&self, at: u64, records: &[u8]) -> Result<()> {
        self.file.write_at(at, records)
    }

    fn read(&self, at: u64, out: &mut [u8]) -> Result<()> {
        if at & IN_MEMORY == 0 {
            return self.file.read_into(at, out);
        }
        let run = lock(&self.runs)[((at ^ IN_MEMORY) >> 32) as usize];
        out.copy_from_slice(&run[at as u32 as usize..][..out.len()]);
        Ok(())
    }

    /// Reads the records of `extents` into the start of `buffer`, which only ever grows.
    pub fn gather<'b>(&self, extents: &[Extent], buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        let total = Extent::points(extents) as usize * self.stride;
        buffer.resize(buffer.len().max(total), 0);
        let mut rest = &mut buffer[..total];
        for &Extent(at, points) in extents {
            self.read(at, rest.split_off_mut(..points as usize * self.stride).unwrap_or_default())?;
        }
        Ok(&buffer[..total])
    }

    /// Gives the records of `extents` to `sink`, in small batches.
    pub fn stream(&self, extents: &[Extent], sink: Sink) -> Result<()> {
        let mut batch = vec![0; BATCH_BYTES.next_multiple_of(self.stride)];
        for &Extent(at, points) in extents {
            let end = at + u64::from(points) * self.stride as u64;
            for from in (at..end).step_by(batch.len()) {
                let length = batch.len().min((end - from) as usize);
                self.read(from, &mut batch[..length])?;
                sink(&batch[..length])?;
            }
        }
        Ok(())
    }

    /// Gives the disk space of `extents` back, where the system can. They are never read again.
    pub fn release(&self, extents: &[Extent]) {
        #[cfg(target_os = "linux")]
        for &Extent(at, points) in extents.iter().filter(|extent| extent.0 & IN_MEMORY == 0) {
            use rustix::fs::{FallocateFlags, fallocate};
            // Whole blocks only: a partial one would have to be rewritten.
            const BLOCK: u64 = 64 << 10;
            let (from, to) =
                (at.next_multiple_of(BLOCK), (at + u64::from(points) * self.stride as u64) / BLOCK * BLOCK);
            if from < to {
                // A file system without holes merely keeps the space until the end.
                let _ = fallocate(
                    self.file.file(),
                    FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE,
                    from,
                    to - from,
                );
            }
        }
        #[cfg(not(target_os = "linux"))]
        let _ = extents;
    }
}
