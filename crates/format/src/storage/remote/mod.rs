//! Files that are read by range requests, from a web server or an object store.

pub(super) mod agent;
mod cache;
pub(super) mod failure;
pub(super) mod retry;
pub(super) mod web;

use std::{io::Read, ops::Range, sync::Arc, time::SystemTime};

use self::{
    cache::{Cached, Origin},
    failure::Failure,
    retry::Retrier,
};
use super::{Blob, Need};
use crate::{Error, ErrorKind, Result};

/// The first request also brings this much of the file, which is all of many.
const HEAD_BYTES: u64 = 1 << 16;
/// The limit of a file that is fetched whole, before and after it is unzipped.
pub(super) const MAX_TEXT_BYTES: u64 = 1 << 30;

/// What one request brought.
#[derive(Default)]
pub(super) struct Reply {
    pub bytes: Vec<u8>,
    pub file_size: u64,
    /// What changes when the file does; or nothing, if the server tells nothing.
    pub version: String,
    pub modified: Option<SystemTime>,
}

/// Makes single requests for one file.
pub(super) trait Fetcher: Send + Sync {
    /// As much of `range` as the file has; or without one, all of the file.
    fn fetch(&self, range: Option<Range<u64>>) -> Result<Reply, Failure>;

    fn explain(&self, name: &str, failure: &Failure) -> Error {
        failure.explain(name)
    }
}

/// One version of a file. Bytes of any other are refused.
struct Pinned {
    fetcher: Box<dyn Fetcher>,
    retrier: Retrier,
    name: String,
    size: u64,
    version: String,
}

impl Origin for Pinned {
    fn fetch(&self, range: Range<u64>) -> Result<Vec<u8>> {
        match self.retrier.run(|| self.fetcher.fetch(Some(range.clone()))) {
            Ok(reply) if reply.file_size == self.size && reply.version == self.version => {
                Ok(reply.bytes)
            }
            Err(failure) if !matches!(failure.status(), Some(404 | 410 | 416)) => {
                Err(self.fetcher.explain(&self.name, &failure))
            }
            _ => Err(Error::changed(&self.name)),
        }
    }
}

enum Content {
    Whole(Vec<u8>),
    Ranges(Cached),
}

pub(super) struct RemoteFile {
    pinned: Arc<Pinned>,
    content: Content,
    modified: Option<SystemTime>,
}

/// Servers compress such files, which rules out ranges.
fn is_text(name: &str) -> bool {
    name.ends_with(".json") || name.ends_with(".js")
}

fn unzipped(name: &str, bytes: Vec<u8>) -> Result<Vec<u8>> {
    if !bytes.starts_with(b"\x1f\x8b") {
        return Ok(bytes);
    }
    let mut text = Vec::new();
    let mut decoder = flate2::read::MultiGzDecoder::new(&bytes[..]).take(MAX_TEXT_BYTES);
    match decoder.read_to_end(&mut text) {
        Ok(_) if decoder.limit() > 0 => Ok(text),
        Ok(_) => Err(Failure::TooLarge.explain(name)),
        Err(error) => {
            let cause = "the server sent it as gzip, but it cannot be unzipped";
            Err(Error::new(ErrorKind::Damaged, name, cause, "Upload it again.").with_source(error))
        }
    }
}

impl RemoteFile {
    /// If the file is optional, a server that lacks it gives `None`.
    pub fn open(
        fetcher: impl Fetcher + 'static,
        name: &str,
        need: Need,
    ) -> Result<Option<Box<dyn Blob>>> {
        let retrier = Retrier::default();
        let head = (!is_text(name)).then_some(0..HEAD_BYTES);
        let mut reply = match retrier.run(|| fetcher.fetch(head.clone())) {
            Ok(reply) => reply,
            // The range of an empty file.
            Err(failure) if failure.status() == Some(416) => Reply::default(),
            Err(failure) if failure.is_missing_file() && need == Need::Optional => return Ok(None),
            Err(failure) => return Err(fetcher.explain(name, &failure)),
        };
        if is_text(name) {
            reply.bytes = unzipped(name, reply.bytes)?;
            reply.file_size = reply.bytes.len() as u64;
        }
        let pinned = Arc::new(Pinned {
            fetcher: Box::new(fetcher),
            retrier,
            name: name.into(),
            size: reply.file_size,
            version: reply.version,
        });
        let content = if reply.bytes.len() as u64 == pinned.size {
            Content::Whole(reply.bytes)
        } else {
            Content::Ranges(Cached::new(pinned.clone(), reply.bytes))
        };
        Ok(Some(Box::new(Self {
            pinned,
            content,
            modified: reply.modified,
        })))
    }
}

impl Blob for RemoteFile {
    fn name(&self) -> &str {
        &self.pinned.name
    }

    fn size(&self) -> u64 {
        self.pinned.size
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.read(offset, buffer.len() as u64)
            .map(|bytes| buffer.copy_from_slice(&bytes))
    }

    /// The size is only the server's word, so nothing is allocated before it arrives.
    fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        self.check_range(offset, length)?;
        match &self.content {
            Content::Whole(bytes) => Ok(bytes[offset as usize..][..length as usize].into()),
            Content::Ranges(cached) => cached.read(offset..offset + length),
        }
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn version(&self) -> &str {
        &self.pinned.version
    }

    fn modified(&self) -> Option<SystemTime> {
        self.modified
    }

    fn prefetch(&self, ranges: &[Range<u64>]) {
        if let Content::Ranges(cached) = &self.content {
            let inside = |range: &Range<u64>| range.start..range.end.min(self.size());
            cached.prefetch(ranges.iter().map(inside));
        }
    }
}
