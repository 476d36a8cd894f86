//! A file that many threads write by position, and that is uploaded part by part as it fills.
//!
//! Only unfinished parts are on this machine. Those at the start wait until the end, because headers
//! are written last.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{Read, Seek, SeekFrom, Write},
    ops::Range,
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    thread::JoinHandle,
};

use pc_format::{
    IoContext,
    storage::{Folder, Storage, Upload},
};

use super::{Note, Uploads};
use crate::{
    Error, Result,
    blob::{get_value, put_value},
    lock,
    watch::Watch,
};

/// Parts are in memory while they are sent. At least one is, whatever its size.
const MOST_BYTES_IN_FLIGHT: u64 = 48 << 20;

/// The start of the names of one upload's receipts. Its id may hold any character.
fn receipt_prefix(id: &str) -> String {
    format!("part-{:08x}-", crc32fast::hash(id.as_bytes()))
}

pub(super) fn has_receipts(receipts: &Folder, id: &str) -> bool {
    let names = receipts.list().unwrap_or_default();
    names
        .iter()
        .any(|name| name.starts_with(&receipt_prefix(id)))
}

enum Part {
    Filling {
        file: Arc<Mutex<File>>,
        written: u64,
    },
    Sending,
    Sent {
        tag: String,
    },
    /// An earlier run has sent the same bytes.
    Inherited {
        tag: String,
    },
}

pub(crate) struct PartedFile {
    uploads: Uploads,
    name: String,
    note: Note,
    upload: Upload,
    temp: PathBuf,
    /// Where the tag of each part is kept for a later run.
    receipts: Option<Folder>,
    /// Parts that begin before this byte may be written twice.
    head_size: AtomicU64,
    parts: Mutex<BTreeMap<usize, Part>>,
    senders: Mutex<Vec<Sender>>,
    in_flight: Arc<Watch<u64>>,
}

/// The thread that sends one part, and ends with its tag.
struct Sender {
    index: usize,
    thread: JoinHandle<Result<String>>,
}

impl PartedFile {
    pub(super) fn new(uploads: Uploads, name: &str, note: Note, temp: &Path) -> Self {
        Self {
            upload: uploads.bucket.resume_upload(uploads.object(name), &note.id),
            uploads,
            name: name.into(),
            note,
            temp: temp.into(),
            receipts: None,
            head_size: AtomicU64::new(1),
            parts: Mutex::default(),
            senders: Mutex::default(),
            in_flight: Arc::new(Watch::new(0)),
        }
    }

    pub(super) fn keeping_receipts(mut self, receipts: Folder) -> Result<Self> {
        let prefix = receipt_prefix(&self.note.id);
        for name in receipts.list()? {
            let index = name
                .strip_prefix(&prefix)
                .and_then(|index| index.parse().ok());
            if let Some((index, tag)) =
                index.and_then(|index| Some((index, get_value(&receipts, &name).ok()?)))
            {
                lock(&self.parts).insert(index, Part::Inherited { tag });
            }
        }
        self.receipts = Some(receipts);
        Ok(self)
    }

    fn fault(&self, cause: &str, remedy: &str) -> Error {
        let name = format!(
            "{}/{}",
            self.uploads.bucket.name(),
            self.uploads.object(&self.name)
        );
        Error::unsupported(name, cause, remedy)
    }

    /// Allows the first `bytes` to be written again.
    pub fn hold_head(&self, bytes: u64) {
        self.head_size.fetch_max(bytes, Relaxed);
    }

    fn indices(&self, range: Range<u64>) -> Range<usize> {
        (range.start / self.note.part_size) as usize
            ..range.end.div_ceil(self.note.part_size) as usize
    }

    /// Whether an earlier run has uploaded all of `range`.
    pub fn has_inherited(&self, range: Range<u64>) -> bool {
        let parts = lock(&self.parts);
        let is_inherited = |index| matches!(parts.get(&index), Some(Part::Inherited { .. }));
        range.is_empty() || self.indices(range).all(is_inherited)
    }

    /// Every byte after the head must be written exactly once.
    pub fn write_at(&self, mut offset: u64, mut bytes: &[u8]) -> Result<()> {
        let part_size = self.note.part_size;
        while !bytes.is_empty() {
            let room = part_size - offset % part_size;
            let (now, later) = bytes.split_at(bytes.len().min(room as usize));
            self.write_in_part((offset / part_size) as usize, offset % part_size, now)?;
            offset += now.len() as u64;
            bytes = later;
        }
        Ok(())
    }

    /// The file of a part, unless it is not needed.
    fn file_of(&self, index: usize) -> Result<Option<Arc<Mutex<File>>>> {
        if index >= Upload::MAX_PARTS {
            let cause = "it has outgrown the 10,000 parts that a store allows";
            return Err(self.fault(cause, "Write it to a local disk, and upload that."));
        }
        let mut parts = lock(&self.parts);
        match parts.get(&index) {
            Some(Part::Inherited { .. }) => Ok(None),
            Some(Part::Filling { file, .. }) => Ok(Some(file.clone())),
            Some(Part::Sending | Part::Sent { .. }) => {
                let cause = "a part changed after it was uploaded";
                Err(self.fault(cause, "Write it to a local disk, and upload that."))
            }
            None => {
                let file = Arc::new(Mutex::new(
                    tempfile::tempfile_in(&self.temp).at(&self.temp)?,
                ));
                parts.insert(
                    index,
                    Part::Filling {
                        file: file.clone(),
                        written: 0,
                    },
                );
                Ok(Some(file))
            }
        }
    }

