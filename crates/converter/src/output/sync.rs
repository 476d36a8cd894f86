//! Waits until files have reached the disk.

use std::{fs::File, io::ErrorKind, path::Path};

use pc_format::IoContext;

use crate::Result;

/// Syncs a file, or the list of a folder's entries.
pub(crate) fn sync_path(path: &Path) -> Result<()> {
    if !path.is_dir() {
        return File::options()
            .write(true)
            .open(path)
            .and_then(|file| file.sync_all())
            .at(path);
    }
    match File::open(path).and_then(|folder| folder.sync_all()) {
        // Windows and some network file systems cannot sync a folder.
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::PermissionDenied | ErrorKind::InvalidInput | ErrorKind::Unsupported
            ) =>
        {
            Ok(())
        }
        result => result.at(path),
    }
}

/// Syncs the files in and below `folder`, and then the folder.
pub(crate) fn sync_contents(folder: &Path) -> Result<()> {
    for entry in folder.read_dir().at(folder)? {
        let entry = entry.at(folder)?;
        match entry.file_type() {
            Ok(kind) if kind.is_file() => sync_path(&entry.path())?,
            Ok(kind) if kind.is_dir() => sync_contents(&entry.path())?,
            _ => {}
        }
    }
    sync_path(folder)
}
