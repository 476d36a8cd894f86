//! Files on a web server, read by range requests.

use std::{io::Read, sync::LazyLock, thread::sleep, time::Duration};

use super::{Blob, Need};
use crate::{Error, ErrorKind, Result};

/// The first request also brings this much of the file, which is all of many.
const HEAD_BYTES: u64 = 1 << 16;
/// The pauses before each further attempt, in milliseconds.
const PAUSES: [u64; 4] = [50, 200, 600, 1800];
/// A body may take as long as it would at this many bytes a second.
const SLOWEST: u64 = 10_000;

/// How long a server may be silent.
static TIMEOUT: LazyLock<Duration> = LazyLock::new(|| {
    let seconds = std::env::var("PC_HTTP_TIMEOUT")
        .ok()
        .and_then(|text| text.parse().ok());
    Duration::from_secs_f64(
        seconds
            .filter(|seconds| (0.01..1e6).contains(seconds))
            .unwrap_or(10.0),
    )
});

static AGENT: LazyLock<ureq::Agent> = LazyLock::new(|| {
    let config = ureq::Agent::config_builder()
        .http_status_as_error(false)
        .user_agent(concat!("pc-format/", env!("CARGO_PKG_VERSION")));
    let limit = Some(*TIMEOUT);
    config
        .max_idle_connections_per_host(8)
        .timeout_resolve(limit)
        .timeout_connect(limit)
        .timeout_per_read(limit)
        .timeout_per_write(limit)
        .build()
        .into()
});

/// Why an attempt failed.
enum Failure {
    /// Another attempt may succeed.
    Passing(Box<dyn std::error::Error + Send + Sync>),
    Status(u16),
    IgnoredRange,
    /// Some hosts answer every unknown address with their front page.
    WebPage,
    Encoded,
}

/// Some bytes of a file.
struct Part {
    bytes: Vec<u8>,
    file_size: u64,
}

pub(crate) struct HttpFile {
    url: String,
    name: String,
    size: u64,
    head: Vec<u8>,
}

impl HttpFile {
    /// Opens `url`. If it is optional, a server that has no such file gives `None`.
    pub fn open(url: String, name: String, need: Need) -> Result<Option<Self>> {
        let mut file = Self {
            name,
            url,
            size: 0,
            head: Vec::new(),
        };
        match file.fetch(0, HEAD_BYTES) {
            Ok(part) => {
                file.head = part.bytes;
                file.size = part.file_size;
            }
            // The range of an empty file.
            Err(Failure::Status(416)) => {}
            // Object stores answer 403 for a missing file.
            Err(Failure::Status(403 | 404 | 410) | Failure::WebPage) if need == Need::Optional => {
                return Ok(None);
            }
            Err(failure) => return Err(file.explain(failure)),
        }
        Ok(Some(file))
    }

    /// Up to `length` bytes from `offset`.
    fn fetch(&self, offset: u64, length: u64) -> Result<Part, Failure> {
        let mut pauses = PAUSES.into_iter();
        loop {
            match (self.attempt(offset, length), pauses.next()) {
                (Err(Failure::Passing(_) | Failure::Status(408 | 429 | 500..)), Some(pause)) => {
                    sleep(Duration::from_millis(pause))
                }
                (outcome, _) => return outcome,
            }
        }
    }

