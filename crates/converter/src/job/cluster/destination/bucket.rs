//! An output in a bucket. Its large files are uploads that planning starts, and that many parts fill.

use pc_format::storage::{Blob, Bucket, Storage, Upload};
use serde::{Deserialize, Serialize};

use crate::{
    Error, Result,
    job::cluster::journal::Journal,
    output::{Uploads, exists_already},
};

#[derive(Debug, Clone, Serialize, Deserialize)]
struct OpenUpload {
    /// What the job calls the file.
    name: String,
    id: String,
    /// The version of the object that it replaces.
    earlier: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::job::cluster) struct InBucket {
    /// The output, or the folder that it is in.
    folder: String,
    /// The name of an output that is one file.
    file: Option<String>,
    uploads: Vec<OpenUpload>,
}

/// A large file whose parts have all been uploaded.
pub(in crate::job::cluster) struct Uploaded {
    pub size: u64,
    pub tags: Vec<String>,
}

impl Uploaded {
    /// The ETag of an object that was uploaded in parts ends in their number.
    fn may_be(&self, object: &dyn Blob) -> bool {
        let ending = format!("-{}", self.tags.len());
        object.size() == self.size && object.version().trim_end_matches('"').ends_with(&ending)
    }
}

impl InBucket {
    pub(super) fn new(uploads: &Uploads) -> Self {
        Self {
            folder: uploads.bucket.name().into(),
            file: uploads.file.clone(),
            uploads: Vec::new(),
        }
    }

    pub fn folder(&self) -> Result<Bucket> {
        Bucket::new(&self.folder)
    }

    fn object_name<'a>(&'a self, name: &'a str) -> &'a str {
        self.file.as_deref().unwrap_or(name)
    }

    /// `None` if it is missing. Some keys may also write, but not read.
    fn object(&self, name: &str) -> Option<Box<dyn Blob>> {
        self.folder().ok()?.open(self.object_name(name)).ok()?
    }

    pub(super) fn prepare(&mut self, large_files: &[&str]) -> Result<()> {
        for &name in large_files {
            let upload = self.folder()?.start_upload(self.object_name(name))?;
            self.uploads.push(OpenUpload {
                name: name.into(),
                id: upload.id().into(),
                earlier: self.object(name).map(|object| object.version().into()),
            });
        }
        Ok(())
    }

    pub(super) fn abort_uploads(&self) -> Result<()> {
        self.large_files()
            .try_for_each(|name| self.upload(name)?.abort())
    }

    pub fn large_files(&self) -> impl Iterator<Item = &str> {
        self.uploads.iter().map(|upload| &*upload.name)
    }

    fn open_upload(&self, name: &str) -> Result<&OpenUpload> {
        let upload = self.uploads.iter().find(|upload| upload.name == name);
        upload.ok_or_else(|| {
            Error::damaged(
                &self.folder,
                format_args!("the plan has no upload of {name}"),
            )
        })
    }

    pub fn upload(&self, name: &str) -> Result<Upload> {
        Ok(self
            .folder()?
            .resume_upload(self.object_name(name), &self.open_upload(name)?.id))
    }

    /// Makes the file `name` appear, unless another attempt has.
    pub fn complete(
        &self,
        name: &str,
        file: &Uploaded,
        may_replace: bool,
        journal: &Journal,
    ) -> Result<()> {
        let earlier = self.open_upload(name)?.earlier.as_deref();
        if !may_replace
            && self
                .object(name)
                .is_some_and(|object| !file.may_be(&*object))
        {
            return Err(exists_already(format_args!(
                "{}/{}",
                self.folder,
                self.object_name(name)
            )));
        }
        // An object that replaces its twin keeps its version, so only a mark can tell that it has.
        let mark = format!("completing-{name}");
        let was_tried = journal.mark(&mark)?;
        let Err(error) = self.upload(name)?.complete(&file.tags) else {
            return Ok(());
        };
        let is_ours = |object: Box<dyn Blob>| {
            file.may_be(&*object) && (was_tried || Some(object.version()) != earlier)
        };
        if self.object(name).is_some_and(is_ours) {
            return Ok(());
        }
        journal.unmark(&mark)?;
        Err(error.advise("If the store has dropped the upload, plan the job again."))
    }
}
