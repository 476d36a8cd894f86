//! Blobs as objects in S3, or in a store that works like it.

#[cfg(feature = "s3")]
mod client;
#[cfg(feature = "s3")]
mod profile;
#[cfg(feature = "s3")]
mod settings;
#[cfg(feature = "s3")]
mod transport;
mod upload;

use std::{fmt, io, path::Path, sync::Arc};

pub use upload::Upload;

use self::upload::ObjectWriter;
use super::{Blob, BlobWriter, Bytes, Need, Storage, is_in_bucket};
use crate::{Error, Result};

/// The requests that one bucket answers. Each is tried again while the store is in passing trouble.
trait Client: Send + Sync {
    fn open(self: Arc<Self>, key: &str, need: Need) -> Result<Option<Box<dyn Blob>>>;
    /// What lies directly below `prefix`, which is empty or ends in a slash.
    fn list(&self, prefix: &str) -> Result<Vec<BucketEntry>>;
    fn put(&self, key: &str, bytes: Vec<u8>) -> Result<()>;
    fn remove(&self, key: &str) -> Result<()>;
    fn start_upload(&self, key: &str) -> Result<String>;
    fn put_part(&self, key: &str, id: &str, index: usize, bytes: Bytes) -> Result<String>;
    fn complete_upload(&self, key: &str, id: &str, tags: &[String]) -> Result<()>;
    fn abort_upload(&self, key: &str, id: &str) -> Result<()>;
}

#[cfg(feature = "s3")]
use client::connect;

#[cfg(not(feature = "s3"))]
fn connect(bucket: &str) -> Result<Arc<dyn Client>> {
    Err(Error::lacks_feature(format_args!("s3://{bucket}"), "s3"))
}

/// An object, or a prefix that stands for a folder. See [`Bucket::entries`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct BucketEntry {
    /// The last part of its key.
    pub name: String,
    /// Whether it is a prefix of other keys.
    pub is_folder: bool,
    /// An object's length in bytes.
    pub size: u64,
}

/// The objects below one prefix of an S3 bucket. It needs the feature `s3`.
///
/// Credentials, the region and the endpoint come from the usual `AWS_` variables and profiles.
/// Without credentials, requests are unsigned.
///
/// ```no_run
/// use pc_format::storage::{Bucket, Storage};
/// let bucket = Bucket::new("s3://surveys/2026")?;
/// bucket.put("notes.txt", b"north wall")?;
/// assert!(bucket.entries()?.iter().any(|entry| entry.name == "notes.txt"));
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Clone)]
pub struct Bucket {
    client: Arc<dyn Client>,
    /// Empty, or ending in a slash.
    prefix: String,
    name: String,
}

impl Bucket {
    /// The folder at `s3://BUCKET/PREFIX`. Nothing is requested yet.
    pub fn new(address: impl AsRef<Path>) -> Result<Self> {
        let address = address.as_ref();
        let text = address.to_string_lossy();
        let rest = text.get(5..).filter(|_| is_in_bucket(address));
        let rest = rest.unwrap_or_default().trim_end_matches('/');
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "-._".contains(letter);
        if bucket.is_empty() || !bucket.chars().all(is_allowed) {
            // What stands there may be a key and its secret.
            let remedy = "Write s3://BUCKET/KEY, and give credentials in the AWS variables.";
            let cause = "it does not start with the name of a bucket";
            return Err(Error::request("the s3:// address", cause, remedy));
        }
        Ok(Self {
            client: connect(bucket)?,
            prefix: if key.is_empty() {
                String::new()
            } else {
                format!("{key}/")
            },
            name: format!("s3://{rest}"),
        })
    }

    /// The folder `name` inside this one.
    #[must_use]
    pub fn folder(&self, name: &str) -> Self {
        Self {
            client: self.client.clone(),
            prefix: format!("{}{name}/", self.prefix),
            name: format!("{}/{name}", self.name),
        }
    }

    fn key(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }

    /// The objects and folders directly in this folder, in the order of their names.
    pub fn entries(&self) -> Result<Vec<BucketEntry>> {
        let mut entries = self.client.list(&self.prefix)?;
        entries.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(entries)
    }

    /// Removes an object, if it is there.
    pub fn remove(&self, name: &str) -> Result<()> {
        self.client.remove(&self.key(name))
    }

    /// Starts an object that is uploaded in parts.
    pub fn start_upload(&self, name: &str) -> Result<Upload> {
        let id = self.client.start_upload(&self.key(name))?;
        Ok(self.resume_upload(name, &id))
    }

    /// An upload that was started before, by its [`Upload::id`].
    pub fn resume_upload(&self, name: &str, id: &str) -> Upload {
        Upload {
            client: self.client.clone(),
            key: self.key(name),
            id: id.into(),
        }
    }

    /// The object whose key is this folder's name.
    pub(super) fn require_itself(&self) -> Result<Box<dyn Blob>> {
        self.require_key(self.prefix.trim_end_matches('/'))
    }

    fn require_key(&self, key: &str) -> Result<Box<dyn Blob>> {
        let file = match key {
            "" => None,
            key => self.client.clone().open(key, Need::Required)?,
        };
        file.ok_or_else(|| Error::io(&self.name, io::ErrorKind::IsADirectory.into()))
    }
}

impl Storage for Bucket {
    fn name(&self) -> &str {
        &self.name
    }

    fn open(&self, name: &str) -> Result<Option<Box<dyn Blob>>> {
        self.client.clone().open(&self.key(name), Need::Optional)
    }

    fn require(&self, name: &str) -> Result<Box<dyn Blob>> {
        self.require_key(&self.key(name))
    }

    fn create(&self, name: &str, size: Option<u64>) -> Result<Box<dyn BlobWriter>> {
        Ok(Box::new(ObjectWriter::new(self.clone(), name, size)))
    }

    /// It takes one request, so a writer that is killed leaves no parts behind.
    fn put(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.client.put(&self.key(name), bytes.into())
    }

    fn list(&self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for BucketEntry {
            name, is_folder, ..
        } in self.entries()?
        {
            if is_folder {
                let inside = self.folder(&name).list()?;
                names.extend(inside.iter().map(|inner| format!("{name}/{inner}")));
            } else {
                names.push(name);
            }
        }
        names.sort();
        Ok(names)
    }
}

impl fmt::Debug for Bucket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Bucket({})", self.name)
    }
}
