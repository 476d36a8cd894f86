//! Moves the finished output into place.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use pc_format::IoContext;

use super::{SUFFIX, SUMMARY, Workspace};
use crate::{
    FolderFormat, OctreeOptions, Result,
    output::{Draft, OutputKind, sync_path},
};

/// A second name of the new description, which tells the two folders apart after a swap.
const MARKER: &str = "new-metadata";
/// Where an earlier dataset's files go, if the folders cannot be swapped.
const OLD_FILES: &str = "old";

pub(super) fn name_of(path: &Path) -> std::borrow::Cow<'_, str> {
    path.file_name().unwrap_or_default().to_string_lossy()
}

/// What a folder holds, a workspace aside.
pub(super) fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let all: io::Result<Vec<_>> = folder.read_dir()?.map(|entry| Ok(entry?.path())).collect();
    Ok(all?
        .into_iter()
        .filter(|path| !path.ends_with(SUFFIX))
        .collect())
}

/// Whether `path` still leads to the open `file`.
pub(super) fn is_same_file(file: &File, path: &Path) -> bool {
    #[cfg(unix)]
    let identity = |metadata: io::Result<fs::Metadata>| {
        metadata
            .ok()
            .map(|m| std::os::unix::fs::MetadataExt::ino(&m))
    };
    #[cfg(not(unix))]
    let identity = |metadata: io::Result<fs::Metadata>| metadata.ok().map(|_| ());
    identity(file.metadata()) == identity(path.metadata())
}

impl Workspace {
    /// Whether publishing would remove an earlier output.
    pub fn replaces_output(&self) -> bool {
        match self.kind {
            OutputKind::File => self.output.exists(),
            OutputKind::Folder(format) => entries(&self.output)
                .is_ok_and(|all| all.iter().any(|path| format.owns(&name_of(path)))),
        }
    }

    /// After a kill at any point, calling this again completes it.
    pub fn publish(&self, options: &OctreeOptions) -> Result<()> {
        match self.kind {
            OutputKind::File => self.publish_file(self.may_replace(options)),
            OutputKind::Folder(format) => self.publish_folder(format),
        }
    }

    /// Syncs the renames of [`Self::publish`]. An earlier dataset stays in the workspace until
    /// then.
    pub fn sync_published(&self) -> Result<()> {
        if self.kind != OutputKind::File {
            sync_path(&self.output)?;
        }
        self.output.parent().map_or(Ok(()), sync_path)
    }

    /// Whether an earlier run had begun to move its output into place.
    pub(super) fn is_publishing(&self) -> bool {
        let staged = self.staging().folder;
        let has_begun = match self.kind {
            OutputKind::File => entries(&staged).is_ok_and(|files| files.is_empty()),
            OutputKind::Folder(format) => {
                let has_moved = !staged.exists() && self.output.join(format.description()).exists();
                has_moved || self.has_swapped(format) || self.file(OLD_FILES).exists()
            }
        };
        has_begun && self.file(SUMMARY).exists()
    }

    /// Goes back to before the output was ready to publish.
    pub(super) fn undo_preparations(&self) -> io::Result<()> {
        for name in [SUMMARY, MARKER] {
            let _ = fs::remove_file(self.file(name));
        }
        fs::create_dir_all(self.staging().folder)
    }

    fn publish_file(&self, may_replace: bool) -> Result<()> {
        for file in entries(&self.staging().folder).at(&self.folder)? {
            // Something else may have taken the name while the job ran.
            Draft::check(&self.given, may_replace)?;
            fs::rename(file, &self.output).at(&self.output)?;
        }
        Ok(())
    }

    fn has_swapped(&self, format: FolderFormat) -> bool {
        let published = self.output.join(format.description());
        cfg!(unix) && File::open(self.file(MARKER)).is_ok_and(|new| is_same_file(&new, &published))
    }

    fn publish_folder(&self, format: FolderFormat) -> Result<()> {
        let staged = self.staging().folder;
        let marker = self.file(MARKER);
        if !marker.exists() && staged.join(format.description()).exists() {
            // Without hard links there is no swap either.
            let _ = fs::hard_link(staged.join(format.description()), &marker);
        }
        if self.has_swapped(format) || !staged.join(format.description()).exists() {
            return Ok(());
        }
        if !self.output.exists() {
            return fs::rename(&staged, &self.output).at(&self.output);
        }
        if marker.exists() && self.swap(&staged, format).is_ok() {
            return Ok(());
        }
        self.replace_files(&staged, format).at(&self.output)
    }

    /// Exchanges the two folders in one step, after linking other people's files into the new one.
    /// There is no moment at which the output is anything but the old dataset or the new.
    #[cfg(target_os = "linux")]
    fn swap(&self, staged: &Path, format: FolderFormat) -> io::Result<()> {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        let old = entries(&self.output)?;
        let in_use = std::env::current_dir().is_ok_and(|current| current.starts_with(&self.output));
        if in_use
            || self.folder.starts_with(&self.output)
            || self.temp.starts_with(&self.output)
            || !self.output.join(format.description()).exists()
        {
            return Err(io::ErrorKind::Unsupported.into());
        }
        for path in old.iter().filter(|path| !format.owns(&name_of(path))) {
            mirror(path, staged)?;
        }
        copy_ownership(&self.output, staged)?;
        Ok(renameat_with(
            CWD,
            staged,
            CWD,
            &self.output,
            RenameFlags::EXCHANGE,
        )?)
    }

    #[cfg(not(target_os = "linux"))]
    fn swap(&self, _staged: &Path, _format: FolderFormat) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Moves the old files out and the new ones in. The description leaves first and arrives last,
    /// so a mixture never looks like a dataset.
    fn replace_files(&self, staged: &Path, format: FolderFormat) -> io::Result<()> {
        let own = |folder: &Path| -> io::Result<Vec<PathBuf>> {
            let mut files: Vec<_> = entries(folder)?
                .into_iter()
                .filter(|path| format.owns(&name_of(path)))
                .collect();
            files.sort_by_key(|path| path.ends_with(format.description()));
            Ok(files)
        };
        let move_into = |folder: &Path, path: &PathBuf| {
            fs::rename(path, folder.join(path.file_name().unwrap_or_default()))
        };
        let old = self.file(OLD_FILES);
        let cleared = self.file("cleared");
        if !cleared.exists() {
            fs::create_dir_all(&old)?;
            own(&self.output)?
                .iter()
                .rev()
                .try_for_each(|path| move_into(&old, path))?;
            fs::write(cleared, [])?;
        }
        own(staged)?
            .iter()
            .try_for_each(|path| move_into(&self.output, path))
    }
}

/// Gives the file or folder at `path` a second name inside `folder`.
#[cfg(target_os = "linux")]
fn mirror(path: &Path, folder: &Path) -> io::Result<()> {
    let twin = folder.join(path.file_name().unwrap_or_default());
    if !path.symlink_metadata()?.is_dir() {
        return fs::hard_link(path, twin);
    }
    fs::create_dir(&twin)?;
    path.read_dir()?
        .try_for_each(|entry| mirror(&entry?.path(), &twin))?;
    copy_ownership(path, &twin)
}

#[cfg(target_os = "linux")]
fn copy_ownership(from: &Path, to: &Path) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, chown};
    let metadata = from.metadata()?;
    chown(to, Some(metadata.uid()), Some(metadata.gid()))?;
    fs::set_permissions(to, metadata.permissions())
}
