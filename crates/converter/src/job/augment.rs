//! Adds the extended files to a dataset that exists.

use std::{fs, path::Path};

use pc_format::{
    Dataset, IoContext,
    extended::{INDEX_FILE, LISTS_FILE},
};

use super::workspace::Workspace;
use crate::{
    FolderFormat, Monitor, Result,
    input::names_description,
    output::{
        OutputKind, Staging, Uploads,
        potree::{Augmented, write_lists},
        sync_path,
    },
};

/// The index comes last: without it the lists are not used.
const FILES: [&str; 2] = [LISTS_FILE, INDEX_FILE];

pub(crate) fn augment(given: &Path, sync: bool, monitor: &Monitor) -> Result<Augmented> {
    let is_description = names_description(given);
    let folder = match given.parent().filter(|_| is_description || given.is_file()) {
        Some(parent) if parent.as_os_str().is_empty() => Path::new("."),
        parent => parent.unwrap_or(given),
    };
    let kind = OutputKind::Folder(FolderFormat::Potree);
    // An address that cannot be written is refused before it is read.
    Uploads::of(given, kind)?;
    let dataset = Dataset::open(given)?;
    let workspace = Workspace::claim(folder, kind)?;
    let staging = Staging {
        folder: workspace.file(""),
        ..workspace.staging()
    };
    let put_in_place = || match &staging.uploads {
        Some(uploads) => uploads.copy(&staging.folder.join(INDEX_FILE), INDEX_FILE),
        None => move_files(&staging.folder, folder, sync),
    };
    let result =
        write_lists(&dataset, &staging, monitor).and_then(|made| put_in_place().map(|()| made));
    if let (Err(_), Some(uploads)) = (&result, &staging.uploads) {
        uploads.abort_all_or_warn(monitor);
    }
    if !workspace.has_work() {
        workspace.remove();
    }
    result
}

fn move_files(staged: &Path, folder: &Path, sync: bool) -> Result<()> {
    let must_sync = sync || folder.join(INDEX_FILE).exists();
    if must_sync {
        FILES
            .iter()
            .try_for_each(|name| sync_path(&staged.join(name)))?;
    }
    FILES
        .iter()
        .try_for_each(|name| fs::rename(staged.join(name), folder.join(name)))
        .at(folder)?;
    if must_sync { sync_path(folder) } else { Ok(()) }
}
