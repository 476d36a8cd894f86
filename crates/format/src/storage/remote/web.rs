//! Requests for a file on a web server.

use std::{
    ops::Range,
    sync::{Mutex, PoisonError},
};

use ureq::{
    Body,
    http::{HeaderMap, Request, Response},
};

use super::{
    Fetcher, MAX_TEXT_BYTES, Reply,
    agent::{header, invalid_address, read_body, refusal, send},
    failure::Failure,
};
use crate::{Error, ErrorKind, storage::address::escaped};

const MOST_REDIRECTS: usize = 10;

pub(in crate::storage) struct WebFile {
    url: String,
    /// Whether `url` has a query that was given for another file.
    has_borrowed_query: bool,
    /// Where redirects led the last time.
    moved_to: Mutex<Option<String>>,
}

/// Where a `Location` header points, seen from `url`.
fn resolve(url: &str, location: &str) -> String {
    let location = escaped(location);
    let path = url.split('?').next().unwrap_or(url);
    let (scheme, rest) = path.split_once("://").unwrap_or_default();
    let host = rest.split('/').next().unwrap_or(rest);
    let before_query = location.split('?').next().unwrap_or_default();
    match location.as_bytes() {
        _ if before_query.contains("://") => location,
        [b'/', b'/', ..] => format!("{scheme}:{location}"),
        [b'/', ..] => format!("{scheme}://{host}{location}"),
        [b'?', ..] => format!("{path}{location}"),
        _ => {
            let folder = rest.rsplit_once('/').map_or(rest, |(folder, _)| folder);
            format!("{scheme}://{folder}/{location}")
        }
    }
}

fn get(url: &str, range: Option<&Range<u64>>) -> Result<Response<Body>, Failure> {
    let request = match range {
        Some(range) => Request::get(url)
            .header("Range", format!("bytes={}-{}", range.start, range.end - 1))
            .header("Accept-Encoding", "identity"),
        None => Request::get(url).header("Accept-Encoding", "gzip"),
    };
    let bytes = range.map_or(1 << 20, |range| range.end - range.start);
    send(request.body(()).map_err(|_| invalid_address())?, bytes)
}

impl WebFile {
    pub fn new(url: String, has_borrowed_query: bool) -> Self {
        Self {
            url,
            has_borrowed_query,
            moved_to: Mutex::default(),
        }
    }

    /// Follows redirects from `start`, and notes where they end.
    fn follow(&self, start: &str, range: Option<&Range<u64>>) -> Result<Response<Body>, Failure> {
        let mut url = start.to_owned();
        for _ in 0..=MOST_REDIRECTS {
            let response = get(&url, range)?;
            match header(response.headers(), "Location") {
                Some(location) if response.status().is_redirection() => {
                    url = resolve(&url, location);
                }
                _ if response.status().is_success() => {
                    *self.moved_to.lock().unwrap_or_else(PoisonError::into_inner) =
                        Some(url).filter(|url| *url != self.url);
                    return Ok(response);
                }
                _ => return Err(refusal(response)),
            }
        }
        let cause = "the server redirects it in circles";
        Err(Failure::settled(cause, "Check the address."))
    }

    fn respond(&self, range: Option<&Range<u64>>) -> Result<Response<Body>, Failure> {
        let moved_to = self.moved_to.lock().map_or(None, |url| url.clone());
        // A redirect often leads to a signed address, which expires.
        let direct = moved_to.and_then(|url| self.follow(&url, range).ok());
        direct.map_or_else(|| self.follow(&self.url, range), Ok)
    }
}

/// What `Content-Range` says.
struct Sent {
    start: u64,
    file_size: u64,
}

fn sent_range(headers: &HeaderMap) -> Option<Sent> {
    let text = header(headers, "Content-Range")?.strip_prefix("bytes ")?;
    let (range, size) = text.split_once('/')?;
    Some(Sent {
        start: range.split_once('-')?.0.parse().ok()?,
        file_size: size.parse().ok()?,
    })
}

/// A cache may weaken an ETag without any change to the file.
fn version(headers: &HeaderMap) -> String {
    let tag = header(headers, "ETag").map(|tag| tag.trim_start_matches("W/"));
    tag.or(header(headers, "Last-Modified"))
        .unwrap_or_default()
        .into()
}

fn check_encoding(headers: &HeaderMap, is_range: bool) -> Result<(), Failure> {
    match header(headers, "Content-Encoding") {
        Some("gzip") if !is_range => Ok(()),
        Some("gzip" | "br" | "deflate" | "zstd") => Err(Failure::settled(
            "the server compresses it (Content-Encoding), which rules out ranges",
            "Have it served as it is, or download the files.",
        )),
        _ => Ok(()),
    }
}

impl Fetcher for WebFile {
    fn fetch(&self, range: Option<Range<u64>>) -> Result<Reply, Failure> {
        let (head, mut body) = self.respond(range.as_ref())?.into_parts();
        let Range { start, end } = range.clone().unwrap_or(0..MAX_TEXT_BYTES);
        let stated_size = match (head.status.as_u16(), sent_range(&head.headers)) {
            (206, Some(sent)) if sent.start == start => Some(sent.file_size),
            // The whole file, which will do if it is no more than was asked for.
            (200, _) if start == 0 => None,
            // A server may answer so once the file is too short for the range.
            (200, _) if body.content_length().is_some_and(|size| size <= start) => {
                return Ok(Reply::default());
            }
            _ => return Err(Failure::ignored_range()),
        };
        check_encoding(&head.headers, range.is_some())?;
        let bytes = read_body(&mut body, end - start)?;
        let length = bytes.len() as u64;
        let is_page = start == 0
            && header(&head.headers, "Content-Type")
                .is_some_and(|kind| kind.starts_with("text/html"))
            && bytes.trim_ascii_start().starts_with(b"<");
        match stated_size {
            _ if is_page => Err(Failure::WebPage),
            _ if length > end - start => {
                Err(range.map_or(Failure::TooLarge, |_| Failure::ignored_range()))
            }
            Some(size) if length != end.min(size).saturating_sub(start) => {
                Err(Failure::ended_early())
            }
            size => Ok(Reply {
                bytes,
                file_size: size.unwrap_or(length),
                version: version(&head.headers),
                modified: header(&head.headers, "Last-Modified")
                    .and_then(|date| httpdate::parse_http_date(date).ok()),
            }),
        }
    }

    fn explain(&self, name: &str, failure: &Failure) -> Error {
        if !self.has_borrowed_query || !matches!(failure.status(), Some(400 | 401 | 403)) {
            return failure.explain(name);
        }
        let cause =
            format!("{failure}; a signed address covers one file, but this dataset has several");
        let remedy = "Use a token that is valid for the whole folder, an s3:// address, or COPC, \
                      which is one file.";
        Error::new(ErrorKind::Io, name, cause, remedy)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_location_may_be_relative_in_any_way() {
        for (location, expected) in [
            ("https://b/c?to=http://d", "https://b/c?to=http://d"),
            ("//b/c", "http://b/c"),
            ("/c d?to=http://e", "http://a:1/c%20d?to=http://e"),
            ("c", "http://a:1/x/c"),
            ("?v=2", "http://a:1/x/y?v=2"),
        ] {
            assert_eq!(resolve("http://a:1/x/y?path=/z", location), expected);
        }
    }
}
