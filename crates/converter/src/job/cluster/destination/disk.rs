//! An output on a shared file system. It grows in a hidden folder, and is published by renaming.
//!
//! Two attempts may publish at once, and neither may take the new files for old ones. So old files can
//! only be moved into a gate folder, which is renamed before the first new file moves. A late attempt
//! then finds no gate.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use pc_format::{IoContext, storage::Folder};
use serde::{Deserialize, Serialize};

use super::incomplete;
use crate::{
    FolderFormat, Result,
    blob::{Area, DirectWriter, SharedFile, unless_missing},
    job::finished::size_on_disk,
    output::{Draft, OutputKind, exists_already, sync_path},
};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::job::cluster) struct OnDisk {
    output: PathBuf,
    staging: PathBuf,
}

impl OnDisk {
    pub(super) fn new(output: &Path, neighbourhood: &Path, id: &str) -> Self {
        Self {
            output: output.into(),
            staging: neighbourhood.join(format!(".pcconv-output-{id}")),
        }
    }

    fn staged(&self) -> PathBuf {
        self.staging.join("new")
    }

    fn gate(&self) -> PathBuf {
        self.staging.join("gate")
    }

    pub(super) fn prepare(&self, large_files: &[&str]) -> Result<()> {
        for folder in [self.staged(), self.gate()] {
            fs::create_dir_all(&folder).at(&folder)?;
        }
        large_files
            .iter()
            .try_for_each(|name| SharedFile::create(&self.staged().join(name)).map(drop))
    }

    /// Fails if the folder is gone, or with a size given, if its files have fewer `bytes`. More do no harm,
    /// as a network file system may keep a replaced file under a hidden name.
    pub fn check_staged(&self, bytes: Option<u64>) -> Result<()> {
        let staged = self.staged();
        let has = |bytes| size_on_disk(&staged, &|_| true).is_ok_and(|size| size >= bytes);
        match staged.is_dir() && bytes.is_none_or(has) {
            true => Ok(()),
            false => Err(incomplete(&self.staging)),
        }
    }

    pub fn storage(&self) -> Folder {
        Folder::new(self.staged()).drafting_in(&self.staging)
    }

    /// Writes into one of the files that planning made, from `offset` on.
    pub fn write_from(&self, name: &str, offset: u64) -> Result<DirectWriter> {
        let path = self.staged().join(name);
        if !path.exists() {
            return Err(incomplete(&self.staging));
        }
        DirectWriter::open(&path, offset)
    }

    /// There may be millions of files, so the whole file system is synced at once.
    #[cfg(target_os = "linux")]
    pub fn sync(&self) -> Result<()> {
        let folder = File::open(&self.staging).at(&self.staging)?;
        rustix::fs::syncfs(folder)
            .map_err(io::Error::from)
            .at(&self.staging)
    }

    #[cfg(not(target_os = "linux"))]
    pub fn sync(&self) -> Result<()> {
        crate::output::sync_contents(&self.staged())
    }

    pub fn sync_file(&self, name: &str) -> Result<()> {
        sync_path(&self.staged().join(name))
    }

    pub(super) fn clear(&self) -> Result<()> {
        Area::Folder(self.staging.clone()).remove_all()
    }

    pub fn is_cleared(&self) -> bool {
        !self.staging.exists()
    }

    /// Whether some attempt has completed the staged files, and may be moving them.
    pub fn is_publishing(&self) -> bool {
        self.staging.join("old").exists()
    }

    /// Moves any earlier output away, and closes the gate.
    pub fn make_way(&self, kind: OutputKind, may_replace: bool) -> Result<()> {
        match kind {
            OutputKind::File => Draft::check(&self.output, may_replace)?,
            OutputKind::Folder(format) => {
                let old = own_entries(&self.output, format)?;
                if !may_replace && !old.is_empty() {
                    return Err(exists_already(self.output.display()));
                }
                move_entries(old.iter().rev(), &self.output, &self.gate())?;
            }
        }
        fs::rename(self.gate(), self.staging.join("old")).at(&self.staging)
    }

    /// Moves the staged files that no other attempt has moved.
    pub fn publish(&self, kind: OutputKind) -> Result<()> {
        let staged = self.staged();
        match kind {
            OutputKind::File => {
                for name in Area::Folder(staged.clone()).names()? {
                    unless_missing(fs::rename(staged.join(name), &self.output)).at(&self.output)?;
                }
            }
            OutputKind::Folder(_)
                if !self.output.exists() && fs::rename(&staged, &self.output).is_ok() => {}
            OutputKind::Folder(format) => {
                fs::create_dir_all(&self.output).at(&self.output)?;
                move_entries(own_entries(&staged, format)?.iter(), &staged, &self.output)?;
            }
        }
        self.check_arrival(kind)
    }

    fn check_arrival(&self, kind: OutputKind) -> Result<()> {
        match kind {
            OutputKind::File => sync_path(&self.output)?,
            OutputKind::Folder(format) => {
                sync_path(&self.output.join(format.description()))?;
                sync_path(&self.output)?;
            }
        }
        self.output.parent().map_or(Ok(()), sync_path)
    }
}

/// The names in `folder` that belong to a dataset, with its description last.
fn own_entries(folder: &Path, format: FolderFormat) -> Result<Vec<String>> {
    let mut names = Area::Folder(folder.into()).names()?;
    names.retain(|name| format.owns(name));
    names.sort_by_key(|name| name == format.description());
    Ok(names)
}

fn move_entries<'a>(
    mut names: impl Iterator<Item = &'a String>,
    from: &Path,
    to: &Path,
) -> Result<()> {
    names.try_for_each(|name| {
        unless_missing(fs::rename(from.join(name), to.join(name))).at(&from.join(name))
    })
}
