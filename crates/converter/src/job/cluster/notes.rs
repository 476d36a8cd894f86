//! Values and long lists inside spools. Each has a checksum, and one that fails it is put down to the
//! part that wrote it.

use std::{collections::VecDeque, fmt, marker::PhantomData, ops::Range, sync::Arc};

use itertools::Itertools;
use pc_format::{record::Sink, storage::Blob};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::stage::PartId;
use crate::{
    Error, ErrorKind, Result,
    blob::{Area, Digest, Spool, SpoolWriter, decode, encode, is_mismatch, mismatch},
};

/// More bytes than this are read twice, to check them and then to pass them on.
const HELD_BYTES: u64 = 20 << 20;
const PAGES_AHEAD: usize = 2;

/// The source of the error for a spool or a receipt that is not what its part wrote.
#[derive(Debug)]
struct Damage(PartId);

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "what {} wrote is damaged or missing", self.0)
    }
}

impl std::error::Error for Damage {}

/// Puts `error` down to `writer`, if it is a failed checksum. `None` stands for planning.
pub(super) fn blame(writer: Option<PartId>, error: Error) -> Error {
    let damaged = |cause: &dyn fmt::Display, remedy| {
        Error::new(ErrorKind::Damaged, error.subject(), cause, remedy)
    };
    match writer {
        _ if !is_mismatch(&error) => error,
        None => damaged(&"the plan is damaged or missing", "Plan the job again."),
        Some(part) => {
            let remedy =
                "That part no longer counts as done, so run all that are left, stage by stage.";
            damaged(&Damage(part), remedy).with_source(Damage(part))
        }
    }
}

/// The part that `error` was put down to.
pub(super) fn culprit(error: &Error) -> Option<PartId> {
    Some(
        std::error::Error::source(error)?
            .downcast_ref::<Damage>()?
            .0,
    )
}

/// A finished spool.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct SpoolName {
    writer: Option<PartId>,
    name: String,
    pub size: u64,
}

/// The folder among a job's `files` that holds what `writer` writes.
pub(super) fn folder_of(files: &Area, writer: Option<PartId>) -> Area {
    files.folder(&writer.map_or(0, |part| part.number).to_string())
}

/// Some bytes of a spool.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Span {
    pub offset: u64,
    pub digest: Digest,
}

impl Span {
    pub fn range(&self) -> Range<u64> {
        self.offset..self.offset + self.digest.size
    }
}

/// Where a value lies in a spool.
#[derive(Serialize, Deserialize)]
#[serde(bound = "", transparent)]
pub(super) struct Stored<T> {
    span: Span,
    #[serde(skip)]
    kind: PhantomData<fn() -> T>,
}

impl<T> Clone for Stored<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Stored<T> {}

impl<T> fmt::Debug for Stored<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.span.fmt(f)
    }
}

/// Some items of a list, with the keys of the first and the last.
#[derive(Serialize, Deserialize)]
#[serde(bound(serialize = "K: Serialize", deserialize = "K: DeserializeOwned"))]
pub(super) struct Page<T, K> {
    first: K,
    last: K,
    items: Stored<Vec<T>>,
}

/// A list that nobody holds whole.
pub(super) type Pages<T, K = ()> = Stored<Vec<Page<T, K>>>;

pub(super) struct NoteWriter {
    pub spool: Arc<SpoolWriter>,
    writer: Option<PartId>,
}

impl NoteWriter {
    pub fn create(files: &Area, writer: Option<PartId>, name: String) -> Result<Self> {
        let spool = SpoolWriter::create(&folder_of(files, writer), name)?;
        Ok(Self {
            spool: Arc::new(spool),
            writer,
        })
    }

    pub fn append(&self, bytes: &[u8]) -> Result<Span> {
        Ok(Span {
            offset: self.spool.append(bytes)?,
            digest: Digest::of(bytes),
        })
    }

    /// Stores all that `produce` gives its argument. Nothing else may be written meanwhile.
    pub fn append_stream(&self, produce: impl FnOnce(Sink) -> Result<()>) -> Result<Span> {
        let offset = self.spool.append(&[])?;
        let mut hasher = crc32fast::Hasher::new();
        let mut size = 0;
        produce(&mut |bytes| {
            hasher.update(bytes);
            size += bytes.len() as u64;
            self.spool.append(bytes).map(drop)
        })?;
        let crc = hasher.finalize();
        Ok(Span {
            offset,
            digest: Digest { size, crc },
        })
    }

    pub fn put<T: Serialize>(&self, value: &T) -> Result<Stored<T>> {
        Ok(Stored {
            span: self.append(&encode(value)?)?,
            kind: PhantomData,
        })
    }

    /// Starts a list whose pages have so many items.
    pub fn pages<T, K>(&self, page_items: usize, key_of: fn(&T) -> K) -> PageWriter<'_, T, K> {
        PageWriter {
            notes: self,
            page_items,
            key_of,
            items: Vec::new(),
            pages: Vec::new(),
        }
    }

    pub fn finish(self) -> Result<SpoolName> {
        Ok(SpoolName {
            writer: self.writer,
            name: self.spool.name.clone(),
            size: self.spool.finish()?,
        })
    }
}

