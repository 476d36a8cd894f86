//! Tells which kind of dataset is at a location.

use crate::{
    Error, Result,
    dataset::Opened,
    error::IoContext,
    location::Location,
    potree1::{self, CLOUD_FILE},
    potree2::{self, METADATA_FILE},
};

/// Opens the dataset, and returns the folder of its files too, if it has one.
pub(crate) fn open(location: &Location) -> Result<(Opened, Option<Location>)> {
    let is_file = match location {
        Location::Local(path) => !path.metadata().at(path)?.is_dir(),
        Location::Remote { address, .. } => address.to_lowercase().ends_with(".laz"),
    };
    for description in [METADATA_FILE, CLOUD_FILE] {
        let (folder, file) = match location.folder_of(description) {
            Some(folder) => (folder, Some(location.open()?)),
            None if is_file || location.folder_of(CLOUD_FILE).is_some() => continue,
            None => (location.clone(), location.join(description).try_open()?),
        };
        if let Some(file) = file {
            let opened = if description == METADATA_FILE {
                potree2::open(&folder, &*file)
            } else {
                potree1::open(&folder, &*file)
            };
            return opened.map(|opened| (opened, Some(folder)));
        }
    }
    let not_found = |cause| {
        Error::unsupported(
            location.name(),
            cause,
            "Give a folder with metadata.json or cloud.js, or a COPC file; pcconv makes a dataset.",
        )
    };
    let file = match location {
        _ if is_file => location.open()?,
        Location::Local(_) => return Err(not_found("this is no dataset")),
        // An address need not end in a file's extension. If it is no file either, the description's own error tells most.
        Location::Remote { .. } => location.open().or_else(|_| location.join(METADATA_FILE).open())?,
    };
    if !file.read(0, file.size().min(4))?.starts_with(b"LASF") {
        return Err(not_found("this is no dataset"));
    }
    #[cfg(feature = "laz")]
    return crate::copc::open(file).map(|opened| (opened, None));
    #[cfg(not(feature = "laz"))]
    Err(Error::lacks_feature(location.name(), "laz"))
}

/// Whether the local `path` is a Potree dataset's folder or description.
pub fn is_potree(path: &std::path::Path) -> bool {
    [METADATA_FILE, CLOUD_FILE].iter().any(|name| path.ends_with(name) || path.join(name).is_file())
}
