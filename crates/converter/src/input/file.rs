//! The file of a scan, on this machine, at an address or in memory.

use std::{
    io::BufReader,
    ops::Range,
    panic::RefUnwindSafe,
    path::{Path, PathBuf},
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::SystemTime,
};

use pc_format::storage::{Blob, LocalFile, is_url, open_file, public_name};

use crate::{Dataset, Result, blob::BlobCursor};

/// A smaller read is of a header or a sample, and says nothing of what comes next.
const LEAST_STREAMED_BYTES: u64 = 16 << 10;
/// Reading ahead starts small and doubles, as only the start of many files is wanted at first.
const LEAST_AHEAD_BYTES: u64 = 1 << 19;
const MOST_AHEAD_BYTES: u64 = 16 << 20;
/// Ranges end at multiples of this, so that many small reads share one request.
const STEP_BYTES: u64 = 2 << 20;

/// A remote file is opened once, so that all readers get the same version of it.
struct Remote {
    address: PathBuf,
    file: OnceLock<Result<Arc<Streamed>>>,
}

/// Cheap to clone. It holds no local file open, as there may be thousands.
#[derive(Clone)]
pub(crate) struct ScanFile {
    /// Without any token.
    name: PathBuf,
    place: Place,
}

#[derive(Clone)]
enum Place {
    Disk,
    Remote(Arc<Remote>),
    Memory(Arc<dyn Blob + RefUnwindSafe>),
}

impl ScanFile {
    pub fn new(location: &Path) -> Self {
        let place = match is_url(location) {
            false => Place::Disk,
            true => Place::Remote(Arc::new(Remote {
                address: location.into(),
                file: OnceLock::new(),
            })),
        };
        Self {
            name: public_name(location),
            place,
        }
    }

    pub fn held(file: Arc<dyn Blob + RefUnwindSafe>) -> Self {
        Self {
            name: file.name().into(),
            place: Place::Memory(file),
        }
    }

    /// Its path or address, for messages.
    pub fn path(&self) -> &Path {
        &self.name
    }

    /// The same with any token.
    pub fn location(&self) -> &Path {
        match &self.place {
            Place::Remote(remote) => &remote.address,
            Place::Disk | Place::Memory(_) => &self.name,
        }
    }

    /// Opens a COPC file as the octree that it is.
    pub fn as_dataset(&self) -> Result<Dataset> {
        match &self.place {
            Place::Memory(file) => Dataset::from_blob(Box::new(Shared(file.clone()))),
            Place::Disk | Place::Remote(_) => Dataset::open(self.location()),
        }
    }

    pub fn open(&self) -> Result<Arc<dyn Blob>> {
        let remote = match &self.place {
            Place::Disk => return Ok(Arc::new(LocalFile::open(&self.name)?)),
            Place::Memory(file) => return Ok(file.clone()),
            Place::Remote(remote) => remote,
        };
        let open = || {
            Ok(Arc::new(Streamed {
                file: open_file(&remote.address)?,
                bytes_read: AtomicU64::new(0),
            }))
        };
        Ok(remote.file.get_or_init(open).clone()?)
    }

    /// For decoders that want a stream. Its errors wrap ours.
    pub fn reader(&self) -> Result<FileReader> {
        let cursor = BlobCursor::new(self.open()?);
        Ok(BufReader::with_capacity(1 << 18, cursor))
    }

    pub fn modified(&self) -> Option<SystemTime> {
        match self.place {
            Place::Disk => self.name.metadata().ok()?.modified().ok(),
            Place::Remote(_) | Place::Memory(_) => self.open().ok()?.modified(),
        }
    }
}

impl std::fmt::Debug for ScanFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.name.fmt(f)
    }
}

/// A file in memory, for a reader that wants to own it.
struct Shared(Arc<dyn Blob + RefUnwindSafe>);

impl Blob for Shared {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.0.read_into(offset, buffer)
    }
}

/// A remote file that is read roughly from start to end.
struct Streamed {
    file: Box<dyn Blob>,
    bytes_read: AtomicU64,
}

impl Streamed {
    fn read_ahead(&self, offset: u64, length: u64) {
        if length < LEAST_STREAMED_BYTES {
            return;
        }
        let ahead = self
            .bytes_read
            .fetch_add(length, Relaxed)
            .min(MOST_AHEAD_BYTES);
        if ahead >= LEAST_AHEAD_BYTES {
            let range = offset..(offset + length + ahead).next_multiple_of(STEP_BYTES);
            self.file.prefetch(&[range]);
        }
    }
}

impl Blob for Streamed {
    fn name(&self) -> &str {
        self.file.name()
    }

    fn size(&self) -> u64 {
        self.file.size()
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.read(offset, buffer.len() as u64)
            .map(|bytes| buffer.copy_from_slice(&bytes))
    }

    fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        self.check_range(offset, length)?;
        self.read_ahead(offset, length);
        self.file.read(offset, length)
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn prefetch(&self, ranges: &[Range<u64>]) {
        self.file.prefetch(ranges);
    }

    fn version(&self) -> &str {
        self.file.version()
    }

    fn modified(&self) -> Option<SystemTime> {
        self.file.modified()
    }
}

pub(super) type FileReader = BufReader<BlobCursor<Arc<dyn Blob>>>;
