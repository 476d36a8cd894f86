//! Where bytes are kept: named blobs in a [`Folder`], in [`Memory`], on a web server, in a
//! [`Bucket`], or in a [`Storage`] of your own.
//!
//! A storage that is only read needs two methods. This one serves the files of a dataset from a
//! single buffer, as an archive would:
//!
//! ```
//! use std::{collections::HashMap, ops::Range, sync::Arc};
//! use pc_format::{Dataset, Result, storage::{Blob, Storage}};
//!
//! struct Archive {
//!     bytes: Arc<Vec<u8>>,
//!     members: HashMap<String, Range<usize>>,
//! }
//!
//! struct Member {
//!     name: String,
//!     bytes: Arc<Vec<u8>>,
//!     range: Range<usize>,
//! }
//!
//! impl Storage for Archive {
//!     fn name(&self) -> &str {
//!         "the archive"
//!     }
//!
//!     fn open(&self, name: &str) -> Result<Option<Box<dyn Blob>>> {
//!         let Some(range) = self.members.get(name).cloned() else { return Ok(None) };
//!         Ok(Some(Box::new(Member { name: name.into(), bytes: self.bytes.clone(), range })))
//!     }
//! }
//!
//! impl Blob for Member {
//!     fn name(&self) -> &str {
//!         &self.name
//!     }
//!
//!     fn size(&self) -> u64 {
//!         self.range.len() as u64
//!     }
//!
//!     fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
//!         self.check_range(offset, buffer.len() as u64)?;
//!         let start = self.range.start + offset as usize;
//!         buffer.copy_from_slice(&self.bytes[start..start + buffer.len()]);
//!         Ok(())
//!     }
//! }
//!
//! # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
//! let mut bytes = Vec::new();
//! let mut members = HashMap::new();
//! for name in ["metadata.json", "hierarchy.bin", "octree.bin"] {
//!     let start = bytes.len();
//!     bytes.extend(std::fs::read(format!("{folder}/{name}"))?);
//!     members.insert(name.to_owned(), start..bytes.len());
//! }
//! let dataset = Dataset::from_storage(Archive { bytes: Arc::new(bytes), members })?;
//! assert!(!dataset.read(&dataset.root())?.is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod address;
mod blob;
mod bucket;
mod file;
mod folder;
mod memory;
#[cfg(feature = "http")]
mod remote;

use std::{io, sync::Arc};

pub(crate) use address::{folder_around, folder_at};
pub use address::{is_in_bucket, is_url, open_file, public_name};
pub(crate) use blob::read_with_neighbours;
pub use blob::{Blob, BlobWriter, Bytes};
pub use bucket::{Bucket, BucketEntry, Upload};
pub use file::LocalFile;
pub use folder::Folder;
pub use memory::Memory;

use crate::{Error, Result};

/// Whether a server that lacks a file is at fault.
#[derive(Clone, Copy, PartialEq)]
enum Need {
    Required,
    Optional,
}

/// The `Content-Type` that browsers expect of a file of this name.
///
/// ```
/// assert_eq!(pc_format::storage::media_type("town/tileset.json"), "application/json");
/// ```
pub fn media_type(name: &str) -> &'static str {
    match name.rsplit('.').next().unwrap_or_default() {
        "css" => "text/css; charset=utf-8",
        "csv" => "text/csv; charset=utf-8",
        "glb" => "model/gltf-binary",
        "html" => "text/html; charset=utf-8",
        "jpg" => "image/jpeg",
        "js" => "text/javascript; charset=utf-8",
        "json" => "application/json",
        "png" => "image/png",
        "txt" => "text/plain; charset=utf-8",
        _ => "application/octet-stream",
    }
}

/// A collection of named blobs, used from many threads. A name is a relative path with `/` between
/// its parts.
pub trait Storage: Send + Sync {
    /// The path or address, for messages. It must hold no secret.
    fn name(&self) -> &str;

    /// Opens a blob for reading, or gives `None` if there is none of that name.
    fn open(&self, name: &str) -> Result<Option<Box<dyn Blob>>>;

    /// Opens a blob that must exist.
    fn require(&self, name: &str) -> Result<Box<dyn Blob>> {
        let missing = || {
            Error::io(
                format_args!("{}/{name}", self.name()),
                io::ErrorKind::NotFound.into(),
            )
        };
        self.open(name)?.ok_or_else(missing)
    }

    /// Starts a blob, which replaces any of that name when it is finished. `size` is its exact
    /// length, if the caller knows it. By default, the storage is read-only.
    fn create(&self, name: &str, size: Option<u64>) -> Result<Box<dyn BlobWriter>> {
        let _ = size;
        let cause = format!("{name} cannot be written, because the storage is read-only");
        Err(Error::unsupported(
            self.name(),
            cause,
            "Write to a local folder.",
        ))
    }

    /// Stores a whole blob.
    fn put(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let mut writer = self.create(name, Some(bytes.len() as u64))?;
        writer.write(bytes)?;
        writer.finish()
    }

    /// The names of all blobs, sorted. By default, the storage cannot tell.
    fn list(&self) -> Result<Vec<String>> {
        Err(Error::unsupported(
            self.name(),
            "its contents cannot be listed",
            "Name each file.",
        ))
    }
}

impl<S: Storage + ?Sized> Storage for Arc<S> {
    fn name(&self) -> &str {
        (**self).name()
    }

    fn open(&self, name: &str) -> Result<Option<Box<dyn Blob>>> {
        (**self).open(name)
    }

    fn require(&self, name: &str) -> Result<Box<dyn Blob>> {
        (**self).require(name)
    }

    fn create(&self, name: &str, size: Option<u64>) -> Result<Box<dyn BlobWriter>> {
        (**self).create(name, size)
    }

    fn put(&self, name: &str, bytes: &[u8]) -> Result<()> {
        (**self).put(name, bytes)
    }

    fn list(&self) -> Result<Vec<String>> {
        (**self).list()
    }
}
