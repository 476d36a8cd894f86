//! Tells which format of dataset is at a location.

use std::{path::Path, sync::Arc};

use crate::{
    Error, IoContext, Result,
    las::Sources,
    model::backend::Opened,
    potree1::{self, CLOUD_FILE},
    potree2::{self, METADATA_FILE},
    storage::{Address, Blob, Folder, LocalFile, Storage},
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
}

impl FolderFormat {
    fn open_with(&self, storage: Arc<dyn Storage>, description: &dyn Blob) -> Result<Found> {
        Ok(Found {
            opened: (self.open)(&storage, description)?,
            storage: Some(storage),
            sources: None,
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
    return crate::copc::open(blob).map(|(opened, sources)| Found {
        opened,
        storage: None,
        sources: Some(sources),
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

pub(super) fn at_address(address: &Address) -> Result<Found> {
    for format in &FOLDER_FORMATS {
        if let Some(folder) = address.folder_of(format.description) {
            return format.open_in(Arc::new(folder));
        }
    }
    if address.name().to_lowercase().ends_with(".laz") {
        return in_blob(address.open_file()?);
    }
    match in_storage(Arc::new(address.clone()))? {
        Some(found) => Ok(found),
        // An address need not end in a file's extension. If it is not a file either, the error for
        // the description tells most.
        None => in_blob(
            address
                .open_file()
                .or_else(|_| address.require(METADATA_FILE))?,
        ),
    }
}
