//! A folder that several machines share: on a file system, or in a bucket.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use pc_format::{
    IoContext,
    storage::{Bucket, Folder, Storage, is_in_bucket},
};
use rayon::prelude::*;

use crate::Result;

#[derive(Debug, Clone)]
pub(crate) enum Area {
    Folder(PathBuf),
    Bucket(Bucket),
}

pub(crate) fn unless_missing<T: Default>(result: io::Result<T>) -> io::Result<T> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(T::default()),
        result => result,
    }
}

impl Area {
    pub fn new(location: &Path) -> Result<Self> {
        Ok(if is_in_bucket(location) {
            Self::Bucket(Bucket::new(location)?)
        } else {
            Self::Folder(location.into())
        })
    }

    /// The folder `name` inside it.
    pub fn folder(&self, name: &str) -> Self {
        match self {
            Self::Folder(path) => Self::Folder(path.join(name)),
            Self::Bucket(bucket) => Self::Bucket(bucket.folder(name)),
        }
    }

    pub fn storage(&self) -> Box<dyn Storage> {
        match self {
            Self::Folder(path) => Box::new(Folder::new(path)),
            Self::Bucket(bucket) => Box::new(bucket.clone()),
        }
    }

    /// Stores a small file, which is whole or missing even after this machine is lost. Until it is
    /// whole, it waits in `drafts`.
    pub fn put_durably(&self, name: &str, bytes: &[u8], drafts: &Self) -> Result<()> {
        let (Self::Folder(folder), Self::Folder(drafts)) = (self, drafts) else {
            return self.storage().put(name, bytes);
        };
        let path = folder.join(name);
        let write = || {
            fs::create_dir_all(drafts)?;
            let create = |draft: &Path| fs::File::create_new(draft);
            let mut draft = tempfile::Builder::new()
                .prefix(".draft-")
                .make_in(drafts, create)?;
            draft.write_all(bytes)?;
            draft.as_file().sync_data()?;
            draft
                .persist(&path)
                .map(drop)
                .map_err(|failure| failure.error)
        };
        write().at(&path)
    }

    /// The names of the files and folders directly in it, if it exists.
    pub fn names(&self) -> Result<Vec<String>> {
        match self {
            Self::Bucket(bucket) => Ok(bucket
                .entries()?
                .into_iter()
                .map(|entry| entry.name)
                .collect()),
            Self::Folder(path) => {
                let name = |entry: io::Result<fs::DirEntry>| {
                    Ok(entry?.file_name().to_string_lossy().into())
                };
                unless_missing(
                    path.read_dir()
                        .and_then(|entries| entries.map(name).collect()),
                )
                .at(path)
            }
        }
    }

    /// Removes the file `name`, if it is there.
    pub fn remove(&self, name: &str) -> Result<()> {
        match self {
            Self::Bucket(bucket) => bucket.remove(name),
            Self::Folder(path) => unless_missing(fs::remove_file(path.join(name))).at(path),
        }
    }

    /// Removes it with all that is in it. Others may be doing the same.
    pub fn remove_all(&self) -> Result<()> {
        match self {
            Self::Bucket(bucket) => bucket
                .list()?
                .par_iter()
                .try_for_each(|name| bucket.remove(name)),
            Self::Folder(path) => unless_missing(fs::remove_dir_all(path)).at(path),
        }
    }

    /// A bucket has no empty folders.
    pub fn remove_if_empty(&self) {
        if let Self::Folder(path) = self {
            let _ = fs::remove_dir(path);
        }
    }
}
