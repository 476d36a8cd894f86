//! Outputs in a bucket. Every upload is noted on this machine before its first part is sent, so that
//! a later run can continue it or remove it.

mod parted;

use std::{
    fs,
    path::{Path, PathBuf},
};

pub(crate) use parted::PartedFile;
use pc_format::{
    IoContext,
    storage::{
        Blob, Bucket, Folder, LocalFile, Storage, Upload, is_in_bucket, is_url, public_name,
    },
};
use serde::{Deserialize, Serialize};

use super::{draft::exists_already, traits::OutputKind};
use crate::{
    Error, Monitor, Result, WarningCode,
    blob::{get_value, put_value},
    cache::cache_folder,
};

/// A smaller file takes one request.
const LEAST_PARTED_BYTES: u64 = 8 << 20;

/// What is known of the upload of one file.
#[derive(Clone, Serialize, Deserialize)]
struct Note {
    id: String,
    part_size: u64,
    is_complete: bool,
    /// That of the complete object, unless it may not be read.
    version: Option<String>,
}

/// The uploads of one output.
#[derive(Clone)]
pub(crate) struct Uploads {
    /// The output, or the folder that it is in.
    pub bucket: Bucket,
    /// The name of an output that is one file.
    pub file: Option<String>,
    /// This output's own folder on this machine.
    pub home: PathBuf,
}

/// As `gs://web/a` and `s3:/web/a` do, which would else become local folders. A drive has one letter.
fn looks_like_an_address(output: &Path) -> bool {
    let text = output.to_string_lossy();
    text.split_once(":/").is_some_and(|(scheme, _)| {
        scheme.len() > 1 && scheme.bytes().all(|letter| letter.is_ascii_alphanumeric())
    })
}

impl Uploads {
    /// `None` for an output on this machine.
    pub fn of(output: &Path, kind: OutputKind) -> Result<Option<Self>> {
        if !is_url(output) && !looks_like_an_address(output) {
            return Ok(None);
        }
        if !is_in_bucket(output) {
            let remedy = "Use a local copy, or an address that starts with s3://.";
            let cause = "such an address cannot be written to";
            return Err(Error::request(public_name(output).display(), cause, remedy));
        }
        let itself = Bucket::new(output)?;
        let home = cache_folder("uploads")
            .join(format!("{:08x}", crc32fast::hash(itself.name().as_bytes())));
        let (bucket, file) = match itself.name().rsplit_once('/') {
            Some((folder, name)) if kind == OutputKind::File => {
                (Bucket::new(folder)?, Some(name.into()))
            }
            _ => (itself.clone(), None),
        };
        Ok(Some(Self { bucket, file, home }))
    }

    fn notes(&self) -> Folder {
        Folder::new(self.home.join("notes"))
    }

    fn forget(&self, name: &str) -> Result<()> {
        let path = self.home.join("notes").join(name);
        fs::remove_file(&path).at(&path)
    }

    /// The name in the bucket of what the job calls `name`.
    fn object<'a>(&'a self, name: &'a str) -> &'a str {
        self.file.as_deref().unwrap_or(name)
    }

    /// The length of the output, if it is one file and exists.
    pub fn file_size(&self) -> Result<Option<u64>> {
        let file = self.file.as_ref().map(|name| self.bucket.open(name));
        Ok(file.transpose()?.flatten().map(|file| file.size()))
    }

    /// Refuses a file that exists, unless it may be replaced.
    pub fn check_file(&self, may_replace: bool) -> Result<()> {
        match (&self.file, self.file_size()?) {
            (Some(name), Some(_)) if !may_replace => Err(exists_already(format_args!(
                "{}/{name}",
                self.bucket.name()
            ))),
            _ => Ok(()),
        }
    }

    /// Starts the file `name`, of at most `most_bytes`. Its parts wait in the folder `temp`.
    pub fn start(&self, name: &str, most_bytes: u64, temp: &Path) -> Result<PartedFile> {
        self.abort(name)?;
        let upload = self.bucket.start_upload(self.object(name))?;
        let note = Note {
            id: upload.id().into(),
            part_size: Upload::part_size(most_bytes),
            is_complete: false,
            version: None,
        };
        // An upload that is not noted could never be removed.
        put_value(&self.notes(), name, &note).inspect_err(|_| drop(upload.abort()))?;
        Ok(PartedFile::new(self.clone(), name, note, temp))
    }

    /// The same, but parts that an earlier run has listed in `receipts` are not sent again. The file
    /// must get the same bytes as it did then.
    pub fn continue_or_start(
        &self,
        name: &str,
        most_bytes: u64,
        receipts: &Path,
    ) -> Result<PartedFile> {
        let file = match get_value::<Note>(&self.notes(), name) {
            Ok(note) if self.can_continue(name, &note, receipts) => {
                PartedFile::new(self.clone(), name, note, receipts)
            }
            _ => self.start(name, most_bytes, receipts)?,
        };
        file.keeping_receipts(Folder::new(receipts))
    }

    fn can_continue(&self, name: &str, note: &Note, receipts: &Path) -> bool {
        let has_receipts = parted::has_receipts(&Folder::new(receipts), &note.id);
        if !has_receipts || !note.is_complete {
            return has_receipts;
        }
        note.version.is_some() && self.version_of(name) == note.version
    }

    /// `None` if the object is missing. Some keys may also write, but not read.
    fn version_of(&self, name: &str) -> Option<String> {
        Some(self.bucket.open(self.object(name)).ok()??.version().into())
    }

    /// Uploads a local file as `name`.
    pub fn copy(&self, path: &Path, name: &str) -> Result<()> {
        let file = LocalFile::open(path)?;
        if file.size() < LEAST_PARTED_BYTES {
            return self.bucket.put(name, &file.read(0, file.size())?);
        }
        let parted = self.start(name, file.size(), &self.home)?;
        for offset in (0..file.size()).step_by(1 << 20) {
            parted.write_at(
                offset,
                &file.read(offset, (file.size() - offset).min(1 << 20))?,
            )?;
        }
        parted.complete(file.size(), || Ok(()))
    }

    fn abort(&self, name: &str) -> Result<()> {
        match get_value::<Note>(&self.notes(), name) {
            Ok(note) if !note.is_complete => {
                self.bucket
                    .resume_upload(self.object(name), &note.id)
                    .abort()?;
                self.forget(name)
            }
            _ => Ok(()),
        }
    }

    /// Removes the parts of all unfinished uploads, be they this run's or an earlier one's.
    pub fn abort_all(&self) -> Result<()> {
        let names = self.notes().list().unwrap_or_default();
        names.iter().try_for_each(|name| self.abort(name))
    }

    /// The same after a failure, which is the error to report.
    pub fn abort_all_or_warn(&self, monitor: &Monitor) {
        if self.abort_all().is_err() {
            let message = "the parts that were uploaded could not be removed; the next run for this \
                           output on this machine uses or removes them";
            monitor
                .about(self.bucket.name())
                .warn(WarningCode::UploadLeft, message);
        }
    }

    /// Removes the notes of what is complete, and then the folder if nothing else is in it.
    pub fn tidy(&self) {
        let notes = self.notes();
        for name in notes.list().unwrap_or_default() {
            if !get_value::<Note>(&notes, &name).is_ok_and(|note| !note.is_complete) {
                let _ = self.forget(&name);
            }
        }
        let _ = fs::remove_dir(self.home.join("notes"));
        let _ = fs::remove_dir(&self.home);
    }
}
