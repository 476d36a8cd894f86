//! Tells which format of dataset is at a location.

use std::{path::Path, sync::Arc};

use super::replacement::Description;
use crate::{
    Error, IoContext, Result,
    las::Sources,
    model::backend::Opened,
    potree1::{self, CLOUD_FILE},
    potree2::{self, METADATA_FILE},
    storage::{Blob, Folder, LocalFile, Storage, folder_around, folder_at, open_file},
};

/// A format whose datasets are folders.
struct FolderFormat {
    /// The name of the file that describes a dataset.
    description: &'static str,
    open: fn(&Arc<dyn Storage>, &dyn Blob) -> Result<Opened>,
}

const FOLDER_FORMATS: [FolderFormat; 2] = [
    FolderFormat {
        description: METADATA_FILE,
        open: potree2::open,
    },
    FolderFormat {
        description: CLOUD_FILE,
        open: potree1::open,
    },
];

/// A dataset, and where more may be known of it.
pub(super) struct Found {
    pub opened: Opened,
    /// Where its optional files would be.
    pub storage: Option<Arc<dyn Storage>>,
    /// The header and records of a dataset that is itself a LAZ file.
    pub sources: Option<Sources>,
    /// What shows whether a remote folder still holds this dataset.
    pub description: Option<Description>,
    pub is_remote: bool,
}

impl FolderFormat {
    fn open_with(&self, storage: Arc<dyn Storage>, file: &dyn Blob) -> Result<Found> {
        let opened = (self.open)(&storage, file);
        let description = Description::if_remote(&storage, self.description, file)?;
        // A replacement explains a missing file better than that file's own error does.
        if let Some(description) = &description
            && opened
                .as_ref()
                .err()
                .is_none_or(|error| error.subject() != file.name())
        {
            description.check_unchanged()?;
        }
        Ok(Found {
            opened: opened?,
            storage: Some(storage),
            sources: None,
            description,
            is_remote: file.is_remote(),
        })
    }

    fn open_in(&self, storage: Arc<dyn Storage>) -> Result<Found> {
        let description = storage.require(self.description)?;
        self.open_with(storage, &*description)
    }
}

/// Whether the local `path` is the folder of a Potree dataset, or its `metadata.json` or
/// `cloud.js`.
pub fn is_potree(path: &Path) -> bool {
    FOLDER_FORMATS
        .iter()
        .any(|format| path.ends_with(format.description) || path.join(format.description).is_file())
}

/// Whether `name` is that of the file which describes a Potree dataset.
pub fn is_potree_description(name: &str) -> bool {
    FOLDER_FORMATS
        .iter()
        .any(|format| name == format.description)
}

pub(super) fn not_a_dataset(name: &str) -> Error {
    let remedy = "Give a folder with metadata.json or cloud.js, or a COPC file.";
    Error::unsupported(name, "this is not a dataset", remedy)
}

pub(super) fn in_storage(storage: Arc<dyn Storage>) -> Result<Option<Found>> {
    for format in &FOLDER_FORMATS {
        if let Some(description) = storage.open(format.description)? {
            return format.open_with(storage, &*description).map(Some);
        }
    }
    Ok(None)
}

pub(super) fn in_blob(blob: Box<dyn Blob>) -> Result<Found> {
    if !blob.read(0, blob.size().min(4))?.starts_with(b"LASF") {
        return Err(not_a_dataset(blob.name()));
    }
    #[cfg(feature = "laz")]
    let is_remote = blob.is_remote();
    #[cfg(feature = "laz")]
    return crate::copc::open(blob).map(|(opened, sources)| Found {
        opened,
        storage: None,
        sources: Some(sources),
        description: None,
        is_remote,
    });
    #[cfg(not(feature = "laz"))]
    Err(Error::lacks_feature(blob.name(), "laz"))
}

pub(super) fn at_path(path: &Path) -> Result<Found> {
    if path.metadata().at(path)?.is_dir() {
        let folder = Arc::new(Folder::new(path));
        return in_storage(folder.clone())?.ok_or_else(|| not_a_dataset(folder.name()));
    }
    match FOLDER_FORMATS
        .iter()
        .find(|format| path.ends_with(format.description))
    {
        Some(format) => format.open_in(Arc::new(Folder::new(path.with_file_name("")))),
        None => in_blob(Box::new(LocalFile::open(path)?)),
    }
}

pub(super) fn at_address(address: &Path) -> Result<Found> {
    for format in &FOLDER_FORMATS {
        if let Some(folder) = folder_around(address, format.description)? {
            return format.open_in(folder);
        }
    }
    let folder = folder_at(address)?;
    if folder.name().to_lowercase().ends_with(".laz") {
        return in_blob(open_file(address)?);
    }
    match in_storage(folder.clone())? {
        Some(found) => Ok(found),
        // An address need not end in a file's extension. If it is not a file either, the error for
        // the description tells most.
        None => in_blob(open_file(address).or_else(|_| folder.require(METADATA_FILE))?),
    }
}
