//! Blobs in memory.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use super::{Blob, BlobWriter, Storage};
use crate::Result;

type Blobs = BTreeMap<String, Arc<Vec<u8>>>;

/// Blobs in memory. Clones share them.
///
/// ```
/// use pc_format::{Dataset, storage::{Memory, Storage}};
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let memory = Memory::default();
/// for name in ["metadata.json", "hierarchy.bin", "octree.bin"] {
///     memory.put(name, &std::fs::read(format!("{folder}/{name}"))?)?;
/// }
/// assert_eq!(Dataset::from_storage(memory)?.metadata().points, 21_000);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Memory(Arc<Mutex<Blobs>>);

impl Memory {
    fn blobs(&self) -> MutexGuard<'_, Blobs> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl std::fmt::Debug for Memory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_set().entries(self.blobs().keys()).finish()
    }
}

impl Storage for Memory {
    fn name(&self) -> &str {
        "memory"
    }

    fn open(&self, name: &str) -> Result<Option<Box<dyn Blob>>> {
        let Some(bytes) = self.blobs().get(name).cloned() else {
            return Ok(None);
        };
        Ok(Some(Box::new(MemoryBlob {
            name: name.into(),
            bytes,
        })))
    }

    fn create(&self, name: &str, _size: Option<u64>) -> Result<Box<dyn BlobWriter>> {
        Ok(Box::new(MemoryWriter {
            memory: self.clone(),
            name: name.into(),
            bytes: Vec::new(),
        }))
    }

    fn list(&self) -> Result<Vec<String>> {
        Ok(self.blobs().keys().cloned().collect())
    }
}

struct MemoryBlob {
    name: String,
    bytes: Arc<Vec<u8>>,
}

impl Blob for MemoryBlob {
    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.check_range(offset, buffer.len() as u64)?;
        buffer.copy_from_slice(&self.bytes[offset as usize..][..buffer.len()]);
        Ok(())
    }
}

struct MemoryWriter {
    memory: Memory,
    name: String,
    bytes: Vec<u8>,
}

impl BlobWriter for MemoryWriter {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.memory.blobs().insert(self.name, Arc::new(self.bytes));
        Ok(())
    }
}
