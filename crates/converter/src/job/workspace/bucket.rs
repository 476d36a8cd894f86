//! Puts an output into a bucket, where nothing can be renamed.
//!
//! The old description goes before any other file changes, and the new one comes last. In between,
//! readers find no dataset. Those that have the old one open notice by its files' versions.

use std::fs;

use pc_format::{
    IoContext,
    storage::{Bucket, Folder, Storage},
};
use rayon::prelude::*;

use super::Workspace;
use crate::{
    FolderFormat, Monitor, OctreeOptions, Result,
    blob::Area,
    output::{OutputKind, Uploads},
};

/// It shows that what is at the output is partly this job's.
const TOUCHED: &str = "touched";
/// It shows that the job has removed the earlier output.
const WITHDRAWN: &str = "withdrawn";

impl Workspace {
    pub(super) fn has_touched_bucket(&self) -> bool {
        self.file(TOUCHED).exists()
    }

    fn touch_bucket(&self) -> Result<()> {
        fs::write(self.file(TOUCHED), []).at(&self.folder)
    }

    /// Starts to write nodes that are files of their own, and returns where they go.
    pub fn start_node_files(&self) -> Result<Box<dyn Storage>> {
        let Some(uploads) = &self.uploads else {
            return Ok(Box::new(Folder::new(self.staging().folder)));
        };
        self.touch_bucket()?;
        Ok(Box::new(uploads.bucket.clone()))
    }

    /// Whether the bucket is now without a description, and stays so until this job is finished.
    pub fn has_withdrawn_output(&self) -> bool {
        self.file(WITHDRAWN).exists()
    }

    /// Removes the old description, and then the old side files.
    pub fn withdraw_output(&self) -> Result<()> {
        let (Some(uploads), OutputKind::Folder(format)) = (&self.uploads, self.kind) else {
            return Ok(());
        };
        let mut entries = uploads.bucket.entries()?;
        entries.retain(|entry| {
            !entry.is_folder && format.owns(&entry.name) && !format.is_shown_by(&entry.name)
        });
        entries.sort_by_key(|entry| entry.name != format.description());
        self.touch_bucket()?;
        for entry in entries {
            uploads.bucket.remove(&entry.name)?;
            fs::write(self.file(WITHDRAWN), []).at(&self.folder)?;
        }
        Ok(())
    }

    /// Comes just before the file of nodes replaces the old one.
    pub fn make_way(&self, options: &OctreeOptions, monitor: &Monitor) -> Result<()> {
        monitor.check()?;
        // Something else may have taken the place while the job ran.
        if !self.has_touched_bucket() {
            self.check_output(options)?;
        }
        self.withdraw_output()?;
        self.touch_bucket()
    }

    /// Uploads the staged files, and removes the folders of earlier outputs. It is too late to cancel.
    pub fn publish_to(&self, uploads: &Uploads) -> Result<()> {
        let OutputKind::Folder(format) = self.kind else {
            return Ok(());
        };
        let staged = self.staging().folder;
        let copy = |name: &str| uploads.copy(&staged.join(name), name);
        let names = Folder::new(&staged).list()?;
        let others = names
            .par_iter()
            .filter(|name| *name != format.description());
        others.try_for_each(|name| copy(name))?;
        copy(format.description())?;
        match format {
            FolderFormat::Potree => Ok(()),
            FolderFormat::Tiles3d => remove_earlier_tiles(&uploads.bucket, &Folder::new(staged)),
        }
    }
}

pub(in crate::job) fn remove_earlier_tiles(bucket: &Bucket, staged: &dyn Storage) -> Result<()> {
    let format = FolderFormat::Tiles3d;
    let own = pc_format::tiles3d::Overview::read(&*staged.require(format.description())?)?.folder;
    let entries = bucket.entries()?;
    let mut earlier = entries
        .iter()
        .filter(|entry| format.is_shown_by(&entry.name) && entry.name != own);
    earlier.try_for_each(|entry| Area::Bucket(bucket.folder(&entry.name)).remove_all())
}
