//! Where the output grows, and how it is put in place by attempts that may overlap.

mod bucket;
mod disk;

use std::path::Path;

use pc_format::storage::{Storage, Upload};
use serde::{Deserialize, Serialize};

pub(super) use self::{
    bucket::{InBucket, Uploaded},
    disk::OnDisk,
};
use crate::{
    Error, ErrorKind, OctreeOptions, Result, Setting, job::workspace::Workspace, output::OutputKind,
};

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Destination {
    Disk(OnDisk),
    Bucket(InBucket),
    /// The output was there before the job was planned.
    AlreadyThere,
}

impl Destination {
    /// Checks that the job `id` may write `output`. Nothing is made yet.
    pub fn choose(
        output: &Path,
        kind: OutputKind,
        options: &OctreeOptions,
        id: &str,
    ) -> Result<Self> {
        let workspace = Workspace::claim(output, kind)?;
        let destination = workspace
            .check_output(options)
            .map(|()| match &workspace.uploads {
                Some(uploads) => Self::Bucket(InBucket::new(uploads)),
                None => Self::Disk(OnDisk::new(
                    workspace.output(),
                    workspace.neighbourhood(),
                    id,
                )),
            });
        if !workspace.has_work() {
            workspace.remove();
        }
        destination
    }

    pub fn is_remote(&self) -> bool {
        matches!(self, Self::Bucket(_))
    }

    /// Refuses a file of so many `bytes` if it cannot be stored.
    pub fn check_size(&self, bytes: u64) -> Result<()> {
        match self {
            Self::Bucket(_) if Upload::part_size(bytes) > Upload::MAX_PART_SIZE => {
                let cause = format!(
                    "{:.1} TB are past the 53 TB that one object can hold",
                    bytes as f64 / 1e12
                );
                let remedy = "Write it to a file system, or make it smaller with Brotli or fewer attributes.";
                Err(Error::unsupported("the output", cause, remedy).with_setting(Setting::Encoding))
            }
            _ => Ok(()),
        }
    }

    /// Starts the files that many parts will write. That only planning does so is what makes all of
    /// them write the same ones.
    pub fn prepare(&mut self, large_files: &[&str]) -> Result<()> {
        match self {
            Self::Disk(disk) => disk.prepare(large_files),
            Self::Bucket(bucket) => bucket.prepare(large_files),
            Self::AlreadyThere => Ok(()),
        }
    }

    /// Makes readers of a bucket find no dataset, where they would else find a mixture.
    pub fn withdraw_from_bucket(&self, kind: OutputKind) -> Result<()> {
        match (self, kind) {
            (Self::Bucket(bucket), OutputKind::Folder(format)) => {
                bucket.folder()?.remove(format.description())
            }
            _ => Ok(()),
        }
    }

    /// The files of the output so far. Those in subfolders are written through it.
    pub fn storage(&self) -> Result<Box<dyn Storage>> {
        match self {
            Self::Disk(disk) => Ok(Box::new(disk.storage())),
            Self::Bucket(bucket) => Ok(Box::new(bucket.folder()?)),
            Self::AlreadyThere => Err(already_there()),
        }
    }

    /// Makes what was written through [`Self::storage`] outlast this machine.
    pub fn sync(&self) -> Result<()> {
        match self {
            Self::Disk(disk) => disk.sync(),
            _ => Ok(()),
        }
    }

    /// Removes what is not part of the output: unfinished uploads, or the staging folder.
    pub fn clear(&self) -> Result<()> {
        match self {
            Self::Disk(disk) => disk.clear(),
            Self::Bucket(bucket) => bucket.abort_uploads(),
            Self::AlreadyThere => Ok(()),
        }
    }
}

pub(super) fn already_there() -> Error {
    Error::request(
        "the job",
        "its output is already in place",
        "Plan it again to replace that.",
    )
}

/// A purge of scratch space, for one, leaves this.
pub(super) fn incomplete(output: &Path) -> Error {
    let cause = "some of the output that the parts wrote is missing or cut short";
    Error::new(
        ErrorKind::Damaged,
        output.display(),
        cause,
        "Plan the job again, without resuming.",
    )
}
