//! Where records wait between steps: in memory while there is room, otherwise in a file.
//!
//! Together they are one blob with gaps. The file's bytes come first. Far behind lie any that other
//! machines have sorted, and then those in memory.

use std::{
    ops::Range,
    path::Path,
    sync::{
        Arc, Mutex, PoisonError, RwLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use memmap2::MmapMut;
use pc_format::storage::Blob;

use super::{distribute::RunStore, released::Released};
use crate::{
    Result,
    blob::{Checksum, Extent, RecordReader, SharedFile},
    lock,
};

/// The offset of the first byte from other machines.
pub(crate) const SHARED_START: u64 = 1 << 61;
/// The offset of the first byte in memory.
const MEMORY_START: u64 = 1 << 62;
/// Memory comes in slabs, each of which one thread fills at a time. Pages never touched cost
/// nothing.
const SLAB_BYTES: usize = 128 << 20;
/// The last huge page of a slab is paid for, however little of it is used.
const HUGE_PAGE: u64 = 2 << 20;

type Slab = Arc<RwLock<MmapMut>>;

/// The free end of a slab.
struct Room {
    slab: usize,
    used: usize,
}

struct Memory {
    /// Bytes that may still be taken.
    budget: u64,
    slabs: Vec<Slab>,
    /// Of the slabs that no thread is filling.
    rooms: Vec<Room>,
}

impl Memory {
    /// Room for `length` bytes, if the budget and the system allow it.
    fn take_room(&mut self, length: usize) -> Option<Room> {
        self.budget = self.budget.checked_sub(length as u64)?;
        if let Some(index) = self
            .rooms
            .iter()
            .rposition(|room| room.used + length <= SLAB_BYTES)
        {
            return Some(self.rooms.swap_remove(index));
        }
        self.budget = self.budget.saturating_sub(HUGE_PAGE);
        let slab = MmapMut::map_anon(SLAB_BYTES).ok()?;
        // Huge pages halve the cost of touching fresh memory.
        #[cfg(target_os = "linux")]
        let _ = slab.advise(memmap2::Advice::HugePage);
        self.slabs.push(Arc::new(RwLock::new(slab)));
        Some(Room {
            slab: self.slabs.len() - 1,
            used: 0,
        })
    }
}

pub(crate) struct PointStore {
    pub stride: usize,
    memory: Mutex<Memory>,
    file: SharedFile,
    file_end: AtomicU64,
    released: Mutex<Released>,
    shared: Option<Arc<dyn Blob>>,
}

impl PointStore {
    /// An empty store that fills `memory` bytes first, and then the file at `path`.
    pub fn create(path: &Path, stride: usize, memory: u64) -> Result<Self> {
        Self::new(SharedFile::create(path)?, stride, memory)
    }

    /// The store that an earlier run left at `path`.
    pub fn reopen(path: &Path, stride: usize) -> Result<Self> {
        Self::new(SharedFile::open(path)?, stride, 0)
    }

    fn new(file: SharedFile, stride: usize, budget: u64) -> Result<Self> {
        let memory = Mutex::new(Memory {
            budget,
            slabs: Vec::new(),
            rooms: Vec::new(),
        });
        Ok(Self {
            stride,
            memory,
            file_end: AtomicU64::new(file.size()?),
            file,
            released: Mutex::default(),
            shared: None,
        })
    }

    /// Lets it also read `shared`, from [`SHARED_START`] on.
    pub fn over(self, shared: Arc<dyn Blob>) -> Self {
        Self {
            shared: Some(shared),
            ..self
        }
    }

    /// How many bytes have gone to the file.
    pub fn spilled(&self) -> u64 {
        self.file_end.load(Relaxed)
    }

    /// Whether all that was stored outlives the process.
    pub fn is_durable(&self) -> bool {
        lock(&self.memory).slabs.is_empty()
    }

    pub fn reader(&self) -> RecordReader<'_> {
        RecordReader {
            blob: self,
            stride: self.stride,
        }
    }

    /// Appends `records` to the file, to be read back as a whole.
    pub fn spill_extent(&self, records: &[u8]) -> Result<Extent> {
        Ok(Extent {
            offset: self.spill(records)?,
            points: (records.len() / self.stride) as u32,
            packed_size: None,
            checksum: Some(Checksum {
                before: 0,
                after: crc32fast::hash(records),
            }),
        })
    }

    /// Gives the disk space of `extents` back. Reading them again fails their checksums.
    pub fn release(&self, extents: &[Extent]) {
        for extent in extents.iter().filter(|extent| extent.offset < SHARED_START) {
            let blocks = lock(&self.released).add(extent.bytes(self.stride));
            self.file.release(blocks);
        }
    }
}

impl RunStore for PointStore {
    fn hold(&self, most: usize, fill: &mut dyn FnMut(&mut [u8]) -> usize) -> Option<u64> {
        let mut memory = lock(&self.memory);
        let Room { slab: index, used } = memory.take_room(most)?;
        let slab = memory.slabs[index].clone();
        drop(memory);
        let length =
            fill(&mut slab.write().unwrap_or_else(PoisonError::into_inner)[used..used + most]);
        let mut memory = lock(&self.memory);
        memory.budget += (most - length) as u64;
        memory.rooms.push(Room {
            slab: index,
            used: used + length,
        });
        Some(MEMORY_START + (index * SLAB_BYTES + used) as u64)
    }

    fn spill(&self, records: &[u8]) -> Result<u64> {
        let offset = self.file_end.fetch_add(records.len() as u64, Relaxed);
        self.file.write_at(offset, records).map(|()| offset)
    }
}

impl Blob for PointStore {
    fn name(&self) -> &str {
        self.file.name()
    }

    fn size(&self) -> u64 {
        match lock(&self.memory).slabs.len() {
            0 => self.spilled(),
            slabs => MEMORY_START + (slabs * SLAB_BYTES) as u64,
        }
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let Some(place) = offset.checked_sub(MEMORY_START) else {
            return match (&self.shared, offset.checked_sub(SHARED_START)) {
                (Some(shared), Some(offset)) => shared.read_into(offset, buffer),
                _ => self.file.read_into(offset, buffer),
            };
        };
        let slab = lock(&self.memory).slabs[place as usize / SLAB_BYTES].clone();
        let bytes = slab.read().unwrap_or_else(PoisonError::into_inner);
        buffer.copy_from_slice(&bytes[place as usize % SLAB_BYTES..][..buffer.len()]);
        Ok(())
    }

    fn is_remote(&self) -> bool {
        self.shared
            .as_ref()
            .is_some_and(|shared| shared.is_remote())
    }

    fn prefetch(&self, ranges: &[Range<u64>]) {
        let is_shared = |range: &&Range<u64>| (SHARED_START..MEMORY_START).contains(&range.start);
        let own = |range: &Range<u64>| range.start - SHARED_START..range.end - SHARED_START;
        if let Some(shared) = &self.shared {
            shared.prefetch(&ranges.iter().filter(is_shared).map(own).collect::<Vec<_>>());
        }
    }
}
