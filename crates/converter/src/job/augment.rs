//! Adds the extended files to a dataset that exists.

use std::{fs, path::Path};

use pc_format::{
    Dataset, IoContext,
    extended::{INDEX_FILE, LISTS_FILE},
    storage::is_url,
};

use super::workspace::Workspace;
use crate::{
    Error, Monitor, Result,
    output::{
        OutputKind,
        potree::{Augmented, write_lists},
        sync_path,
    },
};

/// The index comes last: without it the lists are not used.
const FILES: [&str; 2] = [LISTS_FILE, INDEX_FILE];

pub(crate) fn augment(given: &Path, sync: bool, monitor: &Monitor) -> Result<Augmented> {
    if is_url(given) {
        return Err(Error::request(
            "augment",
            "an address cannot be written to",
            "Run it on a local copy.",
        ));
    }
    let dataset = Dataset::open(given)?;
    let folder = if given.is_dir() {
        given.into()
    } else {
        Path::new(".").join(given.with_file_name(""))
    };
    let workspace = Workspace::claim(&folder, OutputKind::Folder)?;
    let staged = workspace.file("");
    let result = write_lists(&dataset, &staged, monitor)
        .and_then(|made| move_files(&staged, &folder, sync).map(|()| made));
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