pub(super) struct PageWriter<'a, T, K> {
    notes: &'a NoteWriter,
    page_items: usize,
    key_of: fn(&T) -> K,
    items: Vec<T>,
    pages: Vec<Page<T, K>>,
}

impl<T: Serialize, K: Serialize> PageWriter<'_, T, K> {
    pub fn push(&mut self, item: T) -> Result<()> {
        self.items.push(item);
        if self.items.len() < self.page_items {
            Ok(())
        } else {
            self.end_page()
        }
    }

    fn end_page(&mut self) -> Result<()> {
        if let (Some(first), Some(last)) = (self.items.first(), self.items.last()) {
            self.pages.push(Page {
                first: (self.key_of)(first),
                last: (self.key_of)(last),
                items: self.notes.put(&self.items)?,
            });
        }
        self.items.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<Pages<T, K>> {
        self.end_page()?;
        self.notes.put(&self.pages)
    }
}

/// Reads a finished spool. Cheap to clone.
#[derive(Clone)]
pub(super) struct Notes {
    pub spool: Arc<Spool>,
    pub writer: Option<PartId>,
}

impl Notes {
    pub fn open(files: &Area, name: &SpoolName) -> Self {
        Self {
            spool: Arc::new(Spool::new(
                &folder_of(files, name.writer),
                &name.name,
                name.size,
            )),
            writer: name.writer,
        }
    }

    fn damage(&self) -> Error {
        blame(self.writer, mismatch(self.spool.name(), 0))
    }

    /// Goes through `span` in pieces that fill `buffer`. Damage shows only at the end.
    fn scan(&self, span: Span, buffer: &mut [u8], sink: Sink) -> Result<()> {
        let mut hasher = crc32fast::Hasher::new();
        let step = buffer.len().max(1);
        for offset in span.range().step_by(step) {
            let piece = &mut buffer[..step.min((span.range().end - offset) as usize)];
            match self.spool.read_into(offset, piece) {
                Err(error) if error.kind() == ErrorKind::Damaged => return Err(self.damage()),
                outcome => outcome?,
            }
            hasher.update(piece);
            sink(piece)?;
        }
        if hasher.finalize() == span.digest.crc {
            Ok(())
        } else {
            Err(self.damage())
        }
    }

    /// Gives the bytes of `span` to `sink`, once all of them have been checked. `buffer` only grows.
    pub fn copy(&self, span: Span, buffer: &mut Vec<u8>, sink: Sink) -> Result<()> {
        let length = span.digest.size.min(HELD_BYTES) as usize;
        buffer.resize(buffer.len().max(length), 0);
        let buffer = &mut buffer[..length];
        self.scan(span, buffer, &mut |_| Ok(()))?;
        if span.digest.size <= HELD_BYTES {
            sink(buffer)
        } else {
            self.scan(span, buffer, sink)
        }
    }

    pub fn check(&self, span: Span) -> Result<()> {
        self.scan(
            span,
            &mut vec![0; span.digest.size.min(4 << 20) as usize],
            &mut |_| Ok(()),
        )
    }

    pub fn get<T: DeserializeOwned>(&self, stored: Stored<T>) -> Result<T> {
        let mut bytes = vec![0; stored.span.digest.size as usize];
        self.scan(stored.span, &mut bytes, &mut |_| Ok(()))?;
        decode(&bytes).ok_or_else(|| self.damage())
    }

    /// The pages of `list` for whose first and last keys `is_wanted` holds, one after another.
    pub fn pages_where<T: DeserializeOwned, K: DeserializeOwned>(
        &self,
        list: Pages<T, K>,
        is_wanted: impl Fn(&K, &K) -> bool,
    ) -> Result<Items<T>> {
        let pages = self.get(list)?.into_iter();
        let wanted = pages.filter(|page| is_wanted(&page.first, &page.last));
        Ok(Items {
            notes: self.clone(),
            pages: wanted.map(|page| page.items).collect(),
            page: Vec::new().into_iter(),
        })
    }

    /// All items of `list`. Nothing is read before the first is asked for.
    pub fn items<T: DeserializeOwned>(&self, list: Pages<T>) -> impl Iterator<Item = Result<T>> {
        let open = move || self.pages_where(list, |(), ()| true);
        std::iter::once_with(open).flatten_ok().map(|item| item?)
    }
}

pub(super) struct Items<T> {
    notes: Notes,
    pages: VecDeque<Stored<Vec<T>>>,
    page: std::vec::IntoIter<T>,
}

impl<T: DeserializeOwned> Iterator for Items<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        if self.page.len() == 0 {
            let ahead = self
                .pages
                .iter()
                .take(1 + PAGES_AHEAD)
                .map(|page| page.span.range());
            self.notes.spool.prefetch(&ahead.collect::<Vec<_>>());
            match self.notes.get(self.pages.pop_front()?) {
                Ok(items) => self.page = items.into_iter(),
                Err(error) => return Some(Err(error)),
            }
        }
        self.page.next().map(Ok)
    }
}
