//! Notices that a remote dataset is replaced between the opening of two of its files.
//!
//! Each file is pinned to one version once it is open. A writer removes the description first and
//! writes it last, so files that were opened while it stayed the same belong together.

use std::sync::Arc;

use crate::{
    Error, Result,
    storage::{Blob, Storage},
};

#[derive(Clone, PartialEq)]
struct Edition {
    version: String,
    /// For servers that tell no version.
    checksum: u32,
}

impl Edition {
    fn of(file: &dyn Blob) -> Result<Self> {
        Ok(Self {
            version: file.version().into(),
            checksum: crc32fast::hash(&file.read(0, file.size().min(16 << 20))?),
        })
    }
}

/// The file that describes a dataset, as it was when the dataset was opened.
#[derive(Clone)]
pub(super) struct Description {
    storage: Arc<dyn Storage>,
    name: &'static str,
    edition: Edition,
}

impl Description {
    pub fn if_remote(
        storage: &Arc<dyn Storage>,
        name: &'static str,
        file: &dyn Blob,
    ) -> Result<Option<Self>> {
        let describe = || {
            Ok(Self {
                storage: storage.clone(),
                name,
                edition: Edition::of(file)?,
            })
        };
        file.is_remote().then(describe).transpose()
    }

    pub fn check_unchanged(&self) -> Result<()> {
        match self.storage.open(self.name)? {
            Some(file) if Edition::of(&*file)? == self.edition => Ok(()),
            _ => Err(Error::changed(self.storage.name())),
        }
    }
}
