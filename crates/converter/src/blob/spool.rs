//! A long blob in a shared area, which the threads of one process write and any process reads.
//!
//! In a folder it is one file. In a bucket it is a row of objects that take one request each, so it has
//! no limit of size, and a writer that is killed leaves no unfinished upload.

use std::{
    collections::{BTreeMap, VecDeque},
    ops::Range,
    path::Path,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use pc_format::{
    IoContext,
    storage::{Blob, Bucket, Storage},
};

use super::{Area, SharedFile, checked::mismatch};
use crate::{Result, lock};

const OBJECT_BYTES: u64 = 16 << 20;
/// A reader remembers so many objects, as opening one costs a request.
const OPEN_OBJECTS: usize = 64;

fn object_name(spool: &str, number: u64) -> String {
    format!("{spool}.{number}")
}

/// Some bytes of one object.
struct Slice {
    object: u64,
    within: Range<u64>,
}

impl Slice {
    fn length(&self) -> usize {
        (self.within.end - self.within.start) as usize
    }
}

fn slices(range: Range<u64>, object_bytes: u64) -> impl Iterator<Item = Slice> {
    let objects = range.start / object_bytes..range.end.div_ceil(object_bytes);
    let slice = move |object| {
        let start = object * object_bytes;
        Slice {
            object,
            within: range.start.saturating_sub(start)..(range.end - start).min(object_bytes),
        }
    };
    objects.map(slice).filter(|slice| slice.length() > 0)
}

struct Filling {
    bytes: Vec<u8>,
    written: usize,
}

enum Body {
    File(SharedFile),
    Objects {
        bucket: Bucket,
        filling: Mutex<BTreeMap<u64, Filling>>,
    },
}

/// Every byte must be written exactly once, roughly in order.
pub(crate) struct SpoolWriter {
    pub name: String,
    body: Body,
    end: AtomicU64,
}

impl SpoolWriter {
    pub fn create(area: &Area, name: String) -> Result<Self> {
        let body = match area {
            Area::Folder(folder) => Body::File(create_file(folder, &name)?),
            Area::Bucket(bucket) => Body::Objects {
                bucket: bucket.clone(),
                filling: Mutex::default(),
            },
        };
        Ok(Self {
            name,
            body,
            end: AtomicU64::new(0),
        })
    }

    /// Returns the offset of `bytes`.
    pub fn append(&self, bytes: &[u8]) -> Result<u64> {
        let offset = self.end.fetch_add(bytes.len() as u64, Relaxed);
        self.write_at(offset, bytes).map(|()| offset)
    }

    pub fn write_at(&self, offset: u64, mut bytes: &[u8]) -> Result<()> {
        let end = offset + bytes.len() as u64;
        self.end.fetch_max(end, Relaxed);
        let (bucket, filling) = match &self.body {
            Body::File(file) => return file.write_at(offset, bytes),
            Body::Objects { bucket, filling } => (bucket, filling),
        };
        for slice in slices(offset..end, OBJECT_BYTES) {
            let own = bytes.split_off(..slice.length()).unwrap_or_default();
            if let Some(full) = fill(filling, &slice, own) {
                bucket.put(&object_name(&self.name, slice.object), &full)?;
            }
        }
        Ok(())
    }

    /// Makes all of it outlast this machine, and returns its size.
    pub fn finish(&self) -> Result<u64> {
        match &self.body {
            Body::File(file) => file.sync()?,
            Body::Objects { bucket, filling } => {
                if let Some((number, last)) = lock(filling).pop_last() {
                    bucket.put(
                        &object_name(&self.name, number),
                        &last.bytes[..last.written],
                    )?;
                }
            }
        }
        Ok(self.end.load(Relaxed))
    }
}

fn create_file(folder: &Path, name: &str) -> Result<SharedFile> {
    std::fs::create_dir_all(folder).at(folder)?;
    SharedFile::create(&folder.join(name))
}

/// Returns the object's bytes if this completes them.
fn fill(filling: &Mutex<BTreeMap<u64, Filling>>, slice: &Slice, bytes: &[u8]) -> Option<Vec<u8>> {
    let mut filling = lock(filling);
    let object = filling.entry(slice.object).or_insert_with(|| Filling {
        bytes: vec![0; OBJECT_BYTES as usize],
        written: 0,
    });
    object.bytes[slice.within.start as usize..][..bytes.len()].copy_from_slice(bytes);
    object.written += bytes.len();
    if object.written < object.bytes.len() {
        return None;
    }
    filling.remove(&slice.object).map(|object| object.bytes)
}

struct OpenObject {
    number: u64,
    blob: Arc<dyn Blob>,
}

/// A finished spool. It holds no file open, as a process may read thousands. Bytes that are missing
/// fail as damaged ones do.
pub(crate) struct Spool {
    storage: Box<dyn Storage>,
    is_in_bucket: bool,
    own_name: String,
    full_name: String,
    size: u64,
    open: Mutex<VecDeque<OpenObject>>,
}

impl Spool {
    pub fn new(area: &Area, name: &str, size: u64) -> Self {
        let storage = area.storage();
        Self {
            full_name: format!("{}/{name}", storage.name()),
            storage,
            is_in_bucket: matches!(area, Area::Bucket(_)),
            own_name: name.into(),
            size,
            open: Mutex::default(),
        }
    }

    fn open_blob(&self, name: &str) -> Result<Arc<dyn Blob>> {
        let blob = self.storage.open(name)?;
        blob.map(Arc::from)
            .ok_or_else(|| mismatch(&self.full_name, 0))
    }

    fn object(&self, number: u64) -> Result<Arc<dyn Blob>> {
        if let Some(open) = lock(&self.open).iter().find(|open| open.number == number) {
            return Ok(open.blob.clone());
        }
        let blob = self.open_blob(&object_name(&self.own_name, number))?;
        let mut open = lock(&self.open);
        open.truncate(OPEN_OBJECTS - 1);
        open.push_front(OpenObject {
            number,
            blob: blob.clone(),
        });
        Ok(blob)
    }
}

impl Blob for Spool {
    fn name(&self) -> &str {
        &self.full_name
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn read_into(&self, offset: u64, mut buffer: &mut [u8]) -> Result<()> {
        if !self.is_in_bucket {
            return self.open_blob(&self.own_name)?.read_into(offset, buffer);
        }
        for slice in slices(offset..offset + buffer.len() as u64, OBJECT_BYTES) {
            let own = buffer.split_off_mut(..slice.length()).unwrap_or_default();
            self.object(slice.object)?
                .read_into(slice.within.start, own)?;
        }
        Ok(())
    }

    fn is_remote(&self) -> bool {
        self.is_in_bucket
    }

    fn prefetch(&self, ranges: &[Range<u64>]) {
        if !self.is_in_bucket {
            return;
        }
        let mut by_object = BTreeMap::<u64, Vec<Range<u64>>>::new();
        for slice in ranges
            .iter()
            .flat_map(|range| slices(range.clone(), OBJECT_BYTES))
        {
            by_object
                .entry(slice.object)
                .or_default()
                .push(slice.within);
        }
        for (number, ranges) in by_object.into_iter().take(OPEN_OBJECTS / 2) {
            // The reader will meet the same error.
            if let Ok(object) = self.object(number) {
                object.prefetch(&ranges);
            }
        }
    }
}