    fn write_in_part(&self, index: usize, offset: u64, bytes: &[u8]) -> Result<()> {
        let Some(file) = self.file_of(index)? else {
            return Ok(());
        };
        let mut open = lock(&file);
        open.seek(SeekFrom::Start(offset)).at(&self.temp)?;
        open.write_all(bytes).at(&self.temp)?;
        drop(open);
        let mut is_full = false;
        if let Some(Part::Filling { written, .. }) = lock(&self.parts).get_mut(&index) {
            *written += bytes.len() as u64;
            is_full = *written == self.note.part_size;
        }
        let is_held = self
            .indices(0..self.head_size.load(Relaxed))
            .contains(&index);
        if is_full && !is_held {
            self.send(index)
        } else {
            Ok(())
        }
    }

    /// Starts to send a part that is filling. It waits while too many others are on their way.
    fn send(&self, index: usize) -> Result<()> {
        let Some(Part::Filling { file, .. }) = lock(&self.parts).insert(index, Part::Sending)
        else {
            return Err(self.fault("a part of it was never written", "Run the job again."));
        };
        let most = (MOST_BYTES_IN_FLIGHT / self.note.part_size).max(1);
        // Held, so that no other thread takes the same place.
        let mut senders = lock(&self.senders);
        self.in_flight.wait(|&count| (count < most).then_some(()))?;
        self.in_flight.update(|count| *count += 1);
        for sender in senders.extract_if(.., |sender| sender.thread.is_finished()) {
            self.collect(sender)?;
        }
        let job = PartJob {
            upload: self.upload.clone(),
            index,
            file,
            temp: self.temp.clone(),
            receipts: self.receipts.clone(),
        };
        let in_flight = self.in_flight.clone();
        let work = move || {
            let outcome = job.run().inspect_err(|error| in_flight.fail(error));
            in_flight.update(|count| *count -= 1);
            outcome
        };
        let thread = std::thread::Builder::new().spawn(work).at(&self.temp)?;
        senders.push(Sender { index, thread });
        Ok(())
    }

    fn collect(&self, Sender { index, thread }: Sender) -> Result<()> {
        let tag = thread
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        lock(&self.parts).insert(index, Part::Sent { tag });
        Ok(())
    }

    fn tag_of(&self, index: usize) -> Option<String> {
        match lock(&self.parts).get(&index)? {
            Part::Sent { tag } | Part::Inherited { tag } => Some(tag.clone()),
            _ => None,
        }
    }

    /// Sends what is left of its `size` bytes, calls `prepare`, and makes the object appear.
    pub fn complete(&self, size: u64, prepare: impl FnOnce() -> Result<()>) -> Result<()> {
        if self.note.is_complete {
            return prepare();
        }
        let indices = self.indices(0..size);
        for index in indices.clone() {
            if matches!(
                lock(&self.parts).get(&index),
                None | Some(Part::Filling { .. })
            ) {
                self.send(index)?;
            }
        }
        while let Some(sender) = lock(&self.senders).pop() {
            self.collect(sender)?;
        }
        let tags: Option<Vec<String>> = indices.map(|index| self.tag_of(index)).collect();
        let tags =
            tags.ok_or_else(|| self.fault("a part of it was not sent", "Run the job again."))?;
        prepare()?;
        let earlier = self.uploads.version_of(&self.name);
        let outcome = self.upload.complete(&tags);
        let version = self.uploads.version_of(&self.name);
        // If a confirmation is lost, the next attempt fails although the object is there. Its ETag
        // ends in the number of its parts.
        let ending = format!("-{}", tags.len());
        let has_appeared = version != earlier
            && version
                .as_ref()
                .is_some_and(|version| version.trim_end_matches('"').ends_with(&ending));
        if !has_appeared {
            outcome?;
        }
        let note = Note {
            is_complete: true,
            version,
            ..self.note.clone()
        };
        put_value(&self.uploads.notes(), &self.name, &note)
    }
}

/// A part that arrived after its upload was aborted would stay in the store.
impl Drop for PartedFile {
    fn drop(&mut self) {
        for sender in lock(&self.senders).drain(..) {
            let _ = sender.thread.join();
        }
    }
}

struct PartJob {
    upload: Upload,
    index: usize,
    file: Arc<Mutex<File>>,
    temp: PathBuf,
    receipts: Option<Folder>,
}

impl PartJob {
    fn run(self) -> Result<String> {
        let mut bytes = Vec::new();
        let mut file = lock(&self.file);
        file.rewind().at(&self.temp)?;
        file.read_to_end(&mut bytes).at(&self.temp)?;
        let tag = self.upload.put_part(self.index, bytes)?;
        if let Some(receipts) = &self.receipts {
            let name = format!("{}{}", receipt_prefix(self.upload.id()), self.index);
            put_value(receipts, name, &tag)?;
        }
        Ok(tag)
    }
}
