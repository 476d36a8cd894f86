//! Objects that are uploaded in parts.

use std::{fmt, sync::Arc};

use super::{Bucket, Client};
use crate::{
    Result,
    storage::{BlobWriter, Bytes},
};

/// An object that is being uploaded in parts. Readers see the earlier object until it is complete.
/// A store keeps the parts, and charges for them, until the upload is completed or aborted.
///
/// ```no_run
/// let bucket = pc_format::storage::Bucket::new("s3://surveys/2026")?;
/// let upload = bucket.start_upload("zeros.bin")?;
/// let second = upload.put_part(1, vec![0; 100])?;
/// let first = upload.put_part(0, vec![0; 8 << 20])?;
/// upload.complete(&[first, second])?;
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Clone)]
pub struct Upload {
    pub(super) client: Arc<dyn Client>,
    pub(super) key: String,
    pub(super) id: String,
}

impl Upload {
    /// The most parts of one object.
    pub const MAX_PARTS: usize = 10_000;

    /// The most bytes of one part.
    pub const MAX_PART_SIZE: u64 = 5 << 30;

    /// A size for all parts but the last, for an object of at most `bytes`.
    pub fn part_size(bytes: u64) -> u64 {
        let least = bytes.div_ceil(Self::MAX_PARTS as u64);
        least.next_multiple_of(1 << 20).max(8 << 20)
    }

    /// What [`Bucket::resume_upload`] knows it by.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Uploads the part `index`, counted from 0, and returns its tag. Parts may come in any order.
    pub fn put_part(
        &self,
        index: usize,
        bytes: impl AsRef<[u8]> + Send + Sync + 'static,
    ) -> Result<String> {
        self.client
            .put_part(&self.key, &self.id, index, Bytes::new(bytes))
    }

    /// Makes the object appear. `tags` are those of all its parts, in order.
    pub fn complete(&self, tags: &[String]) -> Result<()> {
        self.client.complete_upload(&self.key, &self.id, tags)
    }

    /// Removes the parts, if they are still there.
    pub fn abort(&self) -> Result<()> {
        self.client.abort_upload(&self.key, &self.id)
    }
}

impl fmt::Debug for Upload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Upload({})", self.key)
    }
}

/// Writes an object from start to end. A small one takes a single request.
pub(super) struct ObjectWriter {
    bucket: Bucket,
    name: String,
    part_size: usize,
    buffer: Vec<u8>,
    upload: Option<Upload>,
    tags: Vec<String>,
}

impl ObjectWriter {
    pub fn new(bucket: Bucket, name: &str, size: Option<u64>) -> Self {
        Self {
            bucket,
            name: name.into(),
            part_size: Upload::part_size(size.unwrap_or(0)) as usize,
            buffer: Vec::new(),
            upload: None,
            tags: Vec::new(),
        }
    }

    fn send_part(&mut self) -> Result<Upload> {
        let upload = match self.upload.take() {
            Some(upload) => upload,
            None => self.bucket.start_upload(&self.name)?,
        };
        self.upload = Some(upload.clone());
        let tag = upload.put_part(self.tags.len(), std::mem::take(&mut self.buffer))?;
        self.tags.push(tag);
        Ok(upload)
    }
}

impl BlobWriter for ObjectWriter {
    fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            if self.buffer.len() == self.part_size {
                self.send_part()?;
            }
            let (now, later) = bytes.split_at(bytes.len().min(self.part_size - self.buffer.len()));
            self.buffer.extend_from_slice(now);
            bytes = later;
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        if self.upload.is_none() {
            let key = self.bucket.key(&self.name);
            return self
                .bucket
                .client
                .put(&key, std::mem::take(&mut self.buffer));
        }
        self.send_part()?.complete(&self.tags)?;
        self.upload = None;
        Ok(())
    }
}

impl Drop for ObjectWriter {
    fn drop(&mut self) {
        if let Some(upload) = &self.upload {
            // The failure that led here is the one to report.
            let _ = upload.abort();
        }
    }
}