    fn attempt(&self, offset: u64, length: u64) -> Result<Part, Failure> {
        let request = AGENT
            .get(&self.url)
            .header("Range", format!("bytes={offset}-{}", offset + length - 1))
            .header("Accept-Encoding", "identity");
        let request = request
            .config()
            .timeout_global(Some(*TIMEOUT * 3 + Duration::from_secs(length / SLOWEST)))
            .build();
        let response = request
            .call()
            .map_err(|error| Failure::Passing(error.into()))?;
        let range = response.headers().get("Content-Range").and_then(|value| {
            let (range, size) = value
                .to_str()
                .ok()?
                .strip_prefix("bytes ")?
                .split_once('/')?;
            Some((
                range.split_once('-')?.0.parse::<u64>().ok()?,
                size.parse::<u64>().ok()?,
            ))
        });
        let size = match (response.status().as_u16(), range) {
            (206, Some((start, size))) if start == offset => Some(size),
            // The whole file, which will do if it is no more than was asked for.
            (200, _) if offset == 0 => None,
            (200 | 206, _) => return Err(Failure::IgnoredRange),
            (status, _) => return Err(Failure::Status(status)),
        };
        let header = |name| {
            response
                .headers()
                .get(name)
                .and_then(|value| value.to_str().ok())
        };
        if header("Content-Encoding")
            .is_some_and(|encoding| ["gzip", "br", "deflate", "zstd"].contains(&encoding))
        {
            return Err(Failure::Encoded);
        }
        let claims_html =
            offset == 0 && header("Content-Type").is_some_and(|kind| kind.starts_with("text/html"));
        let mut bytes = Vec::new();
        response
            .into_body()
            .into_reader()
            .take(length + 1)
            .read_to_end(&mut bytes)
            .map_err(|error| Failure::Passing(error.into()))?;
        match size {
            _ if claims_html && bytes.trim_ascii_start().starts_with(b"<") => Err(Failure::WebPage),
            _ if bytes.len() as u64 > length => Err(Failure::IgnoredRange),
            Some(size) if bytes.len() as u64 != length.min(size.saturating_sub(offset)) => {
                Err(Failure::Passing("the connection ended early".into()))
            }
            size => {
                let file_size = size.unwrap_or(bytes.len() as u64);
                Ok(Part { bytes, file_size })
            }
        }
    }

    fn explain(&self, failure: Failure) -> Error {
        let attempts = PAUSES.len() + 1;
        let (cause, remedy) = match failure {
            Failure::IgnoredRange => (
                "the server ignores Range requests, which streaming needs".into(),
                "Use a server that supports them, or download the files.",
            ),
            Failure::WebPage => (
                "the server answered with a web page".into(),
                "Check the address.",
            ),
            Failure::Encoded => (
                "the server compresses it (Content-Encoding), which rules out ranges".into(),
                "Have it served as it is, or download the files.",
            ),
            Failure::Status(status @ (401 | 403)) => (
                format!("the server refused it (HTTP {status})"),
                "Check the address and its token.",
            ),
            Failure::Status(status @ (408 | 429 | 500..)) => (
                format!("the server answered HTTP {status}, {attempts} times"),
                "Try again later.",
            ),
            Failure::Status(status) => (
                format!("the server answered HTTP {status}"),
                "Check the address.",
            ),
            Failure::Passing(source) => return self.explain_connection(source, attempts),
        };
        Error::new(ErrorKind::Io, &self.name, cause, remedy)
    }

    /// The address may hold a token, so a source that quotes it is left out.
    fn explain_connection(
        &self,
        source: Box<dyn std::error::Error + Send + Sync>,
        attempts: usize,
    ) -> Error {
        let text = source.to_string();
        let cause = format!(
            "{}, in {attempts} attempts",
            text.replace(&self.url, &self.name)
        );
        let error = Error::new(
            ErrorKind::Io,
            &self.name,
            cause,
            "Check the address and the connection.",
        );
        if text.contains(&self.url) {
            error
        } else {
            error.with_source(source)
        }
    }
}

impl Blob for HttpFile {
    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.read(offset, buffer.len() as u64)
            .map(|bytes| buffer.copy_from_slice(&bytes))
    }

    /// The size is only the server's word, so nothing is allocated before it arrives.
    fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        self.check_range(offset, length)?;
        if let Some(bytes) = self
            .head
            .get(offset as usize..(offset + length) as usize)
            .or((length == 0).then_some(&[][..]))
        {
            return Ok(bytes.into());
        }
        match self
            .fetch(offset, length)
            .map_err(|failure| self.explain(failure))?
        {
            part if part.file_size == self.size => Ok(part.bytes),
            _ => Err(Error::new(
                ErrorKind::Io,
                &self.name,
                "the file has changed on the server",
                "Open the dataset again.",
            )),
        }
    }
}
